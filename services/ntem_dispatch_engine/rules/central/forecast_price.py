"""The Balancing Price that a day's plan implies (Functional Specification 3.4 and 4.7.5)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby

from ntem_common.events.dispatch import Reason, UnitPlan
from ntem_common.market.costs import Costs
from ntem_common.market.limits import PriceLimits
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.time import INTERVALS_PER_DAY
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments
from ntem_common.parameters.pricing import PricingParameters

PERIODS = range(INTERVALS_PER_DAY)


@dataclass(frozen=True)
class PlannedUnit:
    plan: UnitPlan
    costs: Sequence[Costs | None]
    """Those that count in prices."""
    mlf: Decimal
    starts_the_day: bool
    """If it runs in the first interval, it was started for it."""
    min_load_mw: Decimal = ZERO
    parameters: PricingParameters = field(default_factory=PricingParameters)
    amendments: Amendments = UNAMENDED

    def marginal_costs(self) -> Iterator[tuple[int, Decimal]]:
        """In each period in which it may set the price: variable cost, and its start spread."""
        mw, limits = self.plan.mw, PriceLimits.of(self.parameters, self.amendments)
        for block in (list(run) for on, run in groupby(PERIODS, lambda t: mw[t] > 0) if on):
            block_mw = sum((mw[t] for t in block), ZERO)
            started = self.plan.stored_mwh is None and (block[0] > 0 or self.starts_the_day)
            for t in block:
                if (costs := self.costs[t]) and self.plan.reasons[t] is Reason.ENERGY:
                    block_mwh = max(block_mw, self._least_block_mw(costs)) * HOURS_PER_INTERVAL
                    start = self._start_cost(block[0], costs) / block_mwh if started else ZERO
                    cost = (costs.band_holding(mw[t])[1].cost + start) / self.mlf
                    yield t, limits.held(cents(cost))

    def _least_block_mw(self, costs: Costs) -> Decimal:
        if Amendment.COST_LIMITS not in self.amendments:
            return costs.bands[0].mw
        return max(costs.bands[0].mw, self.min_load_mw) * self.parameters.min_block_intervals

    def _start_cost(self, started_in: int, active: Costs) -> Decimal:
        if Amendment.SUNK_START_COST not in self.amendments:
            return active.start_cost
        return then.start_cost if (then := self.costs[started_in]) else ZERO


def forecast_prices(units: Iterable[PlannedUnit]) -> tuple[Decimal, ...]:
    """With no unit to set it, a price is the nearest earlier one, else the nearest later."""
    highest: dict[int, Decimal] = {}
    for unit in units:
        for t, cost in unit.marginal_costs():
            highest[t] = max(cost, highest.get(t, cost))
    price = highest[min(highest)] if highest else cents(0)
    return tuple(price := highest.get(t, price) for t in PERIODS)
