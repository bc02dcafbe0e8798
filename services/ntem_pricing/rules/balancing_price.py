"""The Balancing Price: the highest cost of any unconstrained unit that sent out energy."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from ntem_common.events.offers import DefaultOfferReceived
from ntem_common.events.pricing import IntervalPrice, UnitCost, WhyNot
from ntem_common.market.costs import Costs
from ntem_common.market.limits import PriceLimits
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.price_setting import Candidate, DayPrices, highest, pricing_mw
from ntem_common.market.submissions import Submission
from ntem_common.market.time import INTERVALS
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments
from ntem_common.parameters.pricing import PricingParameters

CLAUSE = "Functional Specification 4.7.5"


@dataclass(frozen=True)
class UnitDay:
    """What a unit did, by interval. Intervals under 1 are the end of the day before."""

    unit: str
    mlf: Decimal
    sent_out_mwh: Mapping[int, Decimal]
    submissions: Mapping[int, Submission]
    """The version active at each interval's start, at the costs that count."""
    starts: Collection[int] = ()
    constrained: Collection[int] = ()
    instructed_mw: Mapping[int, Decimal] = field(default_factory=dict)
    """The most that it was told to produce, in each interval that the engine instructed."""
    start_costs: Mapping[int, Decimal] = field(default_factory=dict)
    """By the interval that holds each start: the cost in force when it was instructed."""
    min_load_mw: Decimal = ZERO
    submitted: Mapping[int, Submission] = field(default_factory=dict)
    """The versions as they were sent, before any cost was held to its limit or its reference."""

    def produced(self, interval: int) -> bool:
        return self.sent_out_mwh.get(interval, ZERO) > 0


def blocks(unit: UnitDay) -> list[list[int]]:
    """The unbroken runs of production, cut at the trading day's edges."""
    return [list(run) for producing, run in groupby(INTERVALS, unit.produced) if producing]


def started_in(unit: UnitDay, window: int, starts: Collection[int] | None = None) -> set[int]:
    """The intervals that start instructions belong to: for each, the first producing one."""
    held_by = unit.starts if starts is None else starts
    firsts = (next(filter(unit.produced, range(at, at + window)), None) for at in held_by)
    return {interval for interval in firsts if interval is not None}


def claims(
    unit: UnitDay, parameters: PricingParameters, amendments: Amendments = UNAMENDED
) -> Iterator[Candidate]:
    """The unit's cost in each interval in which it sent out energy."""
    window = parameters.start_window_intervals
    limits = PriceLimits.of(parameters, amendments)
    for block in blocks(unit):
        block_mwh = sum((unit.sent_out_mwh[interval] for interval in block), ZERO)
        start = min(
            (at for at in unit.starts if started_in(unit, window, [at]) & {*block}), default=None
        )
        for interval in block:
            submission = unit.submissions.get(interval)
            if submission is None:
                yield Candidate(unit.unit, interval, barred=WhyNot.NO_OFFER)
                continue
            costs, sent = submission.costs, unit.submitted.get(interval, submission).costs
            average_mw = unit.sent_out_mwh[interval] / HOURS_PER_INTERVAL
            counted_mw = pricing_mw(average_mw, unit.instructed_mw.get(interval), amendments)
            number, band = costs.band_holding(counted_mw or average_mw)
            sent_cost = sent.bands[number - 1].cost
            start_cost = _start_cost(unit, start, costs, amendments)
            least_mw = costs.bands[0].mw
            if start_cost and Amendment.COST_LIMITS in amendments:
                least_mw = max(least_mw, unit.min_load_mw)
            least_mwh = least_mw * HOURS_PER_INTERVAL * parameters.min_block_intervals
            in_full = start is None or sent.start_cost == start_cost
            parts = UnitCost(
                offer_version=submission.version,
                default_offer=isinstance(submission, DefaultOfferReceived),
                average_mw=average_mw,
                band=number,
                variable_cost=band.cost,
                start_cost=start_cost,
                block_mwh=max(block_mwh, least_mwh),
                mlf=unit.mlf,
                instructed_mw=None if number == costs.band_holding(average_mw)[0] else counted_mw,
                submitted_cost=None if sent_cost == band.cost else sent_cost,
                submitted_start_cost=None if in_full else sent.start_cost,
            )
            bars = {
                WhyNot.CONSTRAINED: interval in unit.constrained,
                WhyNot.NOT_INSTRUCTED: counted_mw is None,
            }
            barred = next(filter(bars.get, bars), None)
            yield Candidate(unit.unit, interval, limits.held(marginal_cost(parts)), parts, barred)


def _start_cost(unit: UnitDay, start: int | None, active: Costs, amendments: Amendments) -> Decimal:
    if start is None:
        return ZERO
    if Amendment.SUNK_START_COST in amendments:
        return unit.start_costs.get(start, ZERO)
    return active.start_cost


def marginal_cost(parts: UnitCost) -> Decimal:
    """(Variable cost + start cost / the block's energy) / MLF, to the cent."""
    amortised_start = Fraction(parts.start_cost) / Fraction(parts.block_mwh)
    return cents((Fraction(parts.variable_cost) + amortised_start) / Fraction(parts.mlf))


def balancing_prices(
    units: Sequence[UnitDay], parameters: PricingParameters, amendments: Amendments = UNAMENDED
) -> DayPrices:
    made = (claim for unit in units for claim in claims(unit, parameters, amendments))
    return highest(made, carried)


def carried(interval: int, set_by_units: Mapping[int, IntervalPrice]) -> IntervalPrice:
    """With no unit to set it: the nearest earlier price of the day, else later, else $0."""
    earlier = [each for each in set_by_units if each < interval]
    source = max(earlier) if earlier else min(set_by_units, default=None)
    price = cents(0) if source is None else set_by_units[source].price
    return IntervalPrice(interval=interval, price=price, carried_from=source)
