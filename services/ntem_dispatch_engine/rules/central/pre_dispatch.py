"""A run of the rolling horizon, published as the pre-dispatch of each day that it reaches."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from math import inf
from typing import TypeVar

from ntem_common.events.dispatch import (
    Action,
    BrokenLimit,
    CommitmentRun,
    Limit,
    PreDispatchPublished,
    Reason,
    UnitPlan,
)
from ntem_common.market.money import ZERO
from ntem_common.market.time import (
    INTERVAL,
    INTERVALS,
    INTERVALS_PER_DAY,
    interval_start,
    whole_intervals,
)
from ntem_common.parameters.pricing import PricingParameters
from ntem_dispatch_engine.rules.central import reports
from ntem_dispatch_engine.rules.central.checker import Audit, Course, Outcome
from ntem_dispatch_engine.rules.central.contradictions import broken_limits, reconciled
from ntem_dispatch_engine.rules.central.forecast_price import PlannedUnit, forecast_prices
from ntem_dispatch_engine.rules.central.horizon import HOURS, DispatchDay, Horizon
from ntem_dispatch_engine.rules.central.premises import premises
from ntem_dispatch_engine.rules.central.problem import Problem, Unit
from ntem_dispatch_engine.rules.central.recommitment import CommitmentDue
from ntem_dispatch_engine.rules.central.steam import as_fed

T = TypeVar("T")
IDLE = UnitPlan(
    on=(False,) * INTERVALS_PER_DAY,
    mw=(ZERO,) * INTERVALS_PER_DAY,
    reasons=(Reason.ENERGY,) * INTERVALS_PER_DAY,
)
EXPLANATIONS = {
    Limit.MAX_RUN: "runs beyond its maximum run time, since it cannot ramp down any sooner",
    Limit.AVAILABILITY: "changes its technology, so it is left out until that day's own run",
}


def commitment_problem(horizon: Horizon, now: datetime, reconcile: bool = True) -> Problem:
    problem, decided_at = horizon.problem(), min(now, horizon.slots[0].start)
    units = (_with_notice(horizon, unit, decided_at) for unit in problem.units)
    problem = replace(problem, units=tuple(units))
    overrun_cost = float(horizon.parameters.overrun_cost)
    return as_fed(reconciled(problem, overrun_cost) if reconcile else problem)


def _with_notice(horizon: Horizon, unit: Unit, decided_at: datetime) -> Unit:
    """A unit cannot start within its start time, unless the last run had already called it."""
    offers = list(unit.offers)
    for t, conditions in enumerate(horizon.conditions):
        slot, costs = conditions.slot, conditions.costs.get(unit.name)
        if costs is None:
            continue
        earlier = conditions.day.plan
        called = earlier and earlier.units.get(unit.name, IDLE).on[slot.interval - 1]
        if called or slot.start >= decided_at + whole_intervals(costs.start_minutes) * INTERVAL:
            break
        offers[t] = replace(offers[t], can_start=False)
    return replace(unit, offers=tuple(offers))


def published_plans(
    due: CommitmentDue, outcome: Outcome, reasons: Sequence[Mapping[str, Reason]]
) -> Iterator[PreDispatchPublished]:
    horizon, audit = due.horizon, outcome.audit
    cost, operating_costs = audit.cost(), audit.operating_costs()
    run = CommitmentRun(
        starts=horizon.slots[0].start,
        ends=horizon.slots[-1].start + INTERVAL,
        causes=due.causes,
        inputs=due.inputs,
        premises=premises(horizon),
        method=outcome.method,
        cost=reports.dollars(cost),
        bound=reports.dollars(min(outcome.bound, cost)) if outcome.bound > -inf else None,
        note=outcome.note,
        broken=tuple(_broken(horizon, audit)),
    )
    for day in dict.fromkeys(slot.day for slot in horizon.slots):
        periods = [t for t, slot in enumerate(horizon.slots) if slot.day == day]
        earlier = horizon.days[day].plan
        units = {
            name: _unit_plan(
                audit.courses[name], periods, reasons, earlier.units.get(name) if earlier else None
            )
            for name in horizon.days[day].register.units
        }
        states = [
            reports.system_state(horizon.conditions[t], audit, t).without_slack() for t in periods
        ]
        system = _after(earlier.system if earlier else None, states, states[0])
        yield PreDispatchPublished(
            day=day,
            version=earlier.version + 1 if earlier else 1,
            units=units,
            demand_mw=tuple(state.demand_mw for state in system),
            prices=forecast_prices(_planned(horizon.days[day], units, audit, periods[0])),
            cost=reports.dollars(sum(operating_costs[t] for t in periods)),
            system=system,
            run=run,
        )


def _broken(horizon: Horizon, audit: Audit) -> Iterator[BrokenLimit]:
    for name, limit, periods in broken_limits(audit):
        offers = audit.courses[name].unit.offers
        yield BrokenLimit(
            unit=name,
            limit=limit,
            start=horizon.slots[periods[0]].start,
            end=horizon.slots[periods[-1]].start + INTERVAL,
            penalty=reports.dollars(sum(offers[t].overrun_cost for t in periods) * HOURS),
            explanation=f"{name} {EXPLANATIONS[limit]}",
        )


def _after(earlier: Sequence[T] | None, rest: Sequence[T], blank: T) -> tuple[T, ...]:
    """A whole day, of which only the rest has been planned afresh."""
    past = INTERVALS_PER_DAY - len(rest)
    return (*(earlier[:past] if earlier else [blank] * past), *rest)


def _unit_plan(
    course: Course,
    periods: Sequence[int],
    reasons: Sequence[Mapping[str, Reason]],
    earlier: UnitPlan | None,
) -> UnitPlan:
    unit, earlier = course.unit, earlier or IDLE
    on = [course.on[t] if unit.commits else course.mw[t] != 0 for t in periods]
    why = [reasons[t].get(unit.name, Reason.ENERGY) for t in periods]
    stored = [reports.megawatts(course.stored_mwh[t]) for t in periods] if unit.storage else None
    return UnitPlan(
        on=_after(earlier.on, on, False),
        mw=_after(earlier.mw, [reports.megawatts(course.mw[t]) for t in periods], ZERO),
        reasons=_after(earlier.reasons, why, Reason.ENERGY),
        stored_mwh=_after(earlier.stored_mwh, stored, ZERO) if stored else None,
    )


def _planned(
    day: DispatchDay, units: Mapping[str, UnitPlan], audit: Audit, first_period: int
) -> Iterator[PlannedUnit]:
    register, parameters = day.register, day.register.parameters(PricingParameters)
    counted = [day.book.counted_at(interval_start(day.day, interval)) for interval in INTERVALS]
    opening = day.dispatched.get(1)
    for name, plan in units.items():
        if opening:
            starts = any((e.unit, e.action) == (name, Action.START) for e in opening.instructions)
        else:
            previous = audit.courses[name].previous(first_period)
            starts = previous is not None and not previous[0]
        costs = [each[name].costs if name in each else None for each in counted]
        mlf, min_load_mw = register.unit_mlf(name), register.units[name].min_stable_mw
        yield PlannedUnit(plan, costs, mlf, starts, min_load_mw, parameters, register.amendments)
