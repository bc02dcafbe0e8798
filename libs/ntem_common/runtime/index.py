"""How events are filed by trading day in a service's database.

Each event is on one shelf: its day's, that of the block of days in which it starts, or the standing
one. A day's query reads at most four shelves, however long the market has run.
"""

from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import TextClause, bindparam, text

from ntem_common.events import Event, Span

SHORT_SPAN_DAYS = 31
BLOCK_DAYS = SHORT_SPAN_DAYS + 1
STANDING_SHELF = 0
MAX_LISTED_DAYS = 400


class Filing(NamedTuple):
    """The columns by which an event is found. Days are ordinals."""

    type: str
    shelf: int
    key: str
    first_day: int
    last_day: int

    @classmethod
    def of(cls, event: Event) -> "Filing":
        first, last = ordinals(span := event.span)
        return cls(type(event).__name__, shelves_of(span)[0], event.key, first, last)


def ordinals(span: Span) -> tuple[int, int]:
    return span.first.toordinal(), span.last.toordinal()


def shelves_of(span: Span) -> list[int]:
    """The one shelf of an event about these days. No block's number is a day's ordinal."""
    first, last = ordinals(span)
    if last - first > SHORT_SPAN_DAYS:
        return [STANDING_SHELF]
    return [first if first == last else first // BLOCK_DAYS]


def shelves_over(span: Span) -> list[int] | None:
    """Every shelf that may hold an event about these days; none if it is best to read them all."""
    first, last = ordinals(span)
    if last - first > MAX_LISTED_DAYS:
        return None
    blocks = range((first - SHORT_SPAN_DAYS) // BLOCK_DAYS, last // BLOCK_DAYS + 1)
    return [STANDING_SHELF, *blocks, *range(first, last + 1)]


def condition(shelves: list[int] | None, key: str | None) -> str:
    """SQL for the rows of `:type` that are on `:shelves` and have `:key`, where those are given."""
    terms = {"type = :type": True, "shelf IN :shelves": shelves, "key = :key": key is not None}
    return " AND ".join(filter(terms.get, terms))


@lru_cache(maxsize=256)
def query(sql: str) -> TextClause:
    lists = (name for name in ("shelves", "requests", "keys") if f"IN :{name}" in sql)
    return text(sql).bindparams(*(bindparam(name, expanding=True) for name in lists))
