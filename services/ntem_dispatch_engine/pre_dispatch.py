"""From the market's events to a commitment problem, and from its schedule to a pre-dispatch."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from hashlib import sha256
from itertools import takewhile

from ntem_common.costs import Costs
from ntem_common.events import Event
from ntem_common.events.dispatch import ForecastIssued, PreDispatchPublished, Reason, UnitPlan
from ntem_common.events.offers import GateClosed
from ntem_common.events.standing import Technology, UnitRegistered, Zone
from ntem_common.market_time import DAY, INTERVALS, interval_start, whole_intervals
from ntem_common.money import cents, rounded
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_common.register import Register
from ntem_common.runtime import History, Now
from ntem_common.submissions import Book
from ntem_dispatch_engine.problem import TOLERANCE_MW, Offer, Problem, Schedule, Unit, cost, faults
from ntem_dispatch_engine.reasons import forecast_cost, reason


def plan_day(history: History, day: date, _: Now) -> Iterator[Event]:
    """A pre-dispatch is due after gate closure, and again when what it rests on changes."""
    problem, current = problem_of(history, day), history.latest(PreDispatchPublished, day)
    if problem and (current is None or current.inputs_sha256 != _digest(problem)):
        from ntem_dispatch_engine.commitment import commit

        yield from _published(Register(history, day), problem, commit(problem)).succeeding(current)


def check_plan(history: History, day: date, _: Now, plans: Sequence[Event]) -> Iterator[str]:
    """A recorded schedule must be feasible, and cost what it says."""
    problem = problem_of(history, day)
    for plan in plans:
        assert isinstance(plan, PreDispatchPublished)
        if problem is None or plan.inputs_sha256 != _digest(problem):
            yield "the pre-dispatch does not rest on the inputs that it had seen"
            continue
        schedule = _schedule(plan.units)
        yield from faults(problem, schedule)
        if abs(cost(problem, schedule) - float(plan.cost)) > 0.01:
            yield f"the schedule costs {cost(problem, schedule):.2f}, not {plan.cost}"


def problem_of(history: History, day: date) -> Problem | None:
    register, forecasts = Register(history, day), history.by_key(ForecastIssued, day)
    parameters = register.parameters(DispatchParameters)
    scheduled = register.rules and register.rules.central_commitment and parameters.scheduling
    if not scheduled or not history.latest(GateClosed, day) or Zone.DARWIN not in forecasts:
        return None
    book = Book.of(history, day)
    active = [book.active_at(interval_start(day, interval)) for interval in INTERVALS]
    before = history.latest(PreDispatchPublished, day - DAY)
    south = forecasts.get(Zone.KATHERINE)
    return Problem(
        units=tuple(
            _unit(unit, [each[name].costs for each in active], forecasts.get(name), before)
            for name, unit in register.units.items()
            if name in active[0] and unit.technology is not Technology.BATTERY
        ),
        darwin_mw=tuple(map(float, forecasts[Zone.DARWIN].mw)),
        south_mw=tuple(map(float, south.mw if south else [0] * len(INTERVALS))),
        reserve_mw=float(parameters.spinning_reserve_mw),
        min_frame_units=parameters.min_frame_units,
        line_limit_mw=float(parameters.line_limit_mw),
    )


def _unit(
    unit: UnitRegistered,
    costs: Sequence[Costs],
    forecast: ForecastIssued | None,
    day_before: PreDispatchPublished | None,
) -> Unit:
    solar = unit.technology is Technology.SOLAR
    offers = []
    for t, each in enumerate(costs):
        max_mw = min(each.capacity_mw, forecast.mw[t]) if forecast else each.capacity_mw
        if max_mw < unit.min_stable_mw or (solar and not forecast):
            max_mw = Decimal(0)
        bands = tuple((float(band.mw), float(band.cost)) for band in each.bands)
        offers.append(
            Offer(float(unit.min_stable_mw), float(max_mw), bands, float(each.start_cost))
        )
    before = day_before.units.get(unit.unit) if day_before else None
    return Unit(
        name=unit.unit,
        south=unit.zone is Zone.KATHERINE,
        frame=unit.frame,
        holds_reserve=not solar,
        offers=tuple(offers),
        min_run=max(whole_intervals(costs[0].min_run_minutes), 1),
        on_for=len(list(takewhile(bool, reversed(before.on)))) if before else None,
    )


def _published(register: Register, problem: Problem, solved: Schedule) -> PreDispatchPublished:
    periods = range(len(INTERVALS))
    units = {
        unit.name: UnitPlan(
            on=tuple(solved.on[unit.name]),
            mw=tuple(rounded(Decimal(mw), 3) for mw in solved.mw[unit.name]),
            reasons=tuple(reason(problem, solved, unit, t) for t in periods),
        )
        for unit in problem.units
    }
    schedule = _schedule(units)
    unconstrained_costs = (
        [
            forecast_cost(unit, schedule, t) / float(register.unit_mlf(unit.name))
            for unit in problem.units
            if schedule.mw[unit.name][t] > TOLERANCE_MW
            and units[unit.name].reasons[t] is Reason.ENERGY
        ]
        for t in periods
    )
    return PreDispatchPublished(
        day=register.day,
        inputs_sha256=_digest(problem),
        units=units,
        demand_mw=tuple(
            rounded(Decimal(problem.darwin_mw[t] + problem.south_mw[t]), 3) for t in periods
        ),
        prices=tuple(cents(Decimal(max(costs, default=0.0))) for costs in unconstrained_costs),
        cost=cents(Decimal(cost(problem, schedule))),
    )


def _schedule(units: dict[str, UnitPlan]) -> Schedule:
    return Schedule(
        on={name: plan.on for name, plan in units.items()},
        mw={name: list(map(float, plan.mw)) for name, plan in units.items()},
    )


def _digest(problem: Problem) -> str:
    return sha256(repr(problem).encode()).hexdigest()
