"""From a claim, the meter data and the published prices to an assessed loss."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import count

from ntem_common.events.disputes import ClaimAssessed, ClaimedUnit, ClaimLodged, Output, UnitLoss
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.register import Register
from ntem_common.market.time import INTERVAL, interval_of, trading_day
from ntem_disputes.rules import loss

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
class Assessor:
    register: Register
    period: loss.Period
    metered: Mapping[date, DayMetered]
    prices: Mapping[date, PriceDetermined]
    price_versions: dict[date, int] = field(default_factory=dict)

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
        steps = list(loss.loss_steps(self.period, minutes, outputs))
        return loss.unit_loss(plant, minutes, steps, self._price)

    def _against_the_meter(self, unit: str, expected: Output) -> Outputs:
        return ((end, self._metered_mw(unit, end), mw) for end, mw in readings(expected))

    def _ramped(self, claimed: ClaimedUnit, actual: Readings, minutes: int) -> Outputs:
        assert claimed.level_mw is not None and claimed.ramp_mw_per_minute is not None
        length = timedelta(minutes=minutes)
        last_good_mw = next(mw for end, mw in actual if end + length > self.period.start)
        expected = loss.ramped_mw(
            last_good_mw, claimed.level_mw, claimed.ramp_mw_per_minute, minutes
        )
        return ((end, mw, next(expected)) for end, mw in actual)

    def _metered(self, unit: str) -> Readings:
        """From the last whole interval before the error."""
        last_good = loss.trading_interval_end(self.period.start + timedelta.resolution) - INTERVAL
        ends = (last_good + number * INTERVAL for number in count())
        return ((end, self._metered_mw(unit, end)) for end in ends)

    def _metered_mw(self, unit: str, end: datetime) -> Decimal:
        day, interval = _interval(end)
        metered = self.metered.get(day)
        if metered is None or unit not in metered.units:
            raise _NotYet
        return metered.units[unit].sent_out_mwh[interval - 1] / HOURS_PER_INTERVAL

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
