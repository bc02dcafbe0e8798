"""One interval's dispatch, and a day of them. Pre-dispatch and dispatch are the same rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from ntem_common.events.dispatch import EquationResult, Reason
from ntem_common.market.money import ZERO
from ntem_common.market.time import INTERVALS_PER_DAY
from ntem_common.market.unit_offers import FastStart, SelfCommitment
from ntem_dispatch_engine.rules.merit_order import storage
from ntem_dispatch_engine.rules.merit_order.conditions import (
    Charge,
    Conditions,
    OfferedUnit,
    Past,
    Policy,
)
from ntem_dispatch_engine.rules.merit_order.energy import share
from ntem_dispatch_engine.rules.merit_order.equations import TOLERANCE
from ntem_dispatch_engine.rules.merit_order.fast_start import FastStarts, carried_into
from ntem_dispatch_engine.rules.merit_order.lineup import Lineup
from ntem_dispatch_engine.rules.merit_order.off_loading import relieved
from ntem_dispatch_engine.rules.merit_order.recommitting import within_equations


@dataclass(frozen=True)
class Dispatch:
    lineup: Lineup
    mw: dict[str, Decimal]
    """By running unit."""
    constrained: dict[str, Reason]
    """The running units that are held on, up or down for something other than price."""
    next_in_line: str | None
    """The fast-start unit that would be started next."""
    equations: tuple[EquationResult, ...]
    charges: Mapping[str, Charge] = field(default_factory=dict)
    """By battery."""


def schedule(day: Sequence[Conditions], policy: Policy, past: Past) -> Iterator[Dispatch]:
    """Dispatch each interval in turn."""
    for index, conditions in enumerate(day):
        batteries = conditions.batteries.items()
        held = {name: storage.opening_mwh(each, past.charges.get(name)) for name, each in batteries}
        limited = storage.within_charge(conditions, held) if held else conditions
        done = dispatch(limited, FastStarts(policy, past, day[index + 1 :]))
        charges = {n: storage.closing(each, held[n], done.mw.get(n, ZERO)) for n, each in batteries}
        past = past.then(conditions.interval, done.mw).leaving(charges)
        yield replace(done, charges=charges) if charges else done


def dispatch(conditions: Conditions, fast_starts: FastStarts) -> Dispatch:
    policy, past = fast_starts.policy, fast_starts.past
    plants = {
        name: _ramping(plant, conditions.interval, past)
        for name, plant in conditions.plants.items()
    }
    lineup = carried_into(replace(conditions, plants=plants), past.running)
    lineup = fast_starts.in_merit(fast_starts.secured(lineup))
    lineup = relieved(fast_starts.trimmed(lineup), fast_starts)
    lineup, shared = within_equations(lineup, fast_starts)
    running = {name: mw for name, mw in shared.mw.items() if mw}
    reasons = _feeding_steam(lineup, policy, shared.mw)
    reasons |= _held_by_the_line(lineup, policy) | _held_on(lineup, shared.mw) | shared.held
    reasons |= {plant.name: plant.held_for for plant in lineup.plants if plant.held_for}
    waiting = (block.plant.name for block in fast_starts.merit_order(lineup) if not block.band3)
    return Dispatch(
        lineup,
        running,
        {name: reasons[name] for name in running if name in reasons},
        next(waiting, None),
        shared.results,
    )


def _ramping(plant: OfferedUnit, interval: int, past: Past) -> OfferedUnit:
    """A self-committed unit averages half of band 1 as it comes on and as it goes off (9.11).

    One that is offered to the end of the day is left running, for the next day's offer to decide.
    """
    terms = plant.terms
    if not isinstance(terms, SelfCommitment) or not terms.band1_mw:
        return plant
    comes_on = interval == terms.sync_interval and plant.name not in past.running
    if comes_on or interval == terms.desync_interval != INTERVALS_PER_DAY:
        return replace(plant, min_mw=plant.min_mw / 2, available_mw=plant.min_mw / 2)
    return plant


def _feeding_steam(
    lineup: Lineup, policy: Policy, output: Mapping[str, Decimal]
) -> dict[str, Reason]:
    """The turbines that give more than their price earns them, so that steam can run."""
    if not lineup.feeds:
        return {}
    steam = {each.steam: lineup.conditions.plants[each.steam] for each in lineup.feeds}
    fixed = {
        name: replace(e, min_mw=output[name], available_mw=output[name], combined_cycle=None)
        for name, e in steam.items()
    }
    untied = replace(lineup.conditions, feeds=(), plants={**lineup.conditions.plants, **fixed})
    band3 = lineup.band3 | fixed.keys()
    by_price = share(replace(lineup, conditions=untied, band3=band3), policy, untied.line_limit_mw)
    turbines = (name for each in lineup.feeds for name in each.turbines)
    return {name: Reason.SECURITY for name in turbines if output[name] > by_price[name] + TOLERANCE}


def _held_by_the_line(lineup: Lineup, policy: Policy) -> dict[str, Reason]:
    """The southern units that would run differently if the line had no limit."""
    system = lineup.conditions
    output = share(lineup, policy, system.line_limit_mw)
    south = [plant.name for plant in lineup.plants if plant.south]
    if abs(sum((output[name] for name in south), ZERO) - system.south_mw) < system.line_limit_mw:
        return {}
    free = share(lineup, policy, system.demand_mw)
    return {name: Reason.NETWORK_SUPPORT for name in south if free[name] != output[name]}


def _held_on(lineup: Lineup, output: dict[str, Decimal]) -> dict[str, Reason]:
    """The fast-start units that sit at minimum load, and would be off but for security."""
    idling = [
        plant
        for plant in lineup.plants
        if isinstance(plant.terms, FastStart)
        and output[plant.name] == lineup.ranges[plant.name].low_mw
    ]
    reasons, for_energy = {}, lineup
    for plant in sorted(idling, key=lambda plant: -plant.terms.price(2)):
        without, rest = lineup.stopping(plant.name), for_energy.stopping(plant.name)
        if without.frames_short > lineup.frames_short:
            reasons[plant.name] = Reason.INERTIA
        elif without.south_short_mw > lineup.south_short_mw:
            reasons[plant.name] = Reason.NETWORK_SUPPORT
        elif without.short_mw > lineup.short_mw and rest.energy_short_mw <= lineup.energy_short_mw:
            reasons[plant.name], for_energy = Reason.RESERVE, rest
    return reasons
