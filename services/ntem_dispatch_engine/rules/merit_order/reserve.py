"""Under `largest-unit`, the reserve that can reach the load, and what it would not cover.

Losses are reported with no relief for further frame units.
"""

from collections.abc import Collection, Iterator
from decimal import Decimal

from ntem_common.events.dispatch import Security, WorstContingency
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents, rounded
from ntem_dispatch_engine.rules.merit_order.conditions import Policy
from ntem_dispatch_engine.rules.merit_order.equations import ONE, Output, bottlenecks, shared
from ntem_dispatch_engine.rules.merit_order.lineup import Lineup
from ntem_dispatch_engine.rules.reach import Bottleneck, reachable

PLACES = 6


def reachable_mw(policy: Policy, lineup: Lineup) -> Decimal:
    """In Darwin, once demand has been shared among the lineup."""
    return _reserve_mw(lineup, shared(lineup, policy).mw)


def security(lineup: Lineup, output: Output, shortfall_cost: Decimal) -> Security:
    """A merit order commits only for its standing reserve, so any loss beyond that is reported."""
    system, flow_mw = lineup.conditions, northward_mw(lineup, output)
    worst = min(
        (each for each in _contingencies(lineup, output) if each.loss_mw > 0),
        key=lambda each: (each.margin_mw, -each.loss_mw, each.unit or ""),
        default=None,
    )
    lacking_mw = max(system.reserve_mw - lineup.reserve_mw, -worst.margin_mw if worst else 0, ZERO)
    local = (mw for name, mw in _headroom(lineup, output).items() if system.plants[name].south)
    return Security(
        worst=worst,
        shortfall_mw=lacking_mw,
        shortfall_cost=cents(lacking_mw * shortfall_cost * HOURS_PER_INTERVAL),
        katherine_at_risk_mw=max(-flow_mw - sum(local), ZERO),
    )


def _contingencies(lineup: Lineup, output: Output) -> Iterator[WorstContingency]:
    def answered(unit: str | None, loss_mw: Decimal, reserve_mw: Decimal) -> WorstContingency:
        margin_mw = reserve_mw - loss_mw
        return WorstContingency(
            unit=unit, loss_mw=loss_mw, reserve_mw=reserve_mw, margin_mw=margin_mw
        )

    for plant in lineup.plants:
        name, loss_mw = plant.name, output.get(plant.name, ZERO)
        for feed in lineup.feeds:
            if name in feed.turbines:
                others_mw = sum(output.get(each, ZERO) for each in feed.turbines if each != name)
                unfed_mw = output.get(feed.steam, ZERO) - feed.ratio * others_mw
                loss_mw += rounded(max(unfed_mw, ZERO), PLACES)
        yield answered(name, loss_mw, _reserve_mw(lineup, output, {name}, plant.south))
    south = {plant.name for plant in lineup.plants if plant.south}
    yield answered(None, northward_mw(lineup, output), _reserve_mw(lineup, output, south))


def _reserve_mw(
    lineup: Lineup, output: Output, lost: Collection[str] = (), south: bool = False
) -> Decimal:
    """What the other units could deliver to one zone."""
    system, flow_mw = lineup.conditions, northward_mw(lineup, output)
    far = {plant.name: ONE for plant in lineup.plants if plant.south != south}
    limits = [Bottleneck(far, system.line_limit_mw + (flow_mw if south else -flow_mw))]
    limits += bottlenecks(lineup, {name: output.get(name, ZERO) for name in lineup.ranges}, south)
    rooms = {name: mw for name, mw in _headroom(lineup, output).items() if name not in lost}
    return rounded(sum(reachable(rooms, limits).values(), ZERO), PLACES)


def _headroom(lineup: Lineup, output: Output) -> dict[str, Decimal]:
    holders = (plant.name for plant in lineup.plants if lineup.holds_reserve(plant))
    return {name: lineup.ranges[name].high_mw - output.get(name, ZERO) for name in holders}


def northward_mw(lineup: Lineup, output: Output) -> Decimal:
    system = lineup.conditions
    south_mw = sum((output.get(each.name, ZERO) for each in lineup.plants if each.south), ZERO)
    return max(min(south_mw - system.south_mw, system.line_limit_mw), -system.line_limit_mw)
