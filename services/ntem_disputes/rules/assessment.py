"""From a claim, the meter data and the published prices to an assessed loss."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property, partial
from itertools import count

from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.disputes import ClaimAssessed, ClaimedUnit, ClaimLodged, Output, UnitLoss
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.market.limits import capacity_limits_mw
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.register import Register
from ntem_common.market.time import INTERVAL, interval_of, trading_day
from ntem_common.parameters.disputes import DisputeParameters
from ntem_disputes.rules import loss, once
from ntem_disputes.rules.offered import Offered

METERED_MINUTES = 30

Readings = Iterator[tuple[datetime, Decimal]]
"""Each interval's end, and its MW."""
Outputs = Iterator[tuple[datetime, Decimal, Decimal]]
"""The same, with actual and expected MW."""


class _NotYet(Exception):
    """A price or a meter reading that the loss rests on has not come."""


def readings(output: Output) -> Readings:
    length = timedelta(minutes=output.minutes)
    return ((output.start + number * length, mw) for number, mw in enumerate(output.mw, 1))


@dataclass(frozen=True)
class Bounds:
    """What `one-loss-once` holds a claim to."""

    offered: Mapping[str, Offered]
    """By unit."""
    instructed: Mapping[tuple[date, int], DispatchInstructed]
    """By day and interval."""
    held: once.Held = field(default_factory=dict)

    def instructed_mw(self, unit: str, end: datetime) -> Decimal | None:
        dispatch = self.instructed.get(_interval(loss.trading_interval_end(end)))
        if dispatch is None:
            return None
        return next((each.mw for each in dispatch.instructions if each.unit == unit), ZERO)

    def other_claims(self, unit: str, end: datetime, minutes: int) -> set[str]:
        parts = ((unit, part) for part in once.parts(end, minutes))
        return {self.held[part] for part in parts if part in self.held}


@dataclass(frozen=True)
class Assessor:
    register: Register
    period: loss.Period
    metered: Mapping[date, DayMetered]
    prices: Mapping[date, PriceDetermined]
    price_versions: dict[date, int] = field(default_factory=dict)
    bounds: Bounds | None = None

    def assess(self, claim: ClaimLodged, expected: Mapping[str, Output]) -> ClaimAssessed | None:
        """None until every interval of the loss is metered and priced."""
        what_if = all(each.unit in expected for each in claim.units)
        try:
            units = tuple(
                self.unit_loss(e, expected[e.unit] if what_if else None) for e in claim.units
            )
        except _NotYet:
            return None
        return ClaimAssessed(
            day=claim.day,
            claim=claim.claim,
            participant=claim.participant,
            basis="what_if" if what_if else "ramp_rates",
            price_versions=self.price_versions,
            units=units,
            loss=cents(sum((each.loss for each in units), ZERO)),
            clause=loss.CLAUSE,
        )

    def unit_loss(self, claimed: ClaimedUnit, what_if: Output | None) -> UnitLoss:
        """A what-if gives sent-out energy, so it is set against the meter, with no auxiliaries."""
        if self.bounds:
            claimed = self.bounds.offered[claimed.unit].bounded(claimed)
        own = None if what_if else claimed.actual
        minutes = own.minutes if own else METERED_MINUTES
        if what_if:
            outputs = self._against_the_meter(claimed.unit, what_if)
        else:
            actual = readings(own) if own else self._metered(claimed.unit)
            outputs = self._ramped(claimed, actual, minutes)
        plant = loss.LossTerms(
            unit=claimed.unit,
            loss_factor=self.register.unit_mlf(claimed.unit),
            auxiliary_share=claimed.auxiliary_share if own else ZERO,
            fuel_cost=claimed.fuel_cost,
        )
        if self.bounds:
            return self._once(self.bounds, plant, minutes, outputs)
        steps = list(loss.loss_steps(self.period, minutes, outputs))
        return loss.unit_loss(plant, minutes, steps, self._price)

    def metered_mw(self, unit: str, end: datetime) -> Decimal | None:
        day, interval = _interval(end)
        metered = self.metered.get(day)
        if metered is None or unit not in metered.units:
            return None
        return metered.units[unit].sent_out_mwh[interval - 1] / HOURS_PER_INTERVAL

    def _once(
        self, bounds: Bounds, plant: loss.LossTerms, minutes: int, outputs: Outputs
    ) -> UnitLoss:
        """Without the intervals that another claim counts, and any after the unit was sold."""
        unit, tolerance = (
            plant.unit,
            self.register.parameters(DisputeParameters).loss_catch_up_share,
        )
        instructed_mw = partial(bounds.instructed_mw, unit)
        steps, others = [], set[str]()
        for step in loss.loss_steps(self.period, minutes, outputs, tolerance, instructed_mw):
            if self._sold_by(unit, step.end):
                break
            others |= (rivals := bounds.other_claims(unit, step.end, minutes))
            if not rivals:
                steps.append(step)
        lost = loss.unit_loss(plant, minutes, steps, self._price)
        return lost.model_copy(update={"other_claims": tuple(sorted(others))})

    def _sold_by(self, unit: str, end: datetime) -> bool:
        metered = self.metered.get(trading_day(end - timedelta.resolution))
        was, now = self.register.units.get(unit), metered and metered.units.get(unit)
        return bool(was and now and was.participant != now.participant)

    def _against_the_meter(self, unit: str, expected: Output) -> Outputs:
        return ((end, self._metered_mw(unit, end), mw) for end, mw in readings(expected))

    def _ramped(self, claimed: ClaimedUnit, actual: Readings, minutes: int) -> Outputs:
        assert claimed.level_mw is not None and claimed.ramp_mw_per_minute is not None
        length = timedelta(minutes=minutes)
        last_good_mw = next(mw for end, mw in actual if end + length > self.period.start)
        expected = loss.ramped_mw(
            last_good_mw, claimed.level_mw, claimed.ramp_mw_per_minute, minutes
        )
        return (
            (end, mw, self._within_limits(claimed.unit, end, next(expected))) for end, mw in actual
        )

    def _within_limits(self, unit: str, end: datetime, expected_mw: Decimal) -> Decimal:
        offer = self.bounds.offered[unit].at(end) if self.bounds else None
        limits = (offer.capacity_mw if offer else None, self._limits_mw.get(unit))
        return min(mw for mw in (expected_mw, *limits) if mw is not None)

    @cached_property
    def _limits_mw(self) -> dict[str, Decimal]:
        return capacity_limits_mw(self.register)

    def _metered(self, unit: str) -> Readings:
        """From the last whole interval before the error."""
        last_good = loss.trading_interval_end(self.period.start + timedelta.resolution) - INTERVAL
        ends = (last_good + number * INTERVAL for number in count())
        return ((end, self._metered_mw(unit, end)) for end in ends)

    def _metered_mw(self, unit: str, end: datetime) -> Decimal:
        if (mw := self.metered_mw(unit, end)) is None:
            raise _NotYet
        return mw

    def _price(self, end: datetime) -> Decimal:
        day, interval = _interval(end)
        published = self.prices.get(day)
        if published is None:
            raise _NotYet
        self.price_versions[day] = published.version
        return published.prices[interval - 1].price


def _interval(end: datetime) -> tuple[date, int]:
    day = trading_day(end - INTERVAL)
    return day, interval_of(day, end - INTERVAL)
