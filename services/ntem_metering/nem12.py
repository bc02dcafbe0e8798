"""NEM12 interval data (AEMO, Meter Data File Format Specification NEM12 & NEM13)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from ntem_common.errors import Fault, Refused, located
from ntem_common.events.metering import ChannelDay
from ntem_common.market_time import DARWIN
from ntem_common.tables import decode_text

MINUTES_PER_DAY = 1440
INTERVAL_LENGTHS = ("5", "15", "30")
READING = re.compile(r"\d{1,15}(\.\d{0,9})?|\.\d{1,9}", re.ASCII)


@dataclass(frozen=True)
class Channel:
    nmi: str
    suffix: str
    uom: str
    minutes: int


def read_nem12(name: str, data: bytes) -> tuple[ChannelDay, ...]:
    """Every channel-day in a file, or a refusal that names the line and the cause."""
    found = tuple(_channel_days(name, decode_text(name, data)))
    if not found:
        raise Refused(Fault(name, "has no readings"))
    return found


def _channel_days(name: str, text: str) -> Iterator[ChannelDay]:
    channel = None
    for number, line in enumerate(text.split("\n"), 1):
        fields = [field.strip() for field in line.split(",")]
        with located(f"{name}, line {number}"):
            if fields[0] == "200":
                channel = _channel(fields)
            elif fields[0] == "300":
                yield _channel_day(channel, fields)
            elif any(fields) and fields[0] not in ("100", "400", "500", "900"):
                raise _refusal(f"{fields[0][:20]!r} is not a NEM12 record")


def _channel(fields: list[str]) -> Channel:
    if len(fields) < 9 or fields[8] not in INTERVAL_LENGTHS:
        raise _refusal("a 200 record needs an interval length of 5, 15 or 30 minutes")
    return Channel(fields[1].upper(), fields[4].upper(), fields[7].lower(), int(fields[8]))


def _channel_day(channel: Channel | None, fields: list[str]) -> ChannelDay:
    if channel is None:
        raise _refusal("a 300 record comes before any 200 record")
    count = next((i for i, f in enumerate(fields[2:]) if not READING.fullmatch(f)), len(fields) - 2)
    if count != (expected := MINUTES_PER_DAY // channel.minutes):
        raise _refusal(f"has {count} readings, where {channel.minutes} minutes need {expected}")
    updated = "".join(fields[count + 5 : count + 6])
    return ChannelDay(
        nmi=channel.nmi,
        suffix=channel.suffix,
        day=_stamp(fields[1], "%Y%m%d").date(),
        uom=channel.uom,
        values=tuple(map(Decimal, fields[2 : 2 + count])),
        updated_at=_stamp(updated.ljust(14, "0"), "%Y%m%d%H%M%S") if updated else None,
    )


def _stamp(text: str, pattern: str) -> datetime:
    try:
        return datetime.strptime(text, pattern).replace(tzinfo=DARWIN)
    except ValueError:
        raise _refusal(f"{text!r} is not a date") from None


def _refusal(cause: str) -> Refused:
    return Refused(Fault("", cause))
