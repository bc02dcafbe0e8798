"""A whole log in one file: the backup, and the way from one back end to the other.

The file is gzipped text: a line that names the format, then every event as `as_lines` gives it,
causes before their effects. Gzip's own checksum and length show a file that was cut short.
"""

import gzip
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import BinaryIO

from pydantic import ValidationError

from ntem_common.errors import Corrupt, Fault, Refused
from ntem_common.events import Topic
from ntem_common.log import START, Conflict, Header, Log, Position, Record, in_causal_order
from ntem_common.log.chain import as_lines, bad_event, from_lines, unseal

FORMAT = b'{"format":"ntem-log","version":1}\n'
MAX_LINE_BYTES = 256 << 20
APPEND_BYTES = 1 << 20

Heads = dict[Topic, Position]


def export(log: Log, path: Path, salvage: bool = False) -> Heads:
    """Write a consistent copy of a log, which may be in use. The file appears whole or not at all.

    To salvage is to keep what comes before each topic's first bad event, and nothing that
    depends on what is lost.
    """
    streams = {topic: _intact(log, topic) if salvage else log.read(topic) for topic in Topic}
    heads: Heads = {}
    unfinished = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with open(unfinished, "wb", opener=partial(os.open, mode=0o600)) as file:
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                packed.write(FORMAT)
                for record in in_causal_order(streams, dict.fromkeys(Topic, START)):
                    packed.write(as_lines(record))
                    heads[record.topic] = record.end
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        unfinished.unlink(missing_ok=True)
    return _in_order(heads)


def check(path: Path) -> Heads:
    """Read a whole file, and return the head of each of its chains."""
    return _in_order({record.topic: record.end for record in _records(path)})


def restore(path: Path, log: Log) -> int:
    """Add the events of a file that a log lacks, and count them. It may be run again if stopped.

    Nothing is added unless each of the log's chains agrees with the file's as far as both go.
    """
    ends = dict.fromkeys(Topic, START)
    for topic in Topic:
        for record in log.read(topic):
            ends[topic] = record.end
    _must_agree(path, log, ends)
    added = 0
    missing = (each for each in _records(path) if each.end.seq > ends[each.topic].seq)
    for records in _appends(missing):
        try:
            log.append(*records)
        except Conflict:
            cause = "the log is being written to; stop the services and import again"
            raise Refused(Fault(str(path), cause)) from None
        added += sum(len(record.entries) for record in records)
    return added


def _must_agree(path: Path, log: Log, ends: Mapping[Topic, Position]) -> None:
    shared: Heads = {}
    for record in _records(path):
        if record.base.seq < ends[record.topic].seq:
            shared[record.topic] = record.end
    for topic, position in shared.items():
        try:
            log.confirm(topic, position)
        except Corrupt:
            cause = f"its {topic} is another chain than the log's; import into an empty log"
            raise Refused(Fault(str(path), cause)) from None


def _appends(records: Iterable[Record]) -> Iterator[list[Record]]:
    for _, run in groupby(records, attrgetter("topic")):
        batch: list[Record] = []
        size = 0
        for record in run:
            if size >= APPEND_BYTES:
                yield batch
                batch, size = [], 0
            batch.append(record)
            size += record.size
        yield batch


def _records(path: Path) -> Iterator[Record]:
    heads = dict.fromkeys(Topic, START)
    try:
        with path.open("rb") as file:
            stored = from_lines(_lines(file))
            for first in stored:
                topic = Header.model_validate_json(first[0].partition(b"\n")[0]).topic
                record = next(unseal(topic, heads[topic], chain([first], stored)))
                for cause, at in heads.items():
                    if at.seq < record.origin.seen.get(cause, 0):
                        raise bad_event(cause, at.seq + 1, f"it is missing, though {topic} read it")
                heads[topic] = record.end
                yield record
    except (EOFError, zlib.error, gzip.BadGzipFile, ValidationError):
        raise Corrupt(f"{path}: it is damaged or cut short") from None
    except Corrupt as error:
        raise Corrupt(f"{path}: {error}") from None


def _lines(file: BinaryIO) -> Iterator[bytes]:
    packed = file.read(2) == b"\x1f\x8b"
    file.seek(0)
    with gzip.open(file) as text:
        if not packed or text.readline(len(FORMAT)) != FORMAT:
            raise Corrupt("it is not a file that this release's `ntem log export` writes")
        while line := text.readline(MAX_LINE_BYTES):
            if len(line) == MAX_LINE_BYTES:
                raise Corrupt(f"it has a line of more than {MAX_LINE_BYTES >> 20} MiB")
            yield line


def _intact(log: Log, topic: Topic) -> Iterator[Record]:
    with suppress(Corrupt):
        yield from log.read(topic)


def _in_order(heads: Heads) -> Heads:
    return {topic: heads[topic] for topic in Topic if topic in heads}
