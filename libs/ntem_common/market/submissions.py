"""Which cost submission speaks for a unit at a given moment."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import TypeVar

from ntem_common.events.offers import DefaultOfferReceived, OfferVersionReceived

Submission = OfferVersionReceived | DefaultOfferReceived
S = TypeVar("S", OfferVersionReceived, DefaultOfferReceived)


@dataclass(frozen=True)
class Book:
    """A trading day's submissions."""

    gate: datetime
    defaults: dict[str, DefaultOfferReceived]
    """Each unit's default as it stood at gate closure."""
    dated: tuple[OfferVersionReceived, ...]

    @classmethod
    def at_gate(
        cls,
        gate: datetime,
        defaults: Iterable[DefaultOfferReceived],
        dated: Iterable[OfferVersionReceived],
    ) -> "Book":
        return cls(gate, _last(each for each in defaults if each.received_at < gate), tuple(dated))

    def active_at(self, moment: datetime) -> dict[str, Submission]:
        """By unit: the last version received by then, else its default."""
        return {**self.defaults, **_last(each for each in self.dated if each.received_at <= moment)}


def _last(submissions: Iterable[S]) -> dict[str, S]:
    in_order = sorted(submissions, key=lambda each: (each.received_at, each.version))
    return {each.unit: each for each in in_order}
