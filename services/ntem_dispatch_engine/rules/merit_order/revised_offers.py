"""The tests that a Revised Offer must pass (Generator Offer Procedure 5.5.2 and 5.5.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ntem_common.errors import Fault
from ntem_common.events.offers import GeneratorOfferReceived
from ntem_common.events.pricing import IntervalPrice
from ntem_common.market.offer_book import OfferBook
from ntem_common.market.time import INTERVALS, interval_start
from ntem_dispatch_engine.rules.merit_order.conditions import Past
from ntem_dispatch_engine.rules.merit_order.market_day import MarketDay, generators
from ntem_dispatch_engine.rules.merit_order.schedule import Dispatch, schedule

NO_PRICE_RISE = "Generator Offer Procedure 5.5.2"
ONE_GENERATOR = "Generator Offer Procedure 5.5.3"


@dataclass(frozen=True)
class Run:
    """A pre-dispatch run. Two of them differ only in their offers."""

    plan: Sequence[Dispatch]
    prices: Sequence[IntervalPrice]

    @classmethod
    def of(cls, market: MarketDay, book: OfferBook, past: Past) -> "Run":
        plan = list(schedule(market.conditions(book), market.policy, past))
        return cls(plan, market.prices(book, plan, past.running).prices)


def faults(
    market: MarketDay, book: OfferBook, offer: GeneratorOfferReceived, past: Past
) -> Iterator[Fault]:
    """The faults name intervals and no prices, which would show a rival's offer."""
    remaining = [i for i in INTERVALS if interval_start(market.day, i) >= offer.counts_from]
    without, with_it = Run.of(market, book, past), Run.of(market, book.including(offer), past)
    dearer = [i for i in remaining if with_it.prices[i - 1].price > without.prices[i - 1].price]
    if dearer:
        cause = f"would raise the pre-dispatch price in intervals {', '.join(map(str, dearer))}"
        yield Fault("", cause, NO_PRICE_RISE)
    forced_out = [interval for interval in remaining if market.tripped(interval)]
    alone = len(generators(market.register)) == 1
    if alone and forced_out and not any(_low_at_margin(market, without, i) for i in forced_out):
        cause = "the forced outage puts no low-capacity unit at the margin, or next in line"
        yield Fault("", cause, ONE_GENERATOR)


def _low_at_margin(market: MarketDay, run: Run, interval: int) -> bool:
    """The marginal unit is the one that sets the price, or the dearest that is on line."""
    done = run.plan[interval - 1]
    dearest = max(done.lineup.plants, key=lambda plant: plant.terms.price(2), default=None)
    at_margin = (run.prices[interval - 1].set_by, dearest and dearest.name, done.next_in_line)
    return any(
        market.register.units[unit].base_max_mw < market.policy.parameters.low_capacity_mw
        for unit in at_margin
        if unit
    )
