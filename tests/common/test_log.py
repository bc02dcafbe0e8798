import sqlite3
from contextlib import closing
from hashlib import sha256

import pytest

from ntem_common.actors import OPERATOR
from ntem_common.errors import Corrupt, MarketError
from ntem_common.events import Event, Topic
from ntem_common.log import START, Conflict, Origin, follow
from ntem_common.log.audit import verify
from ntem_common.log.chain import seal
from ntem_common.log.sqlite import SqliteLog
from tests.support import darwin


class Noted(Event):
    topic = Topic.OFFERS
    text: str


class Echoed(Event):
    topic = Topic.STANDING


def record(after, *events, seen=None):
    origin = Origin(recorded_at=darwin("2025-03-03 09:00"), actor=OPERATOR, seen=seen or {})
    return seal(events, after, origin)


@pytest.fixture
def log(tmp_path):
    with closing(SqliteLog(tmp_path / "log.sqlite")) as opened:
        yield opened


def test_records_come_back_whole_and_in_order(log):
    first = log.append(record(START, Noted(text="a"), Noted(text="b")))
    second = log.append(record(first.end, Noted(text="c")))
    assert list(log.read(Topic.OFFERS)) == [first, second]
    assert list(log.read(Topic.OFFERS, first.end)) == [second]
    assert second.entries[0].header.previous == sha256(first.entries[1].body).hexdigest()


def test_a_stale_writer_loses(log):
    winner = log.append(record(START, Noted(text="a")))
    with pytest.raises(Conflict):
        log.append(record(START, Noted(text="b"), Noted(text="c")))
    assert list(log.read(Topic.OFFERS)) == [winner]


def test_an_effect_is_held_back_until_its_cause_has_arrived(log):
    effect = log.append(record(START, Echoed(), seen={Topic.OFFERS: 1}))
    positions = {Topic.STANDING: START, Topic.OFFERS: START}
    assert list(follow(log, positions)) == []
    cause = log.append(record(START, Noted(text="a")))
    assert list(follow(log, positions)) == [cause, effect]


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        ("UPDATE events SET body = replace(body, '\"two\"', '\"2\"')", "event 2: its content"),
        ("DELETE FROM events WHERE seq = 2", "event 2: event 3 of offer-intake stands"),
        ("DELETE FROM events WHERE seq = 3", "event 3: it is missing"),
        ("UPDATE events SET seq = 9 WHERE topic = 'offer-intake' AND seq = 1", "event 1: event 2"),
        ("DELETE FROM events WHERE seq = 3; DELETE FROM heads", "event 3: .* had read it"),
    ],
)
def test_verify_names_the_first_bad_event(log, tmp_path, damage, named):
    end = START
    for text in ("one", "two", "three"):
        end = log.append(record(end, Noted(text=text))).end
    log.append(record(START, Echoed(), seen={Topic.OFFERS: 3}))
    assert verify(log)[Topic.OFFERS] == end
    with closing(sqlite3.connect(tmp_path / "log.sqlite")) as db:
        db.executescript(damage)
    with pytest.raises(Corrupt, match=f"topic offer-intake, {named}"):
        verify(log)


def test_old_schemas_are_upcast_and_newer_ones_refused():
    class Renamed(Event):
        schema_version = 2
        energy_mwh: int

        @classmethod
        def upcast(cls, version, data):
            return {"energy_mwh": data["energy"]}

    assert Renamed.decode(1, b'{"energy": 5}') == Renamed(energy_mwh=5)
    with pytest.raises(MarketError, match="newer release"):
        Renamed.decode(3, b"{}")
