"""The fields that NEM12 and NEM13 share. Each reader raises `ValueError` with the cause."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from ntem_common.files import cells
from ntem_common.market.money import rounded
from ntem_common.market.time import DARWIN
from ntem_metering.rules.readings import MAX_DIGITS, PLACES

YEARS = range(1990, 2100)
MAX_CODE_CHARACTERS = 40
MAX_TEXT_CHARACTERS = 240

METHOD = re.compile(r"[AEFNSV](?:[0-9]{2})?", re.IGNORECASE | re.ASCII)
SCIENTIFIC = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+", re.IGNORECASE)

Warn = Callable[[str], None]


def unheard(_: str) -> None:
    """For a caller that wants no warnings."""


def padded(fields: Sequence[str], required: int, width: int) -> list[str]:
    """A record's fields, with any that were left off its end."""
    if not required <= len(fields) <= width:
        raise ValueError(f"has {len(fields)} fields, where the record has {width}")
    return [*fields, *[""] * (width - len(fields))]


def shown(field: str) -> str:
    return repr(field if len(field) <= 24 else f"{field[:24]}...")


def text(field: str, limit: int = MAX_CODE_CHARACTERS) -> str:
    if len(field) > limit:
        raise ValueError(f"{shown(field)} is longer than {limit} characters")
    return field


def nmi(field: str) -> str:
    code = cells.nmi(text(field))
    if not re.fullmatch(r"[A-Z0-9]{1,11}", code):
        raise ValueError(f"{shown(field)} is not an NMI")
    return code


def suffix(field: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]{1,2}", field):
        raise ValueError(f"{shown(field)} is not an NMI suffix, such as E1")
    return field.upper()


def uom(field: str) -> str:
    if not field or field.upper() not in PLACES:
        raise ValueError(f"{shown(field)} is not a unit of measure, such as kWh")
    return field.upper()


def method(field: str) -> str:
    if not METHOD.fullmatch(field):
        raise ValueError(f"{shown(field)} is not a quality flag, such as A, E52 or S14")
    return field.upper()


@lru_cache(maxsize=4096)
def day(field: str) -> date:
    value = cells.day(text(field))
    _check_year(field, value)
    return value


def moment(field: str) -> datetime:
    """`YYYYMMDDhhmmss`, with or without its last parts, or a time as a spreadsheet writes it."""
    if SCIENTIFIC.fullmatch(text(field)):
        raise ValueError(
            f"{field!r} is a time that a spreadsheet has rounded to scientific notation;"
            " send the file as it was issued"
        )
    value = None
    with suppress(ValueError):
        if re.fullmatch(r"[0-9]{8}(?:[0-9]{4}(?:[0-9]{2})?)?", field):
            digits = field.ljust(14, "0")
            value = datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}").replace(tzinfo=DARWIN)
        else:
            value = cells.moment(field)
    if value is None:
        raise ValueError(f"{shown(field)} is not a time, such as 20250331143000")
    _check_year(field, value)
    return value


@lru_cache(maxsize=4096)
def stamp(field: str) -> int:
    """A time as the number `YYYYMMDDhhmmss`; 0 for none."""
    return int(f"{moment(field):%Y%m%d%H%M%S}") if field else 0


def update_time(field: str, created: int, warn: Warn) -> int:
    """A record without one takes its file's. So does one whose time has lost its last digits."""
    if not SCIENTIFIC.fullmatch(field):
        return stamp(field) or created
    warn(
        "has an update time that a spreadsheet has rounded; its readings count as of the time in"
        " the 100 record, and without one they replace only estimates"
    )
    return created


def quantity(field: str, unit: str, decimal_mark: str | None) -> tuple[Decimal, bool]:
    """An amount to the places that its unit keeps, and whether it had more."""
    value = cells.number(text(field), decimal_mark)
    kept = rounded(value, PLACES[unit])
    if abs(kept) >= 10 ** (MAX_DIGITS - PLACES[unit]):
        raise ValueError(f"{shown(field)} {unit} is too large to be a meter's reading")
    return kept, kept != value


def _check_year(field: str, value: date) -> None:
    if value.year not in YEARS:
        raise ValueError(f"{shown(field)} is not between {YEARS[0]} and {YEARS[-1]}")
