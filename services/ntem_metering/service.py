"""Commands of the metering service, and the totals that fall due."""

from collections.abc import Iterator
from datetime import date
from hashlib import sha256
from itertools import groupby
from typing import TypeVar

from ntem_common.events import Event
from ntem_common.events.metering import ChannelDay, DayMetered, MeterDataAccepted, ReadingsStored
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market_time import DAY, day_end, day_start
from ntem_common.runtime import Calculation, Context, Execute, History, Now, Service
from ntem_metering.nem12 import read_nem12
from ntem_metering.totals import day_totals

CHANNELS_PER_CHUNK = 500

T = TypeVar("T")


def upload(execute: Execute[T], name: str, data: bytes) -> T:
    """Store a meter file in chunks, then accept it. Until then none of it counts."""
    chunks: dict[date, tuple[str, ...]] = {}
    readings = sorted(read_nem12(name, data), key=lambda each: each.day)
    for day, group in groupby(readings, key=lambda each: each.day):
        channels = tuple(group)
        for first in range(0, len(channels), CHANNELS_PER_CHUNK):
            part = channels[first : first + CHANNELS_PER_CHUNK]
            digest = sha256("".join(each.model_dump_json() for each in part).encode()).hexdigest()
            execute(record_once, ReadingsStored(sha256=digest, day=day, channels=part))
            chunks[day] = (*chunks.get(day, ()), digest)
    accepted = MeterDataAccepted(
        file_name=name, file_sha256=sha256(data).hexdigest(), chunks=chunks
    )
    return execute(record_once, accepted)


def record_once(context: Context, event: Event) -> Iterator[Event]:
    if context.history.latest(type(event), key=event.key) is None:
        yield event


def total_day(history: History, day: date, now: Now) -> Iterator[Event]:
    if now.reached(day_end(day)):
        points = history.in_force(ConnectionPointRegistered, day).values()
        if totals := day_totals(day, points, _best_readings(history, day)):
            yield from totals.succeeding(history.latest(DayMetered, day))


def _best_readings(history: History, day: date) -> list[ChannelDay]:
    """For each channel and calendar day, the readings with the latest update time."""
    readings = [
        channel
        for file in history.all(MeterDataAccepted, day)
        for digest in (*file.chunks.get(day, ()), *file.chunks.get(day + DAY, ()))
        for chunk in history.all(ReadingsStored, key=digest)
        for channel in chunk.channels
    ]
    readings.sort(key=lambda each: each.updated_at or day_start(each.day))
    return list({(each.nmi, each.suffix, each.day): each for each in readings}.values())


SERVICE = Service(
    "metering",
    writes=(ReadingsStored, MeterDataAccepted),
    calculations=(
        Calculation(
            "day-totals",
            total_day,
            reads=(ConnectionPointRegistered, MeterDataAccepted, ReadingsStored),
            writes=(DayMetered,),
        ),
    ),
)
