"""What every back end of the log must do. A subclass gives `open_log`: a new handle on one log."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from hashlib import sha256
from random import Random

import pytest

from ntem_common.actors import OPERATOR
from ntem_common.errors import Corrupt, Refused
from ntem_common.events import Event, Topic
from ntem_common.log import START, Conflict, Origin, archive, follow
from ntem_common.log.audit import verify
from ntem_common.log.chain import seal
from ntem_common.log.sqlite import SqliteLog
from tests.support import darwin

OFFERS, STANDING = Topic.OFFERS, Topic.STANDING


class Noted(Event):
    topic = OFFERS
    text: str


class Echoed(Event):
    topic = STANDING


def record(after, *events, seen=None):
    origin = Origin(recorded_at=darwin("2025-03-03 09:00"), actor=OPERATOR, seen=seen or {})
    return seal(events, after, origin)


def notes(*texts, after=START):
    """Consecutive records of one note each."""
    records = []
    for text in texts:
        records.append(record(records[-1].end if records else after, Noted(text=text)))
    return records


def texts(records):
    return [Noted.decode(1, entry.payload).text for each in records for entry in each.entries]


def noise(megabytes):
    """Text that does not compress to nothing."""
    return Random(1).randbytes(megabytes << 19).hex()


class LogContract:
    @pytest.fixture
    def log(self, open_log):
        return open_log()

    def test_records_come_back_whole_and_in_order(self, log, open_log):
        first = log.append(record(START, Noted(text="a\nb\u2028é"), Noted(text="b")))
        second = log.append(record(first.end, Noted(text="c")))
        for reader in (log, open_log()):
            assert list(reader.read(OFFERS)) == [first, second]
            assert list(reader.read(OFFERS, first.end)) == [second]
            assert list(reader.read(OFFERS, second.end)) == list(reader.read(STANDING)) == []
        assert second.entries[0].header.previous == sha256(first.entries[1].body).hexdigest()

    def test_a_reader_can_resume_within_an_append(self, log, open_log):
        last = log.append(*notes("a", "b", "c"))
        log.append(*notes("d", after=last.end))
        for taken, each in enumerate(log.read(OFFERS), 1):
            assert texts(open_log().read(OFFERS, each.end)) == list("abcd")[taken:]
        assert taken == 4

    def test_an_append_must_be_one_stretch_of_chain(self, log):
        a, _, c = notes("a", "b", "c")
        with pytest.raises(ValueError, match="consecutive"):
            log.append(a, c)
        with pytest.raises(Conflict):
            log.append(c)
        assert list(log.read(OFFERS)) == []

    def test_a_record_may_be_larger_than_any_message(self, log, open_log):
        big = log.append(record(START, Noted(text=noise(3)), *[Noted(text="x")] * 2000))
        small = log.append(*notes("y", after=big.end))
        assert list(open_log().read(OFFERS)) == [big, small]

    @pytest.mark.parametrize("stale", [("a",), ("a", "z"), ("y", "z"), (noise(1),)], ids=len)
    def test_a_stale_writer_loses_whole(self, log, open_log, stale):
        loser = open_log()
        winner = log.append(*notes("a"))
        with pytest.raises(Conflict):
            loser.append(*notes(*stale))
        assert list(open_log().read(OFFERS, winner.end)) == []
        loser.append(*notes("b", after=winner.end))
        assert texts(log.read(OFFERS)) == ["a", "b"]

    def test_racing_writers_leave_exactly_what_they_were_told(self, open_log):
        def write(name):
            log, end, told = open_log(), START, []
            while len(told) < 10:
                for each in log.read(OFFERS, end):
                    end = each.end
                with suppress(Conflict):
                    end = log.append(*notes(text := f"{name} {end.seq}", after=end)).end
                    told.append(text)
            return told

        with ThreadPoolExecutor() as pool:
            acknowledged = [text for told in pool.map(write, "abc") for text in told]
        assert sorted(texts(open_log().read(OFFERS))) == sorted(acknowledged)

    def test_ahead_names_the_topics_with_more_to_read(self, log, open_log):
        end = open_log().append(*notes("a")).end
        assert log.ahead({OFFERS: START, STANDING: START}) == [OFFERS]
        log.confirm(OFFERS, end)
        assert log.ahead({OFFERS: end, STANDING: START}) == []
        log.append(*notes("b", after=end))
        assert log.ahead({OFFERS: end}) == [OFFERS]

    def test_an_offset_is_only_a_hint(self, log, open_log):
        first = log.append(*notes("a"))
        log.append(*notes("b", after=first.end))
        for offset in (1, 99):
            assert texts(open_log().read(OFFERS, first.end._replace(offset=offset))) == ["b"]

    def test_a_position_that_the_log_does_not_hold_is_corruption(self, log):
        log.append(*notes("a"))
        for lost in (notes("other")[-1].end, notes("a", "b")[-1].end):
            with pytest.raises(Corrupt, match="missing or changed"):
                log.confirm(OFFERS, lost)
            with pytest.raises(Corrupt, match="missing or changed"):
                list(log.read(OFFERS, lost))

    def test_an_effect_is_held_back_until_its_cause_has_arrived(self, log):
        effect = log.append(record(START, Echoed(), seen={OFFERS: 1}))
        positions = {STANDING: START, OFFERS: START}
        assert list(follow(log, positions)) == []
        with pytest.raises(Corrupt, match="offer-intake, event 1: it is missing"):
            verify(log)
        cause = log.append(*notes("a"))
        assert list(follow(log, positions)) == [cause, effect]

    def test_a_log_moves_in_and_out_with_its_hashes(self, log, tmp_path):
        source, there, back = SqliteLog(":memory:"), tmp_path / "there", tmp_path / "back"
        source.append(*notes("a", "b", noise(2), "c"))
        source.append(record(START, Echoed(), Echoed(), seen={OFFERS: 2}))
        archive.export(source, there)
        log.append(*notes("a"))
        assert [archive.restore(there, log) for _ in range(2)] == [5, 0]
        archive.export(log, back)
        assert back.read_bytes() == there.read_bytes()

    def test_another_markets_file_adds_nothing(self, log, tmp_path):
        other = SqliteLog(":memory:")
        other.append(record(START, Echoed()))
        other.append(*notes("x", "y"))
        archive.export(other, tmp_path / "file")
        log.append(*notes("a"))
        with pytest.raises(Refused, match="another chain"):
            archive.restore(tmp_path / "file", log)
        assert {topic: head.seq for topic, head in verify(log).items()} == {OFFERS: 1}
