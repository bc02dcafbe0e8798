"""Capacity bought for retailers that are short (Functional Specification 3.2, 4.1.4, 4.1.5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ntem_capacity.rules.holdings import Holdings, net_bought_mw, total
from ntem_capacity.rules.plant import mw
from ntem_capacity.rules.requirement import pro_rata
from ntem_common.errors import Fault
from ntem_common.events.base import in_force, turning_points
from ntem_common.events.capacity import CapacityContractRegistered, Position
from ntem_common.events.settlement import Charge
from ntem_common.market.money import ZERO, allocate, cents
from ntem_common.market.time import DAY
from ntem_common.values import EARLIEST_DAY

CLAUSE = "Functional Specification 4.1.4"

Megawatts = Mapping[str, Decimal]


@dataclass(frozen=True)
class Trade:
    bought_mw: Megawatts = field(default_factory=dict)
    sold_mw: Megawatts = field(default_factory=dict)

    @classmethod
    def clearing(cls, needs_mw: Megawatts, offers_mw: Megawatts) -> "Trade":
        """As much as both sides have. The longer side is scaled down pro rata."""
        traded_mw = min(total(needs_mw), total(offers_mw))
        return cls(pro_rata(traded_mw, needs_mw), pro_rata(traded_mw, offers_mw))

    def then(self, other: "Trade") -> "Trade":
        return Trade(plus(self.bought_mw, other.bought_mw), plus(self.sold_mw, other.sold_mw))

    def charges(self, line: str, price_per_mw: Decimal, clause: str) -> Iterator[Charge]:
        """Buyers pay exactly what sellers are paid."""
        dollars = cents(total(self.bought_mw) * price_per_mw)
        sides = {"bought": (-dollars, self.bought_mw), "sold": (dollars, self.sold_mw)}
        for side, (amount, volumes_mw) in sides.items():
            for name, share in allocate(amount, volumes_mw).items():
                if share:
                    yield Charge(
                        participant=name,
                        line=line,
                        account=side,
                        amount=share,
                        clause=clause,
                        working=f"{volumes_mw[name]} MW x ${price_per_mw}/MW",
                    )


def plus(first: Megawatts, second: Megawatts) -> dict[str, Decimal]:
    return {name: first.get(name, ZERO) + second.get(name, ZERO) for name in {**first, **second}}


def excess(first: Megawatts, second: Megawatts) -> dict[str, Decimal]:
    """By how much each of the first is above the second, if at all."""
    return {name: max(each - second.get(name, ZERO), ZERO) for name, each in first.items()}


def positions(obligations_mw: Megawatts, held_mw: Megawatts, trade: Trade) -> dict[str, Position]:
    shortfalls_mw = excess(obligations_mw, plus(held_mw, trade.bought_mw))
    return {
        name: Position(
            obligation_mw=mw(obligation_mw),
            held_mw=mw(held_mw[name]),
            bought_mw=mw(trade.bought_mw.get(name, ZERO)),
            shortfall_mw=mw(shortfalls_mw[name]),
        )
        for name, obligation_mw in sorted(obligations_mw.items())
    }


def reliability_purchases(
    obligations_mw: Megawatts, holdings: Holdings, renewable_minimum: Decimal
) -> tuple[dict[str, Position], Trade]:
    """The Reliability Manager buys what retailers lack from uncontracted units: renewable first."""
    held_mw = {name: holdings.held_mw(name) for name in obligations_mw}
    offers_mw = holdings.uncontracted_mw()
    renewable_needs_mw = excess(
        {name: mw(each * renewable_minimum) for name, each in obligations_mw.items()},
        {name: holdings.renewable_mw(name) for name in obligations_mw},
    )
    renewable = Trade.clearing(
        renewable_needs_mw,
        {unit: each for unit, each in offers_mw.items() if holdings.accredited[unit].renewable},
    )
    rest = Trade.clearing(
        excess(obligations_mw, plus(held_mw, renewable.bought_mw)),
        excess(offers_mw, renewable.sold_mw),
    )
    trade, lacking_mw = renewable.then(rest), excess(renewable_needs_mw, renewable.bought_mw)
    return {
        name: each.model_copy(update={"shortfall_mw": max(each.shortfall_mw, lacking_mw[name])})
        for name, each in positions(obligations_mw, held_mw, trade).items()
    }, trade


def true_up(obligations_mw: Megawatts, held_mw: Megawatts, uncontracted_mw: Megawatts) -> Trade:
    """Retailers in deficit buy other retailers' surplus first, then generators' (4.1.5)."""
    deficits_mw = excess(obligations_mw, held_mw)
    among_retailers = Trade.clearing(deficits_mw, excess(held_mw, obligations_mw))
    still_short_mw = excess(deficits_mw, among_retailers.bought_mw)
    return among_retailers.then(Trade.clearing(still_short_mw, uncontracted_mw))


def actual_obligations_mw(
    requirement_mw: Decimal,
    forecast_mw: Megawatts,
    actual_mw: Megawatts,
) -> dict[str, Decimal]:
    """Each MW of actual peak demand bears what a forecast MW bore, so all may end in surplus."""
    per_mw = Fraction(requirement_mw) / Fraction(total(forecast_mw) or total(actual_mw) or 1)
    return {name: mw(per_mw * Fraction(each)) for name, each in actual_mw.items()}


Contracts = list[CapacityContractRegistered]


def back_dating(before: Contracts, after: Contracts, today: date) -> Iterator[Fault]:
    past = (day for day in turning_points([*before, *after]) if day <= today)
    if any(_volumes(before, day) != _volumes(after, day) for day in past):
        yield Fault(
            "first_day", f"a contract can be made or changed only from {today + DAY}", CLAUSE
        )


def oversold(
    terms: CapacityContractRegistered, after: Contracts, owned_mw: dict[str, Decimal]
) -> Iterator[Fault]:
    """Nobody may sell more than it has, even once a contract that it has resold is cut short."""
    for day in turning_points([*after, terms]):
        net_mw = net_bought_mw(in_force(after, day).values())[terms.unit]
        for party in (terms.seller, terms.buyer):
            if day >= terms.first_day and net_mw[party] + owned_mw.get(party, 0) < 0:
                when = f" on {day}" if day > EARLIEST_DAY else ""
                cause = f"{party} would sell more of {terms.unit} than it has{when}"
                yield Fault("mw", cause, CLAUSE)
                return


def _volumes(contracts: Contracts, day: date) -> set[tuple[str, str, str, Decimal]]:
    return {
        (each.key, each.seller, each.unit, each.mw) for each in in_force(contracts, day).values()
    }
