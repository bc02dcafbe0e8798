"""The log on Apache Kafka: for each chain, one topic with one partition."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from threading import Lock
from uuid import uuid4

from ntem_common.errors import Unavailable
from ntem_common.events import Topic
from ntem_common.log import Conflict
from ntem_common.log.chain import START, Position, Record, consecutive, lost_event
from ntem_common.log.kafka.broker import Broker
from ntem_common.log.kafka.frames import Cursor, Scan, cut, frame_at
from ntem_common.log.kafka.topics import Topics
from ntem_common.settings import KafkaSettings

BEGINNING = Cursor(START, 0)


class KafkaLog:
    """Rests on the chain alone, not on Kafka's transactions. `frames` has the rule."""

    lands_late = True
    """An append may still be on its way to the broker after its process has given up, or gone."""

    def __init__(self, settings: KafkaSettings, create: bool = False) -> None:
        self._broker = Broker(settings)
        self.topics = Topics(self._broker, settings.prefix, create)
        self._lock = Lock()
        self._tips: dict[Topic, Cursor] = {}
        """The furthest that each chain has been read."""
        self._unfinished: dict[Topic, tuple[Position, int]] = {}
        """A chain's end, and the topic's, when only the parts of a frame lay between them."""

    def append(self, *records: Record) -> Record:
        topic, base, frame_id = records[0].topic, records[0].base, uuid4().hex
        if not (tip := self._tips.get(topic, BEGINNING)).position.same_event(base):
            for _ in self.read(topic, tip.position):
                pass
            tip = self._tips.get(topic, BEGINNING)
            if not tip.position.same_event(base):
                raise Conflict(topic)
        name = self.topics.name(topic)
        offsets = [self._broker.send(name, *part) for part in cut(consecutive(records), frame_id)]
        # If nothing came between the chain's end and this frame, there is no need to read it back.
        if offsets != list(range(tip.offset, tip.offset + len(offsets))):
            since = self._broker.messages(name, tip.offset, self._ends([topic])[topic])
            winner, _ = next(Scan(topic, tip).winners(since), (None, None))
            if winner is None or offsets[0] < tip.offset:
                raise Unavailable(f"{name} does not hold what was just written to it")
            if winner.id != frame_id:
                raise Conflict(topic)
        written = replace(records[-1], offset=offsets[0])
        self._reached(topic, Cursor(written.end, offsets[-1] + 1))
        return written

    def ahead(self, positions: Mapping[Topic, Position]) -> list[Topic]:
        ends = self._ends(positions)
        return [
            topic for topic, at in positions.items() if not self._is_end(topic, at, ends[topic])
        ]

    def read(self, topic: Topic, after: Position = START) -> Iterator[Record]:
        end = self._ends([topic])[topic]
        rest, cursor = self._find(topic, after, end)
        self._reached(topic, cursor)
        yield from rest
        scan = Scan(topic, cursor)
        name = self.topics.name(topic)
        for _, records in scan.winners(self._broker.messages(name, cursor.offset, end)):
            self._reached(topic, scan.cursor)
            yield from records
        if scan.awaits_parts:
            self._unfinished[topic] = (scan.cursor.position, end)
        else:
            self._reached(topic, Cursor(scan.cursor.position, max(end, scan.cursor.offset)))

    def confirm(self, topic: Topic, position: Position) -> None:
        self._reached(topic, self._find(topic, position, self._ends([topic])[topic])[1])

    def close(self) -> None:
        self._broker.close()

    def _find(self, topic: Topic, position: Position, end: int) -> tuple[list[Record], Cursor]:
        """The records that follow an event within its frame, and where that frame ends."""
        tip, name = self._tips.get(topic, BEGINNING), self.topics.name(topic)
        if tip.offset > end and tip.offset > self._ends([topic])[topic]:
            raise lost_event(topic, tip.position)
        if tip.position.same_event(position):
            return [], tip
        if not position.seq:
            return [], BEGINNING
        frame = frame_at(self._broker.messages(name, position.offset, end), position)
        if frame is None:
            # An imported log has other offsets, so the event may be there all the same.
            winners = Scan(topic, BEGINNING).winners(self._broker.messages(name, 0, end))
            frame = next((f for f, found in winners if found[-1].end.seq >= position.seq), None)
        if frame is None or not frame.holds(position):
            raise lost_event(topic, position)
        rest = frame.records(topic, position)
        last = rest[-1].end if rest else position._replace(offset=frame.offset)
        return rest, Cursor(last, frame.next_offset)

    def _is_end(self, topic: Topic, position: Position, end: int) -> bool:
        tip = self._tips.get(topic, BEGINNING)
        known = ((tip.position, tip.offset), self._unfinished.get(topic, BEGINNING))
        return any(at.same_event(position) and offset == end for at, offset in known)

    def _reached(self, topic: Topic, cursor: Cursor) -> None:
        with self._lock:
            tip = self._tips.get(topic, BEGINNING)
            if (cursor.position.seq, cursor.offset) > (tip.position.seq, tip.offset):
                self._tips[topic] = cursor

    def _ends(self, topics: Iterable[Topic]) -> dict[Topic, int]:
        names = {topic: self.topics.name(topic) for topic in topics}
        ends = self._broker.ends(names.values())
        return {topic: ends[name] for topic, name in names.items()}
