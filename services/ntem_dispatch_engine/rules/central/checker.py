"""Judges a schedule by walking through it. It shares no arithmetic with the optimiser."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, groupby
from math import inf

from ntem_common.events.dispatch import Method, Quantity, Sense
from ntem_dispatch_engine.rules.central.answers import Answer, Snapshot
from ntem_dispatch_engine.rules.central.problem import (
    TOLERANCE_MW,
    Cover,
    Equation,
    Problem,
    Schedule,
    Term,
    Unit,
)

TOLERANCE_MWH = 0.05
ROUNDING_MW = 0.02
"""An imbalance or violation below this is the sum of rounded outputs, and is not priced."""

PLACES = 4
"""Of a published output. Rounding comes before the check, so that what is checked is published."""


@dataclass(frozen=True)
class Spell:
    """An unbroken time on, or off. One that began before the horizon has a `first` below 0."""

    on: bool
    first: int
    end: int


@dataclass(frozen=True)
class Course:
    """One unit's part of a schedule."""

    unit: Unit
    on: Sequence[bool]
    mw: Sequence[float]
    hours: float

    @cached_property
    def spells(self) -> list[Spell]:
        spells: list[Spell] = []
        if before := self.unit.before:
            spells.append(Spell(before.on, -max(before.held_for, 1), 0))
        t = 0
        for on, run in groupby(self.on):
            first = spells.pop().first if spells and spells[-1].on == on else t
            t += len(list(run))
            spells.append(Spell(on, first, t))
        return spells

    @cached_property
    def stored_mwh(self) -> list[float]:
        """A battery's charge at the end of each period."""
        storage = self.unit.storage
        assert storage
        gains = (-mw * self.hours * (storage.efficiency if mw < 0 else 1) for mw in self.mw)
        return list(accumulate(gains, initial=storage.stored_mwh))[1:]

    @cached_property
    def overruns(self) -> set[int]:
        """The periods in which it is on beyond its run limit, other than by an override."""
        offers = self.unit.offers
        return {
            t
            for run in self.spells
            if run.on and self.unit.commits
            if (limit := offers[max(run.first, 0)].max_run) < inf
            for t in range(max(run.first + int(limit), 0), run.end)
            if not offers[t].must_run
        }

    def previous(self, t: int) -> tuple[bool, float] | None:
        """Whether it was on in the period before, and its output, if that is known."""
        if t:
            return self.on[t - 1], self.mw[t - 1]
        return (before.on, before.mw) if (before := self.unit.before) else None

    def ceiling_mw(self, t: int) -> float:
        """The most that it could give in a period, given its neighbours."""
        if not self.on[t]:
            return 0.0
        offer = self.unit.offers[t]
        limits = [offer.max_mw]
        if previous := self.previous(t):
            was_on, was_mw = previous
            limits.append((was_mw if was_on else offer.min_mw) + offer.ramp_up_mw)
            limits += [] if was_on else [offer.start_mw]
        if t + 1 < len(self.on) and not self.on[t + 1]:
            limits.append(self.unit.offers[t + 1].stop_mw)
        return min(limits)

    def quantity(self, quantity: Quantity, t: int) -> float:
        return self.quantities[quantity][t]

    @cached_property
    def quantities(self) -> dict[Quantity, Sequence[float]]:
        """Each by period."""
        offers, storage = self.unit.offers, self.unit.storage
        online, up, down = ([0.0] * len(offers) for _ in range(3))
        for t, offer in enumerate(offers):
            if self.on[t] and offer.max_mw:
                up_mw, down_mw = self.ceiling_mw(t) - self.mw[t], self.mw[t] - offer.min_mw
                if storage:
                    stored, hours = self.stored_mwh[t], storage.reserve_hours
                    up_mw = min(up_mw, stored / hours)
                    down_mw = min(down_mw, (storage.capacity_mwh - stored) / hours)
                online[t], up[t], down[t] = 1.0, max(up_mw, 0.0), max(down_mw, 0.0)
        return {
            Quantity.OUTPUT: self.mw,
            Quantity.ONLINE: online,
            Quantity.HEADROOM: up,
            Quantity.FOOTROOM: down,
        }

    def costs(self) -> list[float]:
        """Of running and of starting, by period."""
        offers = self.unit.offers
        costs = [
            self.hours * offer.hourly_cost(mw) if on else 0.0
            for offer, on, mw in zip(offers, self.on, self.mw, strict=True)
        ]
        for rest in self.spells[:-1]:
            if not rest.on and self.unit.commits:
                costs[rest.end] += offers[rest.end].start_cost(rest.end - rest.first)
        return costs

    def faults(self) -> Iterator[tuple[int, str]]:
        for t in range(len(self.on)):
            yield from ((t, fault) for fault in self._faults_of_output(t))
        if self.unit.commits:
            for spell in self.spells:
                yield from self._faults_of_run(spell) if spell.on else self._faults_of_rest(spell)
        for t in sorted(self.overruns):
            if not self.unit.offers[t].overrun_cost:
                yield t, "runs beyond its run limit"
        if storage := self.unit.storage:
            for t, stored in enumerate(self.stored_mwh):
                if not -TOLERANCE_MWH <= stored <= storage.capacity_mwh + TOLERANCE_MWH:
                    yield t, f"would hold {stored:.3f} MWh"

    def _faults_of_output(self, t: int) -> Iterator[str]:
        offer, on, mw = self.unit.offers[t], self.on[t], self.mw[t]
        if on and self.unit.commits and not offer.max_mw:
            yield "is on while unavailable"
        if not on and offer.must_run:
            yield "must run, and is off"
        low, high = (offer.min_mw if on else 0.0), self.ceiling_mw(t)
        was_on, was_mw = self.previous(t) or (False, 0.0)
        if was_on and on:
            low = max(low, was_mw - offer.ramp_down_mw)
        elif was_on:
            rest_mw = self.unit.offers[max(t - 1, 0)].min_mw
            if was_mw > min(offer.stop_mw, rest_mw + offer.ramp_down_mw) + TOLERANCE_MW:
                yield f"cannot stop from {was_mw:.3f} MW"
        if not low - TOLERANCE_MW <= mw <= high + TOLERANCE_MW:
            yield f"is at {mw:.3f} MW, outside {low:.3f} to {high:.3f}"

    def _faults_of_run(self, run: Spell) -> Iterator[tuple[int, str]]:
        if run.first or self.unit.before:
            terms = self.unit.offers[max(run.first, 0)]
            stopped = run.end < len(self.on) and self.unit.offers[run.end].max_mw
            if stopped and run.end - run.first < terms.min_run:
                yield run.end, "stops within its minimum run time"
            if run.first >= 0 and not terms.can_start and not terms.must_run:
                yield run.first, "starts within its start time"

    def _faults_of_rest(self, rest: Spell) -> Iterator[tuple[int, str]]:
        known = rest.first or self.unit.before
        restarted = rest.end < len(self.on) and not self.unit.offers[rest.end].must_run
        min_down = self.unit.offers[max(rest.first, 0)].min_down
        if known and restarted and rest.end - rest.first < min_down:
            yield rest.end, "starts within its minimum down time"


@dataclass(frozen=True)
class Audit:
    """A schedule against its problem."""

    problem: Problem
    schedule: Schedule
    _values: dict[tuple[int, int], float] = field(default_factory=dict, init=False, compare=False)
    """Of the problem's equations, by identity and period."""
    _answers: dict[tuple[int, int], list[Answer]] = field(
        default_factory=dict, init=False, compare=False
    )
    """Of its covers, in the same way."""

    @cached_property
    def courses(self) -> dict[str, Course]:
        on, mw = self.schedule.on, self.schedule.mw
        return {
            unit.name: Course(unit, on[unit.name], mw[unit.name], self.problem.hours)
            for unit in self.problem.units
        }

    def shortfalls_mw(self, t: int) -> tuple[float, float]:
        """Demand not met in Darwin and in the south. Below zero, it is a surplus."""
        period, flow = self.problem.periods[t], self.schedule.northward_mw[t]
        darwin, south = (
            sum(course.mw[t] for course in self.courses.values() if course.unit.south == south)
            for south in (False, True)
        )
        return _noticed(period.darwin_mw - darwin - flow), _noticed(period.south_mw - south + flow)

    def term(self, term: Term, t: int) -> float:
        if term.unit is None:
            return term.coefficient * self.schedule.northward_mw[t]
        return term.coefficient * self.courses[term.unit].quantities[term.quantity][t]

    def value(self, equation: Equation, t: int) -> float:
        if (key := (id(equation), t)) not in self._values:
            self._values[key] = sum([self.term(term, t) for term in equation.terms])
        return self._values[key]

    def violation(self, equation: Equation, t: int) -> float:
        return violation(equation, t, self.value(equation, t))

    def snapshot(self, t: int) -> Snapshot:
        headroom = {name: e.quantities[Quantity.HEADROOM][t] for name, e in self.courses.items()}
        return Snapshot(self.problem, t, self.term, headroom)

    def answers(self, cover: Cover, t: int) -> list[Answer]:
        if (key := (id(cover), t)) not in self._answers:
            self._answers[key] = list(self.snapshot(t).answers(cover))
        return self._answers[key]

    def lacking_mw(self, cover: Cover, t: int) -> float:
        return _noticed(max(0.0, *(-each.margin_mw for each in self.answers(cover, t))))

    def enablement_cost(self) -> float:
        return self.problem.hours * sum(
            self.snapshot(t).enablement_cost(each)
            for each in self.problem.procurements
            if each.contracts
            for t in each.periods
        )

    def operating_costs(self) -> list[float]:
        by_unit = [course.costs() for course in self.courses.values()]
        return [sum(costs[t] for costs in by_unit) for t in range(len(self.problem.periods))]

    def penalties(self) -> Iterator[tuple[int, str, float, float]]:
        """Each shortfall: its period, its name, its size and its dollars."""
        problem, last = self.problem, len(self.problem.periods) - 1
        for t in range(last + 1):
            for mw in filter(None, self.shortfalls_mw(t)):
                price = problem.unserved_cost if mw > 0 else problem.surplus_cost
                yield (
                    t,
                    "unserved" if mw > 0 else "surplus",
                    abs(mw),
                    abs(mw) * price * problem.hours,
                )
        for equation in problem.equations:
            for t in equation.limits:
                if size := self.violation(equation, t):
                    yield t, equation.name, size, size * equation.violation_cost * problem.hours
        for cover in problem.covers:
            for t in cover.periods:
                if size := self.lacking_mw(cover, t):
                    yield t, cover.name, size, size * cover.shortfall_cost * problem.hours
        for name, course in self.courses.items():
            for t in sorted(course.overruns):
                dollars = course.unit.offers[t].overrun_cost * problem.hours
                yield t, f"run limit of {name}", problem.hours, dollars
            storage = course.unit.storage
            if storage and (mwh := _noticed(storage.target_mwh - course.stored_mwh[last])) > 0:
                yield last, f"charge of {name}", mwh, mwh * storage.shortfall_cost

    def cost(self) -> float:
        penalties = sum(dollars for *_, dollars in self.penalties())
        return sum(self.operating_costs()) + penalties + self.enablement_cost()

    def faults(self) -> Iterator[str]:
        """The ways in which the schedule asks plant for what it cannot do."""
        for name, course in self.courses.items():
            yield from (f"{name} {fault} in period {t + 1}" for t, fault in course.faults())
        for t, period in enumerate(self.problem.periods):
            flow = self.schedule.northward_mw[t]
            excess_mw = max(flow - period.northward_limit_mw, -flow - period.southward_limit_mw)
            if excess_mw > TOLERANCE_MW:
                yield f"the line is beyond its limit in period {t + 1}"
        mw = self.schedule.mw
        for cycle in self.problem.cycles:
            for t in cycle.periods:
                fed_mw = cycle.ratio * sum(mw[name][t] for name in cycle.turbines)
                if mw[cycle.steam][t] > fed_mw + TOLERANCE_MW:
                    yield f"{cycle.steam} gives more than its turbines feed in period {t + 1}"


def violation(equation: Equation, t: int, value: float) -> float:
    excess = value - equation.limits[t]
    allowed = Sense.AT_LEAST if excess > 0 else Sense.AT_MOST
    return 0.0 if equation.sense is allowed else _noticed(abs(excess))


def _noticed(size: float) -> float:
    return size if abs(size) > ROUNDING_MW else 0.0


@dataclass(frozen=True)
class Outcome:
    audit: Audit
    method: Method = Method.OPTIMISED
    bound: float = -inf
    note: str | None = None
