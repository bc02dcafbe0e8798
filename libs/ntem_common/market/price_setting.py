"""What both kinds of price share: the dearest unit that may set one does."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby

from ntem_common.events.pricing import IntervalPrice, OfferPrice, PassedOver, UnitCost, WhyNot
from ntem_common.market.money import ZERO
from ntem_common.market.time import INTERVALS
from ntem_common.parameters.amendments import Amendment, Amendments

Unset = Callable[[int, Mapping[int, IntervalPrice]], IntervalPrice]
"""The price of an interval that no unit may set, given those that units did."""


@dataclass(frozen=True)
class Candidate:
    """A unit sent out energy in an interval, at this price if it has one."""

    unit: str
    interval: int
    price: Decimal | None = None
    parts: UnitCost | OfferPrice | None = None
    barred: WhyNot | None = None


@dataclass(frozen=True)
class DayPrices:
    prices: tuple[IntervalPrice, ...]
    passed_over: dict[str, tuple[PassedOver, ...]]

    @property
    def all_without_offers(self) -> tuple[str, ...]:
        """The units that produced, if none of them had an offer while it did."""
        reasons = {each.why for stretches in self.passed_over.values() for each in stretches}
        offered = reasons - {WhyNot.NO_OFFER} or any(each.set_by for each in self.prices)
        return () if offered else tuple(self.passed_over)


def pricing_mw(
    average_mw: Decimal, instructed_mw: Decimal | None, amendments: Amendments
) -> Decimal | None:
    """The output whose band prices a unit that produced; none if it may not set the price.

    `instructed_mw` is none in an interval that the engine did not instruct.

    >>> amended = frozenset({Amendment.INSTRUCTED_OUTPUT})
    >>> [pricing_mw(Decimal(20), told, amended) for told in (Decimal(16), Decimal(0), None)]
    [Decimal('16'), None, Decimal('20')]
    """
    if instructed_mw is None or Amendment.INSTRUCTED_OUTPUT not in amendments:
        return average_mw
    return min(average_mw, instructed_mw) if instructed_mw > 0 else None


def highest(claims: Iterable[Candidate], unset: Unset) -> DayPrices:
    """Among equal prices, the first unit by name sets the price."""
    ranked = sorted(claims, key=lambda claim: (-(claim.price or ZERO), claim.unit))
    prices: dict[int, IntervalPrice] = {}
    others: dict[str, dict[int, tuple[WhyNot, Decimal | None]]] = defaultdict(dict)
    for claim in ranked:
        interval, price = claim.interval, claim.price
        if claim.barred or price is None:
            others[claim.unit][interval] = claim.barred or WhyNot.NO_OFFER, price
        elif setter := prices.get(interval):
            why = WhyNot.CHEAPER if price < setter.price else WhyNot.LATER_NAME
            others[claim.unit][interval] = why, price
        else:
            prices[interval] = IntervalPrice(
                interval=interval, price=price, set_by=claim.unit, parts=claim.parts
            )
    return DayPrices(
        tuple(prices.get(interval) or unset(interval, prices) for interval in INTERVALS),
        {unit: tuple(_stretches(others[unit])) for unit in sorted(others)},
    )


def _stretches(reasons: Mapping[int, tuple[WhyNot, Decimal | None]]) -> Iterator[PassedOver]:
    for reason, run in groupby(INTERVALS, reasons.get):
        if reason:
            intervals = list(run)
            yield PassedOver(first=intervals[0], last=intervals[-1], why=reason[0], price=reason[1])
