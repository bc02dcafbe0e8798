import gzip
import sqlite3
from contextlib import ExitStack, closing

import pytest

from ntem_common.errors import Corrupt, MarketError, Unavailable
from ntem_common.events import Event, Topic
from ntem_common.log import START, archive, sqlite
from ntem_common.log.audit import verify
from ntem_common.log.sqlite import SqliteLog
from tests.common.log_contract import Echoed, LogContract, Noted, notes, record


@pytest.fixture
def open_log(tmp_path):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(SqliteLog(tmp_path / "log.sqlite")))


@pytest.fixture
def log(open_log):
    return open_log()


class TestSqliteLog(LogContract):
    pass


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


def repacked(change):
    return lambda data: gzip.compress(change(gzip.decompress(data)))


def without_lines(first, last):
    return repacked(lambda text: b"".join((x := text.splitlines(True))[:first] + x[last:]))


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda data: data[:-5], "damaged or cut short"),
        (lambda data: b"", "not a file that"),
        (lambda data: b"participant,role", "not a file that"),
        (repacked(lambda text: text.replace(b'"two"', b'"2"')), "event 2: its content"),
        (repacked(lambda text: text.replace(b'"topic"', b'"x"')), "damaged or cut short"),
        (without_lines(1, 4), "event 1: event 2"),
        (without_lines(4, 7), "event 2: it is missing, though standing-data read it"),
    ],
)
def test_a_damaged_backup_is_refused_before_anything_is_added(log, tmp_path, damage, named):
    log.append(*notes("one", "two"))
    log.append(record(START, Echoed(), seen={Topic.OFFERS: 2}))
    archive.export(log, file := tmp_path / "backup")
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(Corrupt, match=f"backup: .*{named}"):
        archive.restore(file, empty := SqliteLog(":memory:"))
    assert verify(empty) == {}


def test_salvage_keeps_what_does_not_depend_on_the_damage(log, tmp_path):
    log.append(*notes("one", "two", "three"))
    sound = log.append(record(START, Echoed(), seen={Topic.OFFERS: 1}))
    log.append(record(sound.end, Echoed(), seen={Topic.OFFERS: 2}))
    with closing(sqlite3.connect(tmp_path / "log.sqlite")) as db:
        db.executescript("UPDATE events SET body = replace(body, 'two', '2')")
    with pytest.raises(Corrupt):
        archive.export(log, tmp_path / "backup")
    assert not list(tmp_path.glob("*backup*"))
    archive.export(log, tmp_path / "backup", salvage=True)
    kept = {Topic.OFFERS: notes("one")[0].end, Topic.STANDING: sound.end}
    assert archive.check(tmp_path / "backup") == kept


def test_a_large_append_is_copied_into_the_file_while_others_may_write(log, tmp_path, monkeypatch):
    path, connect, sizes = tmp_path / "log.sqlite", sqlite3.connect, []

    def connect_for_the_copy(*arguments):
        sizes.append(path.stat().st_size)
        log.append(record(START, Echoed()))
        return connect(*arguments)

    monkeypatch.setattr(sqlite3, "connect", connect_for_the_copy)
    log.append(large := record(START, *[Noted(text="x" * 5000)] * sqlite.LARGE_RECORD_EVENTS))
    assert sizes[0] < large.size < path.stat().st_size
    log.append(*notes(*["x" * 200_000] * 100, after=large.end))
    assert path.stat().st_size > large.size + 20_000_000


def test_a_reader_picks_its_types_from_a_record_in_the_logs_order():
    first, second, third = (type(name, (Event,), {"topic": Topic.OFFERS})() for name in "ABC")
    mixed = record(START, first, second, third, second, first)
    assert [each.header.seq for each in mixed.entries_of("B", "A", "D", "A")] == [1, 2, 4, 5]


def test_a_log_that_is_refused_is_not_left_open(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "log.sqlite")) as db:
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA user_version = 99;")
    with pytest.raises(Unavailable) as kept:
        SqliteLog(path)
    assert "needs a newer release" in str(kept.value)
    assert list(tmp_path.iterdir()) == [path], "an open connection keeps its write-ahead log"
