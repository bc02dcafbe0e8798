"""Each interval's dispatch with the commitment fixed (Functional Specification 3.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from math import inf

from ntem_common.events import Event
from ntem_common.events.dispatch import (
    Action,
    DispatchInstructed,
    DispatchLogged,
    Instruction,
    Method,
    PreDispatchPublished,
    Reason,
)
from ntem_common.market_time import DAY, INTERVALS
from ntem_common.runtime import History, Now
from ntem_dispatch_engine import reports
from ntem_dispatch_engine.horizon import Days, Horizon, Slot
from ntem_dispatch_engine.logbook import log_lines
from ntem_dispatch_engine.optimiser import scheduler
from ntem_dispatch_engine.optimiser.checker import Audit
from ntem_dispatch_engine.optimiser.priority_list import ceilings_mw, lawful
from ntem_dispatch_engine.optimiser.problem import Problem, Unit
from ntem_dispatch_engine.recommitment import revision_due
from ntem_dispatch_engine.reserves import enablement

Commitment = dict[str, list[bool]]


def instruct(history: History, day: date, now: Now) -> Iterator[Event]:
    desk = _Desk(history, day)
    for horizon in desk.due(now):
        outcome = scheduler.dispatch(*desk.problem(horizon))
        reasons = reports.logged_reasons(horizon.conditions[0], outcome.audit, 0)
        yield from desk.issue(horizon, outcome.audit, reasons, outcome.method)


def check_instructions(
    history: History, day: date, now: Now, events: Sequence[Event]
) -> Iterator[str]:
    """Recorded instructions must follow the commitment, be feasible, and be logged as issued."""
    desk, implied = _Desk(history, day), []
    recorded = {each.interval: each for each in events if isinstance(each, DispatchInstructed)}
    for horizon in desk.due(now):
        interval = horizon.slots[0].interval
        if not (dispatch := recorded.get(interval)) or not dispatch.system:
            yield f"interval {interval} was due, and was not dispatched"
            return
        problem, on = desk.problem(horizon)
        mw = {each.unit: [each.mw] for each in dispatch.instructions}
        audit = reports.recorded_schedule(problem, on, mw, [dispatch.system])
        yield from (f"interval {interval}: {fault}" for fault in audit.faults())
        reasons = {each.unit: each.reason for each in dispatch.instructions}
        implied += desk.issue(horizon, audit, reasons, dispatch.method)
    yield from reports.disagreements(events, implied)


class _Desk:
    """Issues a day's intervals in turn, each from the state that the one before leaves."""

    def __init__(self, history: History, day: date) -> None:
        self.history, self.days = history, Days(history)
        self.day = self.days[day]
        self.plans = [
            plan
            for each in (day, day + DAY)
            if (plan := history.latest(PreDispatchPublished, each)) and plan.run
        ]
        self.logged: dict[str, DispatchLogged] = {}

    def due(self, now: Now) -> Iterator[Horizon]:
        day = self.day
        if not self.plans or self.plans[0].day != day.day:
            return
        revised = revision_due(day, now.time)
        done = revised.interval - 1 if revised else max(day.dispatched, default=0)
        for slot in (Slot(day.day, interval) for interval in INTERVALS[done:]):
            if not now.reached(slot.start) or not day.scheduled:
                return
            yield Horizon(self.days, [slot])

    def problem(self, horizon: Horizon) -> tuple[Problem, Commitment]:
        """The plan's commitment, as far as plant can now follow it."""
        problem, t = horizon.problem(), horizon.slots[0].interval - 1
        units, commitment = [], {}
        for unit in problem.units:
            plans = [plan.units.get(unit.name) for plan in self.plans]
            planned = [
                on for plan in plans for on in (plan.on if plan else [False] * len(INTERVALS))
            ]
            commitment[unit.name] = on = lawful(unit, planned[t : t + 1])
            if unit.storage and plans[0] and plans[0].stored_mwh:
                target_mwh = float(plans[0].stored_mwh[t])
                unit = replace(unit, storage=replace(unit.storage, target_mwh=target_mwh))
            units.append(_ready_to_stop(unit, on + planned[t + 1 :]))
        return replace(problem, units=tuple(units)), commitment

    def issue(
        self, horizon: Horizon, audit: Audit, reasons: Mapping[str, Reason], method: Method
    ) -> list[Event]:
        conditions = horizon.conditions[0]
        slot, earlier = conditions.slot, self.day.dispatched.get(conditions.slot.interval)
        dispatch = DispatchInstructed(
            day=slot.day,
            interval=slot.interval,
            version=earlier.version + 1 if earlier else 1,
            instructions=tuple(_instructions(horizon, audit, reasons, earlier)),
            overrides=tuple(conditions.overrides.values()),
            system=reports.system_state(conditions, audit, 0),
            method=method,
        )
        self.day.dispatched[slot.interval] = dispatch
        log = self.history.by_key(DispatchLogged, slot.day) | self.logged
        lines = list(log_lines(dispatch, log))
        self.logged |= {line.key: line for line in lines}
        return [dispatch, *lines]


def _ready_to_stop(unit: Unit, on: Sequence[bool]) -> Unit:
    """A slow unit is held low enough to make its next planned stop."""
    (offer,) = unit.offers
    if not unit.commits or not on[0] or offer.stop_mw >= offer.max_mw:
        return unit
    ceiling_mw = ceilings_mw(replace(unit, offers=(offer,) * len(on)), on)[0]
    least_mw = unit.before.mw - offer.ramp_down_mw if unit.before else -inf
    return replace(unit, offers=(replace(offer, max_mw=max(ceiling_mw, least_mw, offer.min_mw)),))


def _instructions(
    horizon: Horizon,
    audit: Audit,
    reasons: Mapping[str, Reason],
    superseded: DispatchInstructed | None,
) -> Iterator[Instruction]:
    enabled, before = enablement(audit, 0), horizon.instructed(1) or {}
    named = {each.unit for each in superseded.instructions} if superseded else set()
    for name, course in audit.courses.items():
        unit, mw = course.unit, course.mw[0]
        shares = enabled.raise_mw[name], enabled.lower_mw[name], enabled.regulating_mw[name]
        raise_mw, lower_mw, regulating_mw = map(reports.megawatts, shares)
        on = course.on[0] if unit.commits else any((mw, raise_mw, regulating_mw, unit.storage))
        was_on = name in before and before[name].action is not Action.STOP
        starts = not was_on and unit.before is not None and not unit.storage
        if on or was_on or name in named:
            yield Instruction(
                unit=name,
                action=(Action.START if starts else Action.RUN) if on else Action.STOP,
                mw=reports.megawatts(mw),
                reason=reasons.get(name, Reason.ENERGY),
                raise_mw=raise_mw,
                lower_mw=lower_mw,
                regulating_mw=regulating_mw,
                stored_mwh=reports.megawatts(course.stored_mwh[0]) if unit.storage else None,
            )
