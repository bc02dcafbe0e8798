"""What the meters would have read, had dispatch been different."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from ntem_common.events import Span
from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.metering import DayMetered, UnitEnergy
from ntem_common.market.instructions import average_mw
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO
from ntem_common.market.time import DAY, INTERVALS, INTERVALS_PER_DAY
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.history import E

Instructed = Mapping[int, Mapping[str, Decimal]]
"""MW by interval and unit. Intervals under 1 are those of the day before."""


def followed_mwh(metered_mwh: Decimal, was_mw: Decimal, would_be_mw: Decimal) -> Decimal:
    """A unit follows the change in its instruction, and misses by as much as it really did.

    >>> followed_mwh(Decimal("7.4"), Decimal(15), Decimal(34))
    Decimal('16.9')
    """
    if would_be_mw == was_mw:
        return metered_mwh
    if not would_be_mw or not was_mw:
        return would_be_mw * HOURS_PER_INTERVAL
    followed = metered_mwh + (would_be_mw - was_mw) * HOURS_PER_INTERVAL
    return max(followed, ZERO) if would_be_mw > 0 else min(followed, ZERO)


def followed(metered: DayMetered, was: Instructed, would_be: Instructed) -> DayMetered:
    def series(unit: str, first: int, values: Sequence[Decimal]) -> tuple[Decimal, ...]:
        return tuple(
            followed_mwh(value, was[i].get(unit, ZERO), would_be[i].get(unit, ZERO))
            if i in was and i in would_be
            else value
            for i, value in enumerate(values, first)
        )

    def moved(unit: str, energy: UnitEnergy) -> UnitEnergy:
        sent_out = series(unit, 1, energy.sent_out_mwh)
        at_node = energy.at_node_mwh and tuple(
            energy.at_node(i) + (sent_out[i - 1] - energy.sent_out_mwh[i - 1]) * energy.mlf
            for i in INTERVALS
        )
        lead_in = series(unit, 1 - len(energy.lead_in_mwh), energy.lead_in_mwh)
        return energy.model_copy(
            update={"sent_out_mwh": sent_out, "at_node_mwh": at_node, "lead_in_mwh": lead_in}
        )

    units = {unit: moved(unit, energy) for unit, energy in metered.units.items()}
    return metered.model_copy(update={"units": units})


def instructed(history: History, day: date) -> Instructed:
    given = average_mw(history.all(DispatchInstructed, Span(day - DAY, day)))
    return {i + (its_day - day).days * INTERVALS_PER_DAY: mw for (its_day, i), mw in given.items()}


@dataclass(frozen=True)
class MovedMeters:
    """A what-if's events, with each day's meter data moved by the change in its instructions."""

    log: History
    scratch: History
    span: Span

    @property
    def history(self) -> History:
        return replace(self.scratch, source=self)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        found = self.scratch.source.select(kind, span, key, through)
        return [self._moved(each) for each in found] if kind is DayMetered else found

    def _moved(self, recorded: Recorded[Any]) -> Recorded[Any]:
        day = recorded.event.day
        if not self.span.covers(day):
            return recorded
        was, would_be = instructed(self.log, day), instructed(self.scratch, day)
        return replace(recorded, event=followed(recorded.event, was, would_be))
