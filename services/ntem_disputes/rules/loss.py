"""A generator's loss from a scheduling error (2008 joint submission, paragraphs 75 to 79)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import count, groupby

from ntem_common.events.disputes import IntervalLoss, LossStep, Share, UnitLoss
from ntem_common.market.money import ZERO, Exact, cents, mwh, rounded
from ntem_common.market.time import INTERVAL, interval_end, interval_of, trading_day
from ntem_common.values import DollarsPerMwh, LossFactor, Value

CLAUSE = "Joint Submission to the Dispute Resolution Panel (2008), paragraphs 75 to 79 and 92"

Price = Callable[[datetime], Exact]
"""The published price, in $/MWh, of the trading interval that ends at a time."""


class LossTerms(Value):
    unit: str
    loss_factor: LossFactor
    auxiliary_share: Share
    fuel_cost: DollarsPerMwh


@dataclass(frozen=True)
class Period:
    """The declared period, and the time beyond which no loss runs on."""

    start: datetime
    end: datetime
    horizon: datetime

    @property
    def last_day(self) -> date:
        return trading_day(self.horizon - INTERVAL / 2)

    def meets(self, other: "Period") -> bool:
        """Whether the two losses could count the same trading interval."""
        return self.start < other.horizon + INTERVAL and other.start < self.horizon + INTERVAL


def ramped_mw(
    last_good_mw: Decimal, level_mw: Decimal, ramp_mw_per_minute: Decimal, minutes: int
) -> Iterator[Decimal]:
    """Expected output in each interval after the last good one (paragraph 76).

    >>> from itertools import islice
    >>> [int(mw) for mw in islice(ramped_mw(Decimal(15), Decimal(34), Decimal(2), 5), 3)]
    [25, 34, 34]
    """
    for step in count(1):
        yield min(last_good_mw + ramp_mw_per_minute * minutes * step, level_mw)


def loss_steps(
    period: Period,
    minutes: int,
    outputs: Iterable[tuple[datetime, Decimal, Decimal]],
    tolerance: Decimal = ZERO,
    instructed_mw: Callable[[datetime], Decimal | None] = lambda _: None,
) -> Iterator[LossStep]:
    """The declared period, then the intervals until actual output catches up (paragraph 78).

    `outputs` gives each interval's end, actual MW and expected MW. None is asked for needlessly.
    The first interval after the period in which the unit meets its instruction is the last.
    """

    def meets(actual_mw: Decimal, wanted_mw: Decimal | None) -> bool:
        return wanted_mw is not None and actual_mw >= wanted_mw - abs(wanted_mw) * tolerance

    length = timedelta(minutes=minutes)
    for end, actual_mw, expected_mw in outputs:
        if end <= period.start:
            continue
        in_error, caught_up = end - length < period.end, meets(actual_mw, expected_mw)
        if caught_up and not in_error:
            return
        yield LossStep(end=end, actual_mw=actual_mw, expected_mw=expected_mw, in_error=in_error)
        if end >= period.horizon or (caught_up and end >= period.end):
            return
        if not in_error and meets(actual_mw, instructed_mw(end)):
            return


def unit_loss(plant: LossTerms, minutes: int, steps: Sequence[LossStep], price: Price) -> UnitLoss:
    parts = groupby(steps, key=lambda step: (trading_interval_end(step.end), step.in_error))
    intervals = tuple(
        interval_loss(plant, end, in_error, lost_mwh(part, minutes), price(end))
        for (end, in_error), part in parts
    )
    return UnitLoss(
        unit=plant.unit,
        minutes=minutes,
        loss_factor=plant.loss_factor,
        auxiliary_share=plant.auxiliary_share,
        fuel_cost=plant.fuel_cost,
        steps=tuple(steps),
        intervals=intervals,
        within_mwh=mwh(lost_mwh((step for step in steps if step.in_error), minutes)),
        after_mwh=mwh(lost_mwh((step for step in steps if not step.in_error), minutes)),
        loss=cents(sum((each.loss for each in intervals), ZERO)),
    )


def lost_mwh(steps: Iterable[LossStep], minutes: int) -> Fraction:
    reduction_mw = sum((step.expected_mw - step.actual_mw for step in steps), ZERO)
    return Fraction(reduction_mw) * minutes / 60


def interval_loss(
    plant: LossTerms, end: datetime, in_error: bool, generated_mwh: Fraction, price: Exact
) -> IntervalLoss:
    """Price x (expected - actual), after auxiliary use and losses, less avoided fuel (77)."""
    at_node_mwh = generated_mwh * Fraction(1 - plant.auxiliary_share) * Fraction(plant.loss_factor)
    revenue = cents(at_node_mwh * Fraction(price))
    avoided_fuel = cents(generated_mwh * Fraction(plant.fuel_cost))
    return IntervalLoss(
        end=end,
        in_error=in_error,
        lost_mwh=mwh(generated_mwh),
        price=cents(price) if cents(price) == price else rounded(price, 6),
        revenue=revenue,
        avoided_fuel=avoided_fuel,
        loss=cents(revenue - avoided_fuel),
    )


def mean_price(prices: Sequence[Decimal]) -> Fraction:
    """A trading interval's price, from those of its dispatch intervals (paragraph 30)."""
    return Fraction(sum(prices, ZERO)) / len(prices)


def trading_interval_end(end: datetime) -> datetime:
    """The end of the trading interval that holds the dispatch interval ending at a time."""
    within = end - timedelta.resolution
    day = trading_day(within)
    return interval_end(day, interval_of(day, within))
