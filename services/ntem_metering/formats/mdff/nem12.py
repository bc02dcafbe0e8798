"""The records of NEM12. Each reader raises `ValueError` with the cause."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from ntem_metering.formats.mdff import fields as field
from ntem_metering.formats.mdff.fields import Warn
from ntem_metering.formats.mdff.records import MAX_RECORD_CHARACTERS
from ntem_metering.rules.readings import (
    EXPORT_SIGN,
    MAX_DIGITS,
    MINUTES_PER_DAY,
    PLACES,
    Block,
    Channel,
    DayRecord,
    Flag,
    Integers,
)

INTERVAL_LENGTHS = ("5", "10", "15", "30")
MAX_TRANSACTIONS = 1_000
UNKNOWN_QUALITY = ("E", "", "Sent as variable, without 400 records")
POWERS_OF_TEN = 10 ** np.arange(MAX_DIGITS)
DIGITS_AS_NINES = bytes.maketrans(b"012345678", b"9" * 9)

PLAIN_CHANNEL = re.compile(
    r"200,([0-9A-Z]{1,11}),([0-9A-Z]{0,240}),(\w{0,40}),([0-9A-Z]{2}),(\w{0,40}),(\w{0,40}),"
    r"((?i:[km]?(?:wh|varh))),(5|15|30),([0-9]{0,8})",
    re.ASCII,
)


@dataclass(slots=True)
class Row:
    """A channel-day that has been checked. Its readings stay text until a block is made."""

    channel: Channel
    day: date
    readings: str
    """Plain decimals, each followed by a comma."""
    entry: DayRecord
    blanks: Sequence[int] = ()


def plain_channel(text: str) -> Channel | None:
    """A 200 record written as the specification has it, which nearly all are; else nothing."""
    if match := PLAIN_CHANNEL.fullmatch(text):
        nmi, configuration, register, suffix, stream, serial, uom, minutes, read = match.groups()
        uom, length = uom.upper(), int(minutes)
        return Channel(nmi, suffix, uom, length, configuration, register, stream, serial, read)
    return None


def channel(fields: Sequence[str], warn: Warn = field.unheard) -> Channel:
    """Any 200 record. A channel that is never settled needs no unit."""
    _, nmi, configuration, register, suffix, stream, serial, uom, minutes, next_read = field.padded(
        fields, required=9, width=10
    )
    if minutes.lstrip("0") not in INTERVAL_LENGTHS:
        raise ValueError(f"{field.shown(minutes)} is not an interval of 5, 10, 15 or 30 minutes")
    nmi, suffix = field.nmi(nmi), field.suffix(suffix)
    if suffix[0] in EXPORT_SIGN or (uom and uom.upper() in PLACES):
        uom = field.uom(uom)
    else:
        given = f"the unknown unit {field.shown(uom)}" if uom else "no unit"
        warn(f"a channel {suffix} with {given} is kept with a blank one, and is not settled")
        uom = ""
    return Channel(
        nmi,
        suffix,
        uom,
        int(minutes),
        field.text(configuration, field.MAX_TEXT_CHARACTERS).upper(),
        *map(field.text, (register, stream, serial, next_read)),
    )


def plain_row(channel: Channel, line: int, created: int, text: str) -> Row | None:
    """Likewise a 300 record."""
    if len(text) > MAX_RECORD_CHARACTERS or not text.startswith("300,"):
        return None
    end = _end_of_readings(channel.uom, channel.minutes, text.encode().translate(DIGITS_AS_NINES))
    if end and (ending := _plain_ending(text[end:], created)):
        return Row(channel, field.day(text[4:12]), text[13:end], DayRecord(line, *ending))
    return None


def row(
    channel: Channel, line: int, created: int, fields: Sequence[str], mark: str | None, warn: Warn
) -> Row:
    """Any 300 record. One with too many or too few readings is refused, never cut or filled."""
    day, rest = field.day("".join(fields[1:2])), fields[2:]
    flagged_at = next((i for i, each in enumerate(rest) if field.METHOD.fullmatch(each)), None)
    count = flagged_at if flagged_at is not None else [*rest, ""].index("")
    readings = [_reading(i, each, channel.uom, mark, warn) for i, each in enumerate(rest[:count])]
    if count != channel.per_day:
        day_has = f"a day of {channel.minutes}-minute intervals has {channel.per_day}"
        raise ValueError(f"has {count} readings, where {day_has}")
    if flagged_at is None:
        warn("has no quality flag, so its readings are taken as actual")
    ending = _ending([rest[count] if flagged_at else "A", *rest[count + 1 :]], created, warn)
    blanks = [number for number, each in enumerate(rest[:count], 1) if not each]
    if blanks:
        warn("has blank readings, which are taken as missing")
    return Row(channel, day, "".join(readings), DayRecord(line, *ending), blanks)


def add_flag(row: Row, fields: Sequence[str]) -> None:
    """A 400 record."""
    _, first, last, method, reason, description = field.padded(fields, required=4, width=6)
    if not re.fullmatch(r"[0-9]{1,4},[0-9]{1,4}", f"{first},{last}"):
        raise ValueError(f"{field.shown(first)} to {field.shown(last)} is not a run of intervals")
    flag = Flag(int(first), int(last), *_quality(method, reason, description))
    run = f"intervals {flag.first} to {flag.last}"
    if not 1 <= flag.first <= flag.last <= row.channel.per_day:
        raise ValueError(f"{run} are not within a day of {row.channel.per_day}")
    if flag.method[0] == "V":
        raise ValueError("a 400 record cannot itself be of variable quality")
    if any(each.first <= flag.last and flag.first <= each.last for each in row.entry.flags):
        raise ValueError(f"{run} overlap those of an earlier 400 record")
    row.entry = row.entry._replace(flags=(*row.entry.flags, flag))


def add_transaction(row: Row, fields: Sequence[str], warn: Warn = field.unheard) -> None:
    """A 500 record. Nothing is settled on one, so no fault in it costs the readings."""
    try:
        if len(row.entry.transactions) == MAX_TRANSACTIONS:
            raise ValueError(f"a day keeps its first {MAX_TRANSACTIONS:,}")
        details = tuple(map(field.text, field.padded(fields, required=1, width=5)[1:]))
    except ValueError as error:
        warn(f"a 500 record is passed over: {error}")
    else:
        row.entry = row.entry._replace(transactions=(*row.entry.transactions, details))


def finish(row: Row, warn: Warn = field.unheard) -> None:
    """Check a row, once all its 400 records have been read. An abridged download has none."""
    if row.entry.method[0] == "V" and not row.entry.flags:
        warn(
            "is variable but has no 400 records, so its quality is unknown; it counts as estimated"
        )
        row.entry = DayRecord(row.entry.line, *UNKNOWN_QUALITY, *row.entry[4:])
    elif row.entry.method[0] == "V":
        flagged = sum(flag.last - flag.first + 1 for flag in row.entry.flags)
        if flagged != row.channel.per_day:
            raise ValueError(
                f"is of variable quality, but its 400 records cover {flagged}"
                f" of its {row.channel.per_day} intervals"
            )
    if row.blanks:
        nulls = (Flag(number, number, "N") for number in row.blanks)
        row.entry = row.entry._replace(flags=(*row.entry.flags, *nulls))


def block(created: int, rows: Sequence[Row]) -> Block:
    """Rows of one day and one interval length."""
    channels = [each.channel for each in rows]
    places = np.array([PLACES[each.uom] for each in channels])
    readings = _integers("".join([each.readings for each in rows]), places)
    return Block.of(rows[0].day, created, channels, [each.entry for each in rows], readings)


def _integers(decimals: str, places: Integers) -> Integers:
    """Rows of plain decimals, each times ten to its row's places, without a float on the way.

    >>> _integers("1.5,20,.007,0,", np.array([3, 4])).tolist()
    [[1500, 20000], [70, 0]]
    >>> _integers("1.5,20.25,", np.array([3])).tolist()
    [[1500, 20250]]
    """
    text = decimals.encode()
    digits = np.fromstring(text.translate(None, b"."), np.int64, sep=",").reshape(len(places), -1)
    characters = np.frombuffer(text, np.uint8)
    marks = np.flatnonzero(characters < ord("0"))
    if len(marks) == 2 * digits.size:  # Each has a point, so points and commas alternate.
        given = marks[1::2] - marks[::2] - 1
    else:
        is_comma = characters[marks] == ord(",")
        ends = np.flatnonzero(is_comma)
        given = np.where(is_comma[ends - 1], 0, marks[ends] - marks[ends - 1] - 1)
    digits *= POWERS_OF_TEN.take(places[:, None] - given.reshape(digits.shape))
    return digits


@lru_cache(maxsize=1024)
def _end_of_readings(uom: str, minutes: int, shape: bytes) -> int | None:
    """Whether a row is plain depends only on where its digits are, and most rows are alike."""
    match = _plain_pattern(uom, minutes).fullmatch(shape)
    return match.end(1) if match else None


@lru_cache(maxsize=128)
def _plain_pattern(uom: str, minutes: int) -> re.Pattern[bytes]:
    readings = f"{_plain_reading(uom).pattern}," * (MINUTES_PER_DAY // minutes)
    # Written out, the readings match twice as fast as they do with a repeat count.
    return re.compile(rf"999,9{{8}},({readings})[AEFNSV][^\"'=]{{0,400}}".encode())


@lru_cache(maxsize=4096)
def _plain_ending(text: str, created: int) -> tuple[str, str, str, int] | None:
    remarks: list[str] = []
    try:
        ending = _ending([e.strip() for e in text.rstrip(", ").split(",")], created, remarks.append)
    except ValueError:
        return None
    return None if remarks else ending


def _ending(fields: Sequence[str], created: int, warn: Warn) -> tuple[str, str, str, int]:
    if len(fields) > 5:
        raise ValueError(f"has {len(fields)} fields after its readings, where the record has 5")
    method, reason, description, updated, loaded = field.padded(fields, required=1, width=5)
    if not field.SCIENTIFIC.fullmatch(loaded):
        field.stamp(loaded)
    return *_quality(method, reason, description), field.update_time(updated, created, warn)


def _quality(method: str, reason: str, description: str) -> tuple[str, str, str]:
    if not re.fullmatch(r"[0-9]{0,3}", reason):
        raise ValueError(f"{field.shown(reason)} is not a reason code")
    return field.method(method), reason, field.text(description, field.MAX_TEXT_CHARACTERS)


def _reading(index: int, text: str, uom: str, mark: str | None, warn: Warn) -> str:
    if not text:
        return "0,"
    if mark != "," and _plain_reading(uom).fullmatch(text):
        return f"{text},"
    try:
        value, was_rounded = field.quantity(text, uom, mark)
    except ValueError as error:
        raise ValueError(f"reading {index + 1}: {error}") from None
    if value < 0:
        raise ValueError(f"reading {index + 1} is negative; each direction has its own channel")
    if was_rounded:
        warn(f"has readings with more than {PLACES[uom]} decimal places, which are rounded")
    return f"{value:f},"


@lru_cache(maxsize=128)
def _plain_reading(uom: str) -> re.Pattern[str]:
    whole, places = MAX_DIGITS - PLACES[uom], PLACES[uom]
    return re.compile(rf"(?:[0-9]{{0,{whole}}}+\.[0-9]{{1,{places}}}+|[0-9]{{1,{whole}}}+)")
