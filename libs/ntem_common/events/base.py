"""What every event is: a typed, versioned fact on a topic, filed by trading day and key."""

import json
import re
from collections.abc import Iterable, Sequence
from datetime import date
from enum import StrEnum
from hashlib import sha256
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self, TypeVar
from weakref import WeakValueDictionary

from pydantic import model_validator

from ntem_common.comparison import same
from ntem_common.errors import MarketError, NewerRelease
from ntem_common.market.time import DAY
from ntem_common.values import EARLIEST_DAY, LATEST_DAY, Day, LastDay, Value


class Topic(StrEnum):
    CLOCK = "clock"
    CREDENTIALS = "credentials"
    STANDING = "standing-data"
    OFFERS = "offer-intake"
    DISPATCH = "dispatch-engine"
    READINGS = "readings"
    METERING = "metering"
    PRICING = "pricing"
    CAPACITY = "capacity"
    DISPUTES = "disputes"
    SETTLEMENT = "settlement"
    PUBLICATION = "publication"
    NOTIFICATIONS = "notifications"


class Span(NamedTuple):
    """Trading days, both ends included."""

    first: date
    last: date

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last

    def overlaps(self, other: "Span") -> bool:
        return self.first <= other.last and other.first <= self.last


ALWAYS = Span(EARLIEST_DAY, LATEST_DAY)

SHARED_BYTES = 2000
_in_use: WeakValueDictionary[object, Any] = WeakValueDictionary()
"""By content, the events of at least that size that something in this process still holds."""


class Event(Value):
    """An immutable fact.

    The class's bare name is the type name in the log, so a class may move but never be renamed.
    A new field is `Added`, with a default. Any other change raises `schema_version` and teaches
    `upcast` the old shape.
    """

    topic: ClassVar[Topic]
    schema_version: ClassVar[int] = 1
    bulk: ClassVar[bool] = False
    """Large enough that no service should keep it in memory."""

    @property
    def span(self) -> Span:
        """The trading days that this event bears on."""
        return ALWAYS

    @property
    def key(self) -> str:
        """What this event is about. A later event with the same key supersedes it."""
        return ""

    @property
    def caption(self) -> str:
        """The same, for people. A digest is no name for them."""
        if re.fullmatch("[0-9a-f]{64}", self.key):
            return ""
        return re.sub(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)[\d:.]*\+09:30", r"\2 on \1", self.key)

    @classmethod
    def in_words(cls) -> str:
        return " ".join(re.findall("[A-Z][a-z]*", cls.__name__)).lower()

    def shown(self) -> dict[str, Any]:
        """Its data, for whoever may see it."""
        return self.model_dump(mode="json")

    def matches(self, span: Span, key: str | None = None) -> bool:
        """Whether a question about some days, and perhaps a key, is answered with this event."""
        return key in (None, self.key) and (span == ALWAYS or self.span.overlaps(span))

    @property
    def stored_version(self) -> int:
        """The schema version at which it is written. A release that lacks that version stops."""
        return self.schema_version

    @classmethod
    def upcast(cls, version: int, data: dict[str, Any]) -> dict[str, Any]:
        """Rewrite the data of schema `version` as that of the next version."""
        raise MarketError(f"{cls.__name__} version {version} has no upgrade")

    @classmethod
    def decode(cls, version: int, payload: bytes) -> Self:
        """The services of one process share one copy of a large event."""
        if len(payload) < SHARED_BYTES:
            return cls._parse(version, payload)
        content = cls, version, sha256(payload).digest()
        event: Self | None = _in_use.get(content)
        if event is None:
            event = _in_use[content] = cls._parse(version, payload)
        return event

    @classmethod
    def _parse(cls, version: int, payload: bytes) -> Self:
        if version > cls.schema_version:
            raise NewerRelease(f"{cls.__name__} version {version} needs a newer release of ntem")
        for old in range(version, cls.schema_version):
            payload = json.dumps(cls.upcast(old, json.loads(payload))).encode()
        return cls.model_validate_json(payload, extra="ignore")


class DayEvent(Event):
    """An event about one trading day."""

    day: Day

    @property
    def span(self) -> Span:
        return Span(self.day, self.day)


class Versioned(Event):
    """A figure that a correction replaces with its next version."""

    version: int = 1

    def succeeding(self, current: Self | None, *added: str) -> list[Self]:
        """This figure as the version after `current`, or nothing if it says the same.

        `added` names fields that a restatement fills. They count even if `current` lacks them.
        """
        if current is None:
            return [self]
        alike = all(same(getattr(current, name), getattr(self, name)) for name in added)
        if alike and same(current, self.model_copy(update={"version": current.version})):
            return []
        return [self.model_copy(update={"version": current.version + 1})]


class Dated(Event):
    """Standing data, in force from one trading day to another.

    Its key and `first_day` identify it: recording those again corrects, ends or withdraws it.
    Where two with one key cover a day, the one that starts later is in force.
    """

    first_day: Day = EARLIEST_DAY
    last_day: LastDay = None
    withdrawn: bool = False

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.last_day and self.last_day < self.first_day:
            raise ValueError(f"ends on {self.last_day}, before it starts on {self.first_day}")
        return self

    @property
    def span(self) -> Span:
        # A correction may shorten the period, and so bears on the days after its own end.
        return Span(self.first_day, LATEST_DAY)

    @property
    def period(self) -> Span:
        return Span(self.first_day, self.last_day or LATEST_DAY)


D = TypeVar("D", bound=Dated)


def timeline(facts: Iterable[D]) -> list[D]:
    """Standing data as last corrected, by key and then by first day."""
    latest = {(fact.key, fact.first_day): fact for fact in facts}
    return [fact for _, fact in sorted(latest.items()) if not fact.withdrawn]


def in_force(entries: Iterable[D], day: date) -> dict[str, D]:
    """By key, the entries of a timeline that apply on a day."""
    return {e.key: e for e in entries if e.first_day <= day <= (e.last_day or LATEST_DAY)}


def turning_points(entries: Iterable[Dated]) -> list[date]:
    """The days on which an entry starts to apply, or ceases to."""
    return sorted({day for each in entries for day in (each.first_day, each.period.last + DAY)})


def stretches(entries: Sequence[D]) -> list[tuple[Span, D]]:
    """Which entry of one key's timeline is in force when."""
    if len(entries) == 1:
        return [(entries[0].period, entries[0])]
    return [
        (Span(first, after - DAY), ruling)
        for first, after in pairwise(turning_points(entries))
        for ruling in in_force(entries, first).values()
    ]
