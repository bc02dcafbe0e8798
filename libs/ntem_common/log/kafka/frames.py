"""How appends lie in a Kafka topic, and which of them count.

One append is one frame: its records as lines of text, cut into parts that each fit a message. A
part's key reads `FIRST_SEQ FRAME_ID PART/PARTS`. Kafka takes every writer's messages, so readers
decide alike: the first whole frame that extends the chain wins. One whose first `seq` is taken is
a duplicate or a stale writer's, one that lacks a part is a crashed writer's, and both are passed
over. Anything else is corruption.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from io import BytesIO
from typing import NamedTuple

from ntem_common.events import Topic
from ntem_common.log.chain import Position, Record, as_lines, bad_event, from_lines, unseal
from ntem_common.log.kafka.broker import Message

PART_BYTES = 512 << 10
KEY = re.compile(rb"(\d{1,19}) ([0-9a-f]{32}) (\d{1,9})/(\d{1,9})")


class Cursor(NamedTuple):
    """The end of a frame that won, and the offset from which to look for the next."""

    position: Position
    offset: int


@dataclass
class Frame:
    id: str
    first_seq: int
    offset: int
    """That of its first part."""
    next_offset: int = 0
    parts: list[bytes] = field(default_factory=list)

    def records(self, topic: Topic, after: Position) -> list[Record]:
        """Its records that follow a position, checked against the chain."""
        stored = list(from_lines(BytesIO(b"".join(self.parts))))[after.seq + 1 - self.first_seq :]
        return [replace(each, offset=self.offset) for each in unseal(topic, after, stored)]

    def holds(self, position: Position) -> bool:
        hashes = [stored_hash for _, stored_hash in from_lines(BytesIO(b"".join(self.parts)))]
        index = position.seq - self.first_seq
        return 0 <= index < len(hashes) and hashes[index] == position.hash


def cut(records: Sequence[Record], frame_id: str) -> list[tuple[bytes, bytes]]:
    """The keys and values of a frame's messages."""
    text = b"".join(map(as_lines, records))
    starts = range(0, len(text), PART_BYTES)
    name = f"{records[0].base.seq + 1} {frame_id}"
    return [
        (f"{name} {number}/{len(starts)}".encode(), text[start : start + PART_BYTES])
        for number, start in enumerate(starts, 1)
    ]


def frame_at(messages: Iterable[Message], position: Position) -> Frame | None:
    """The frame that these messages begin with, if it holds an event."""
    frame = None
    for message in messages:
        key = KEY.fullmatch(message.key)
        if frame is None:
            if not key or int(key[3]) != 1 or int(key[1]) > position.seq:
                return None
            frame = Frame(key[2].decode(), int(key[1]), message.offset)
        if key and key[2].decode() == frame.id and _completes(frame, key, message):
            return frame if frame.holds(position) else None
    return None


class Scan:
    """Reads messages in order from a cursor, keeping the frames that win."""

    def __init__(self, topic: Topic, cursor: Cursor) -> None:
        self.cursor = cursor
        self._topic = topic
        self._begun: dict[str, Frame] = {}

    @property
    def awaits_parts(self) -> bool:
        return bool(self._begun)

    def winners(self, messages: Iterable[Message]) -> Iterator[tuple[Frame, list[Record]]]:
        for message in messages:
            if frame := self._take(message):
                head = self.cursor.position
                if not (records := frame.records(self._topic, head)):
                    raise bad_event(self._topic, head.seq + 1, f"offset {frame.offset} is empty")
                self._begun.clear()
                self.cursor = Cursor(records[-1].end, frame.next_offset)
                yield frame, records

    def _take(self, message: Message) -> Frame | None:
        wanted = self.cursor.position.seq + 1
        if not (key := KEY.fullmatch(message.key)):
            cause = f"the message at offset {message.offset} was not written by ntem"
            raise bad_event(self._topic, wanted, cause)
        first_seq, frame_id = int(key[1]), key[2].decode()
        if first_seq < wanted:
            return None
        if first_seq > wanted:
            cause = f"it is missing; offset {message.offset} holds event {first_seq}"
            raise bad_event(self._topic, wanted, cause)
        frame = self._begun.setdefault(frame_id, Frame(frame_id, first_seq, message.offset))
        return frame if _completes(frame, key, message) else None


def _completes(frame: Frame, key: re.Match[bytes], message: Message) -> bool:
    """Add a part, unless it is a repeat. True if that was the last."""
    if int(key[3]) != len(frame.parts) + 1:
        return False
    frame.parts.append(message.value)
    frame.next_offset = message.offset + 1
    return len(frame.parts) == int(key[4])
