"""One cell's content as a value. Each reader raises `ValueError` with the cause."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import TypeVar

from ntem_common.files import cells
from ntem_common.market.money import rounded
from ntem_common.market.time import DAY, in_darwin

Choice = TypeVar("Choice", bound=StrEnum)

YES = {"yes", "y", "true", "t", "1"}
NO = {"no", "n", "false", "f", "0"}
DAY_FORMATS = ("%Y %m %d", "%d %m %Y", "%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y")
CLOCK = re.compile(
    r"[T ,]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(:(?P<second>\d\d(\.\d{1,9})?))?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>Z|UTC|ACST|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
EPOCH = date(1899, 12, 30)
"""Day 0 in a spreadsheet's count."""
TIME_OF_DAY = re.compile(r"(\d\d?)(?:[:.h ]?(\d\d))?(?::00)? ?(?:([ap])\.?m\.?|h|hrs|hours)?")


def tidy(cell: str) -> str:
    """Without padding, invisible marks, or the guards that keep text as text in a spreadsheet."""
    cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", cell).replace("\u00a0", " ").strip()
    if guarded := re.fullmatch(r'="(.*)"|\'([-+=@\d].*)', cell):
        return guarded[1] or guarded[2] or ""
    return cell


def decimal_mark(cells: Iterable[str], default: str | None) -> str | None:
    """The decimal mark that a file's numbers show; `default` if none of them tells."""
    cells = [_digits(cell) for cell in cells]
    marks = {
        mark
        for mark, other in (".,", ",.")
        for cell in cells
        if mark in cell and _fits(cell, mark) and not _fits(cell, other)
    }
    return marks.pop() if len(marks) == 1 else default


def number(cell: str, mark: str | None = ".") -> Decimal:
    """A number, with or without `$` and thousands separators.

    >>> number("$1,200.50"), number("(3)"), number("1.200,5", mark=",")
    (Decimal('1200.50'), Decimal('-3'), Decimal('1200.5'))
    """
    digits = _digits(cell)
    if mark is None and "," in digits and _fits(digits, ","):
        raise ValueError(f"{cell!r} is ambiguous: the comma may mark thousands or decimals")
    mark = mark or "."
    if not _fits(digits, mark):
        raise ValueError(f"{cell!r} is not a number with {mark!r} as its decimal mark")
    return Decimal(re.sub(r"[ ',]" if mark == "." else r"[ '.]", "", digits).replace(",", "."))


def whole_number(cell: str, mark: str | None = ".") -> int:
    value = number(cell, mark)
    if value != value.to_integral_value():
        raise ValueError(f"{cell!r} is not a whole number")
    return int(value)


def flag(cell: str) -> bool:
    if cell.lower() not in YES | NO:
        raise ValueError(f"{cell!r} is neither yes nor no")
    return cell.lower() in YES


def choice(cell: str, choices: type[Choice]) -> Choice:
    for each in choices:
        if squeezed(each.value) == squeezed(cell):
            return each
    raise ValueError(f"{cell!r} is not one of: {', '.join(choices)}")


def nmi(cell: str) -> str:
    if re.fullmatch(r"\d([.,]\d+E\+?|E\+)\d+", cell, re.IGNORECASE):
        raise ValueError(
            f"{cell!r} is an NMI that a spreadsheet has rounded to scientific notation;"
            " format the column as text and enter it again"
        )
    return re.sub(r"[.,]00?$|[, ]", "", cell).upper()


def day(cell: str) -> date:
    """A date: ISO 8601, day first, or with the month in words.

    >>> day("4/03/2025") == day("2025-03-04 00:00") == day("4-Mar-25")
    True
    """
    date_part, clock = _split(cell)
    if clock and moment(cell).time() != time(0):
        raise ValueError(f"{cell!r} has a time of day, where a date is expected")
    if re.fullmatch(r"\d{8}", date_part):
        date_part = f"{date_part[:4]}-{date_part[4:6]}-{date_part[6:]}"
    words = re.sub(r"[-/., ]+", " ", date_part).replace("Sept ", "Sep ")
    for pattern in DAY_FORMATS:
        with suppress(ValueError):
            return date(*datetime.strptime(f"{words} Z", f"{pattern} %z").timetuple()[:3])
    if re.fullmatch(r"\d{5}([.,]\d+)?", cell):
        raise ValueError(f"{cell!r} is a spreadsheet's day number; format the column as a date")
    raise ValueError(f"{cell!r} is not a date; write it as 2025-03-31 or 31/03/2025")


def month_first(cell: str) -> date | None:
    """The other date that an ambiguous one would be, had its month been written first."""
    if parts := re.match(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", cell):
        with suppress(ValueError):
            return date(int(parts[3]), int(parts[1]), int(parts[2]))
    return None


def moment(cell: str) -> datetime:
    """A date and a time. Without an offset it is Darwin time; 24:00 ends the day."""
    date_part, clock = _split(cell)
    if clock is None:
        raise ValueError(f"{cell!r} is not a date and time; write it as 2025-03-31 14:30")
    on, hour = day(date_part), int(clock["hour"])
    if clock["half"] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if clock["half"].lower().startswith("p") else 0)
    zone = (clock["zone"] or "").upper().replace("UTC", "Z").replace("ACST", "")
    rest = f"{clock['minute']}:{clock['second'] or '00'}"
    try:
        if (hour, rest) == (24, "00:00"):
            on, hour = on + DAY, 0
        return in_darwin(datetime.fromisoformat(f"{on}T{hour:02}:{rest}{zone}"))
    except (ValueError, OverflowError):
        raise ValueError(f"{cell!r} is not a time of day") from None


def squeezed(text: str) -> str:
    """A heading or keyword, without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", text.lower())


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    clock = CLOCK.search(cell := cell.replace("\u202f", " "))
    return (cell[: clock.start()] if clock else cell), clock


def _digits(cell: str) -> str:
    cell = re.sub(r"A?\$ ?|AUD", "", cell).replace("\u2212", "-").replace("\u202f", " ").strip()
    return re.sub(r"^\((.*)\)$", r"-\1", cell)


def _fits(digits: str, mark: str) -> bool:
    separator = "[ ',]" if mark == "." else "[ '.]"
    whole = rf"(\d{{1,30}}|[1-9]\d{{0,2}}({separator}\d{{3}}){{1,9}})"
    pattern = rf"[-+]?({whole}([{mark}]\d{{0,30}})?|[{mark}]\d{{1,30}})([eE][-+]?\d\d?)?"
    return re.fullmatch(pattern, digits, re.ASCII) is not None


def as_text(value: object) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return " ".join((f"{value:.0f}" if whole else str(value)).split())


def as_number(value: object) -> Decimal:
    """A number, without the noise of binary arithmetic. Like the rest, it raises `ValueError`.

    >>> as_number(0.1 + 0.2), as_number("$ 1,081.20")
    (Decimal('0.3'), Decimal('1081.20'))
    """
    if isinstance(value, float) and abs(value) < 1e15:
        return Decimal(f"{rounded(Decimal(value), 6).normalize():f}")
    return cells.number(re.sub(r" ?(MW|/ ?MWh|mins?)$", "", as_text(value), flags=re.IGNORECASE))


def as_day(value: object) -> date:
    """A real date, a date in text, or a spreadsheet's day number.

    >>> as_day(45769) == as_day("22/04/2025") == as_day(20250422) == date(2025, 4, 22)
    True
    """
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", as_text(value), flags=re.I)
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        return EPOCH + timedelta(days=int(text[:5]))
    return cells.day(re.sub(r"^(\d\d?)([-/.])(\d\d?)\2(\d\d)$", r"\1/\3/20\4", text))


def as_time(value: object) -> time:
    """A real time, hhmm as text or a number, or a fraction of a day.

    >>> {as_time(each) for each in ("0630", 630, "6:30 am", 6.5 / 24, time(6, 30))}
    {datetime.time(6, 30)}
    """
    if isinstance(value, datetime):
        # A number typed as hhmm into a cell formatted as a time is saved as that many days.
        typed = (value.date() - EPOCH).days - (value.date() < date(1900, 3, 1))
        value = typed if typed <= 2400 and typed > 1 and value.time() == time(0) else value.time()
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, float) and 0 < value < 1:
        value = timedelta(days=value)
    if isinstance(value, timedelta):
        hour, minute = divmod(round(value / timedelta(minutes=1)), 60)
        return time(hour % 24, minute)
    text = as_text(value).lower()
    if parts := TIME_OF_DAY.fullmatch(text.zfill(4) if text.isdigit() else text):
        hour, minute = int(parts[1]), int(parts[2] or 0)
        if parts[3] and 1 <= hour <= 12:
            hour = hour % 12 + (12 if parts[3] == "p" else 0)
        if minute < 60 and (hour, minute) <= (24, 0):
            return time(hour % 24, minute)
    raise ValueError(f"{as_text(value)!r} is not a time of day; write it as 0630")
