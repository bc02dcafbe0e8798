"""A run of the rolling horizon, published as the pre-dispatch of each day that it reaches."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from math import inf
from typing import TypeVar

from ntem_common.events import Event
from ntem_common.events.dispatch import (
    Action,
    Cause,
    CommitmentRun,
    PreDispatchPublished,
    Reason,
    UnitPlan,
)
from ntem_common.market_time import (
    INTERVAL,
    INTERVALS,
    INTERVALS_PER_DAY,
    interval_start,
    whole_intervals,
)
from ntem_common.money import ZERO
from ntem_common.runtime import History, Now
from ntem_dispatch_engine import reports
from ntem_dispatch_engine.forecast_price import PlannedUnit, forecast_prices
from ntem_dispatch_engine.horizon import Day, Horizon
from ntem_dispatch_engine.optimiser import scheduler
from ntem_dispatch_engine.optimiser.checker import Audit, Course
from ntem_dispatch_engine.optimiser.problem import Limits, Problem, Unit
from ntem_dispatch_engine.recommitment import Occasion, occasion

T = TypeVar("T")

SAFEGUARD_SECONDS = 300
IDLE = UnitPlan(
    on=(False,) * INTERVALS_PER_DAY,
    mw=(ZERO,) * INTERVALS_PER_DAY,
    reasons=(Reason.ENERGY,) * INTERVALS_PER_DAY,
)


def plan_horizon(history: History, day: date, now: Now) -> Iterator[Event]:
    if not (due := occasion(history, day, now.time)):
        return
    horizon, parameters = due.horizon, due.horizon.parameters
    gap = parameters.commitment_gap if Cause.HORIZON in due.causes else parameters.recommitment_gap
    limits = Limits(float(gap), parameters.commitment_steps, SAFEGUARD_SECONDS)
    outcome = scheduler.commit(_problem(horizon, now.time), limits)
    reasons = [
        reports.logged_reasons(conditions, outcome.audit, t)
        for t, conditions in enumerate(horizon.conditions)
    ]
    yield from _published(due, outcome, reasons)


def check_plan(history: History, day: date, now: Now, events: Sequence[Event]) -> Iterator[str]:
    """A recorded schedule must have been due, be feasible, and have the figures that it implies."""
    if not (due := occasion(history, day, now.time)):
        yield "no commitment run was due"
        return
    slots = due.horizon.slots
    plans = {each.day: each for each in events if isinstance(each, PreDispatchPublished)}
    states = {planned: plan.system for planned, plan in plans.items() if plan.system}
    if states.keys() != {slot.day for slot in slots} or not (run := plans[day].run):
        yield "the pre-dispatch does not cover the horizon"
        return
    problem = _problem(due.horizon, now.time)
    units = {
        unit.name: [(plans[d].units.get(unit.name, IDLE), i - 1) for d, i in slots]
        for unit in problem.units
    }
    audit = reports.recorded_schedule(
        problem,
        {name: [plan.on[t] for plan, t in course] for name, course in units.items()},
        {name: [plan.mw[t] for plan, t in course] for name, course in units.items()},
        [states[d][i - 1] for d, i in slots],
    )
    yield from audit.faults()
    reasons = [{name: p.reasons[i - 1] for name, p in plans[d].units.items()} for d, i in slots]
    bound = -inf if run.bound is None else float(run.bound)
    outcome = scheduler.Outcome(audit, run.method, bound, run.note)
    yield from reports.disagreements(events, list(_published(due, outcome, reasons)))


def _problem(horizon: Horizon, now: datetime) -> Problem:
    problem, decided_at = horizon.problem(), min(now, horizon.slots[0].start)
    units = (_with_notice(horizon, unit, decided_at) for unit in problem.units)
    return replace(problem, units=tuple(units))


def _with_notice(horizon: Horizon, unit: Unit, decided_at: datetime) -> Unit:
    """A unit cannot start within its start time, unless the last run had already called it."""
    offers = list(unit.offers)
    for t, conditions in enumerate(horizon.conditions):
        slot, costs = conditions.slot, conditions.costs.get(unit.name)
        if costs is None:
            continue
        earlier = horizon.days.history.latest(PreDispatchPublished, slot.day)
        called = earlier and earlier.units.get(unit.name, IDLE).on[slot.interval - 1]
        if called or slot.start >= decided_at + whole_intervals(costs.start_minutes) * INTERVAL:
            break
        offers[t] = replace(offers[t], can_start=False)
    return replace(unit, offers=tuple(offers))


def _published(
    due: Occasion, outcome: scheduler.Outcome, reasons: Sequence[Mapping[str, Reason]]
) -> Iterator[PreDispatchPublished]:
    horizon, audit = due.horizon, outcome.audit
    cost, operating_costs = audit.cost(), audit.operating_costs()
    run = CommitmentRun(
        starts=horizon.slots[0].start,
        ends=horizon.slots[-1].start + INTERVAL,
        causes=due.causes,
        inputs=due.inputs,
        method=outcome.method,
        cost=reports.dollars(cost),
        bound=reports.dollars(min(outcome.bound, cost)) if outcome.bound > -inf else None,
        note=outcome.note,
    )
    for day in dict.fromkeys(slot.day for slot in horizon.slots):
        periods = [t for t, slot in enumerate(horizon.slots) if slot.day == day]
        earlier = horizon.days.history.latest(PreDispatchPublished, day)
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
    day: Day, units: Mapping[str, UnitPlan], audit: Audit, first_period: int
) -> Iterator[PlannedUnit]:
    active = [day.book.active_at(interval_start(day.day, interval)) for interval in INTERVALS]
    opening = day.dispatched.get(1)
    for name, plan in units.items():
        if opening:
            starts = any((e.unit, e.action) == (name, Action.START) for e in opening.instructions)
        else:
            previous = audit.courses[name].previous(first_period)
            starts = previous is not None and not previous[0]
        costs = [each[name].costs if name in each else None for each in active]
        yield PlannedUnit(plan, costs, day.register.unit_mlf(name), starts)
