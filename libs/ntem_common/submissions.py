"""Which cost submission speaks for a unit at a given moment."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import TypeVar

from ntem_common.events.offers import DefaultOfferReceived, GateClosed, OfferVersionReceived
from ntem_common.register import Register
from ntem_common.runtime import History

Submission = OfferVersionReceived | DefaultOfferReceived
S = TypeVar("S", OfferVersionReceived, DefaultOfferReceived)

SUBMISSIONS = (OfferVersionReceived, DefaultOfferReceived, GateClosed)
"""What a service must read, besides the register, to have a `Book`."""


def gate_closure(history: History, day: date) -> datetime:
    """A gate that has closed stays closed at that time, whatever becomes of the calendar."""
    closed = history.latest(GateClosed, day)
    return closed.closed_at if closed else Register(history, day).calendar.gate_closure(day)


@dataclass(frozen=True)
class Book:
    """A trading day's submissions."""

    gate: datetime
    defaults: dict[str, DefaultOfferReceived]
    """Each unit's default as it stood at gate closure."""
    dated: tuple[OfferVersionReceived, ...]

    @classmethod
    def of(cls, history: History, day: date) -> "Book":
        gate = gate_closure(history, day)
        defaults = (e for e in history.all(DefaultOfferReceived, day) if e.received_at < gate)
        return cls(gate, _last(defaults), tuple(history.all(OfferVersionReceived, day)))

    def active_at(self, moment: datetime) -> dict[str, Submission]:
        """By unit: the last version received by then, else its default."""
        return {**self.defaults, **_last(each for each in self.dated if each.received_at <= moment)}


def _last(submissions: Iterable[S]) -> dict[str, S]:
    in_order = sorted(submissions, key=lambda each: (each.received_at, each.version))
    return {each.unit: each for each in in_order}
