"""The I-NTEM Market Price: the highest offer price among the units that may set it.

Pricing applies it to what units did, and pre-dispatch to what they are expected to do.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby

from ntem_common.events.offers import DefaultGeneratorOfferReceived
from ntem_common.events.pricing import IntervalPrice, OfferPrice, WhyNot
from ntem_common.events.ramps import Direction, RampLogged
from ntem_common.market.limits import PriceLimits
from ntem_common.market.money import cents
from ntem_common.market.offer_book import OfferBook
from ntem_common.market.price_setting import Candidate, DayPrices, highest, pricing_mw
from ntem_common.market.time import INTERVALS, interval_of, interval_start
from ntem_common.market.unit_offers import FastStart, UnitOffer
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments
from ntem_common.parameters.pricing import PricingParameters

CLAUSE = "Generator Offer Procedure 9.2, 9.6 and 9.12"
EVENING = INTERVALS[28:]
"""From 18:00, when a decommitment order applies."""


@dataclass(frozen=True)
class Offered:
    """A unit's part of one version of its generator's offer."""

    terms: UnitOffer
    version: int = 1
    default: bool = False


@dataclass(frozen=True)
class UnitOutput:
    """What a unit did, by interval. Those under 1 and over 48 are in the neighbouring days."""

    unit: str
    participant: str
    average_mw: Mapping[int, Decimal]
    """Every interval that is known, with no gaps."""
    offers: Mapping[int, Offered]
    """The version active at each interval's start."""
    constrained: Collection[int] = ()
    forced_off: Collection[int] = ()
    can_regulate: bool = True
    instructed_mw: Mapping[int, Decimal] = field(default_factory=dict)
    """The most that it was told to produce, in each interval that the engine instructed."""
    ramps: Mapping[int, bool] = field(default_factory=dict)
    """Where System Control has logged a ramp: whether it excludes the unit."""

    @cached_property
    def runs(self) -> list[range]:
        spans = groupby(sorted(self.average_mw), lambda interval: self.average_mw[interval] > 0)
        runs = (list(intervals) for running, intervals in spans if running)
        return [range(run[0], run[-1] + 1) for run in runs]

    def fast_start(self, interval: int) -> FastStart | None:
        offered = self.offers.get(interval)
        return offered.terms if offered and isinstance(offered.terms, FastStart) else None


def offers_by_unit(book: OfferBook, day: date) -> dict[str, dict[int, Offered]]:
    """An interval uses the version that is active at its start."""
    by_unit: dict[str, dict[int, Offered]] = {unit: {} for unit in book.owners}
    for interval in INTERVALS:
        for unit, offer in book.by_unit(interval_start(day, interval)).items():
            default = isinstance(offer, DefaultGeneratorOfferReceived)
            by_unit[unit][interval] = Offered(offer.units[unit], offer.version, default)
    return by_unit


def market_prices(
    units: Sequence[UnitOutput], parameters: PricingParameters, amendments: Amendments = UNAMENDED
) -> DayPrices:
    """The day's prices. Where no unit may set one, it is $0."""
    held = held_by_decommitment_orders(units)
    return highest(
        (
            claim
            for unit in units
            for claim in claims(unit, held[unit.unit], parameters, amendments)
        ),
        lambda interval, _: IntervalPrice(interval=interval, price=cents(0)),
    )


def claims(
    unit: UnitOutput,
    held: Collection[int],
    parameters: PricingParameters,
    amendments: Amendments = UNAMENDED,
) -> Iterator[Candidate]:
    """The price of the band that holds the unit's output, in each interval in which it ran."""
    limits = PriceLimits.of(parameters, amendments)
    for run in unit.runs:
        whole_run_known = run[0] - 1 in unit.average_mw and run[-1] + 1 in unit.average_mw
        short = whole_run_known and len(run) <= parameters.short_run_intervals
        for interval in filter(INTERVALS.__contains__, run):
            offered, average_mw = unit.offers.get(interval), unit.average_mw[interval]
            if offered is None:
                yield Candidate(unit.unit, interval, barred=WhyNot.NO_OFFER)
                continue
            terms, fast = offered.terms, isinstance(offered.terms, FastStart)
            counted_mw = pricing_mw(average_mw, unit.instructed_mw.get(interval), amendments)
            band = terms.band_holding(counted_mw or average_mw)
            parts = OfferPrice(
                offer_version=offered.version,
                default_offer=offered.default,
                average_mw=average_mw,
                band=band,
                offer_price=terms.price(band, short),
                run_intervals=len(run) if fast else None,
                short_run=fast and short,
                instructed_mw=None if band == terms.band_holding(average_mw) else counted_mw,
            )
            bars = {
                WhyNot.CONSTRAINED: interval in unit.constrained,
                WhyNot.RAMPING: ramping(unit, run, interval, terms.band1_mw, amendments),
                WhyNot.DECOMMITMENT_ORDER: interval in held,
                WhyNot.CANNOT_REGULATE: not unit.can_regulate,
                WhyNot.NOT_INSTRUCTED: counted_mw is None,
            }
            barred = next(filter(bars.get, bars), None)
            price = limits.held(cents(parts.offer_price))
            yield Candidate(unit.unit, interval, price, parts, barred)


def ramping(
    unit: UnitOutput, run: range, interval: int, band1_mw: Decimal, amendments: Amendments
) -> bool:
    """As logged; else in the first or last interval of a run, if it averages less than band 1."""
    ends = {run[0] - 1: run[0], run[-1] + 1: run[-1]}
    if Amendment.LOGGED_RAMPS in amendments:
        if interval in unit.ramps:
            return unit.ramps[interval]
        ends = {beyond: end for beyond, end in ends.items() if beyond in unit.average_mw}
    return interval in ends.values() and unit.average_mw[interval] < band1_mw


def logged_ramps(
    ramps: Iterable[RampLogged], day: date, average_mw: Mapping[int, Decimal]
) -> dict[int, bool]:
    """A ramp belongs to the interval that holds its time or, if that has no output, the next one
    inside the run. Of two in one interval, the one that excludes the unit prevails.
    """
    logged: dict[int, bool] = {}
    for ramp in (each for each in ramps if each.excludes is not None):
        interval, inward = interval_of(day, ramp.at), 1 if ramp.direction is Direction.UP else -1
        if inward < 0 and ramp.at == interval_start(day, interval):
            interval -= 1
        if average_mw.get(interval, 0) <= 0:
            interval += inward
        logged[interval] = bool(logged.get(interval) or ramp.excludes)
    return logged


def held_by_decommitment_orders(units: Sequence[UnitOutput]) -> dict[str, set[int]]:
    """The intervals in which each unit stays on because its owner took another off first.

    When a unit in a decommitment order comes off in the evening, the owner's dearest fast-start
    unit that stays on is the one that price alone would have taken off. It may not set the price
    for the rest of its run (2020 paper, section 6).
    """
    held: dict[str, set[int]] = {unit.unit: set() for unit in units}
    stops = sorted(
        (run.stop, terms.decommitment_order, unit.unit, unit.participant, terms.long_run_price)
        for unit in units
        for run in unit.runs
        if run.stop in EVENING and {run[-1], run.stop}.isdisjoint(unit.forced_off)
        if (terms := unit.fast_start(run.stop)) and terms.decommitment_order
    )
    for interval, _, _, owner, price in stops:
        stayed_on = [
            (-terms.long_run_price, unit.unit, run.stop)
            for unit in units
            if unit.participant == owner and interval not in {*unit.constrained, *held[unit.unit]}
            if (terms := unit.fast_start(interval)) and terms.long_run_price > price
            for run in unit.runs
            if interval - 1 in run and interval in run
        ]
        if stayed_on:
            _, dearest, until = min(stayed_on)
            held[dearest].update(range(interval, until))
    return held
