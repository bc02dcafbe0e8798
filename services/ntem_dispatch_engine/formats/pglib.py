"""Cases in the JSON format of pglib-uc, the IEEE PES unit commitment benchmark library.

If a case cannot be met, each MW of a period's unserved load costs $100,000, and of missing reserve
$10,000. If the time allowed passes with no schedule, the search goes on for up to ten minutes.

An optional `x_ntem` key has `frame_units`, `min_frame_on`, `katherine_units`, `katherine_demand`
and `line_limit`.
"""

import json
import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events.dispatch import Quantity, Reason, Sense
from ntem_common.files import decode_text
from ntem_dispatch_engine.optimiser import scheduler
from ntem_dispatch_engine.rules.central.checker import Outcome
from ntem_dispatch_engine.rules.central.priority_list import at_least_output, lawful
from ntem_dispatch_engine.rules.central.problem import (
    Equation,
    Limits,
    NoSchedule,
    Offer,
    OutOfTime,
    Period,
    Problem,
    State,
    Term,
    Unit,
)

MAX_CASE_BYTES = 32 << 20
MAX_PERIODS = 1000
MAX_UNIT_PERIODS = 250_000
MAX_POINTS = 50
ROUNDING_MW = 1e-3
PLACES = 8
GRACE_SECONDS = 600
SHORTFALL_COST = 100_000.0
"""For a MW unserved or in surplus for a period. Reserve is a tenth of it."""

Mw = Annotated[float, Field(ge=0, le=1e6)]
Ramp = Annotated[float, Field(ge=0)]
Cost = Annotated[float, Field(ge=-1e10, le=1e10)]
Periods = Annotated[int, Field(ge=0, le=10**9)]

logger = logging.getLogger(__name__)


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Point(Record):
    mw: Mw
    cost: Cost


class Startup(Record):
    lag: Periods
    cost: Cost


class Thermal(Record):
    must_run: bool = False
    power_output_minimum: Mw
    power_output_maximum: Mw
    ramp_up_limit: Ramp
    ramp_down_limit: Ramp
    ramp_startup_limit: Ramp
    ramp_shutdown_limit: Ramp
    time_up_minimum: Periods
    time_down_minimum: Periods
    power_output_t0: Mw
    unit_on_t0: bool
    time_up_t0: Periods
    time_down_t0: Periods
    startup: Annotated[list[Startup], Field(max_length=MAX_POINTS)]
    piecewise_production: Annotated[list[Point], Field(min_length=1, max_length=MAX_POINTS)]

    @model_validator(mode="after")
    def _curve_spans_its_range(self) -> Self:
        mw = [point.mw for point in self.piecewise_production]
        low, high = self.power_output_minimum, self.power_output_maximum
        if low > high:
            raise ValueError("power_output_minimum is above power_output_maximum")
        if mw != sorted(mw) or mw[0] > low + ROUNDING_MW or mw[-1] < high - ROUNDING_MW:
            raise ValueError("piecewise_production must rise from the minimum to the maximum")
        return self

    def contradictions(self) -> Iterator[str]:
        """Limits that leave the unit no course at all, whatever the others do."""
        low, high, was_mw = (
            self.power_output_minimum,
            self.power_output_maximum,
            self.power_output_t0,
        )
        if self.must_run and not self.unit_on_t0 and self.ramp_startup_limit < low:
            yield "must run, but its ramp_startup_limit is below its minimum, so it cannot start"
        elif self.unit_on_t0 and not low <= was_mw <= high:
            unit = self.unit("", 1, south=False)
            for _, fault in at_least_output(unit, lawful(unit, [False]), 1.0).faults():
                yield f"cannot go on from its power_output_t0 of {was_mw:g} MW: it {fault}"

    def doubts(self) -> Iterator[str]:
        """What is solved all the same, and how."""
        low, was_mw = self.power_output_minimum, self.power_output_t0
        if self.must_run and not self.power_output_maximum:
            yield "must run, but has no capacity, so it is off"
        elif self.must_run and not self.unit_on_t0 and self.time_down_t0 < self.time_down_minimum:
            yield "must run, but has not rested for its time_down_minimum; it runs all the same"
        if was_mw and not self.unit_on_t0:
            yield f"begins off, so its power_output_t0 of {was_mw:g} MW is not used"
        if self.ramp_startup_limit < low - ROUNDING_MW:
            yield "can never start: its ramp_startup_limit is below its minimum"
        if self.ramp_shutdown_limit < low - ROUNDING_MW:
            yield "can never stop: its ramp_shutdown_limit is below its minimum"
        costs = [each.cost for each in sorted(self.startup, key=lambda each: each.lag)]
        if costs != sorted(costs):
            yield "has a start that costs less than a hotter one, so the least cost may be missed"

    def unit(self, name: str, periods: int, south: bool) -> Unit:
        first, *_ = points = self.piecewise_production
        slopes = [
            (b.mw - a.mw, (b.cost - a.cost) / (b.mw - a.mw))
            for a, b in pairwise(points)
            if b.mw > a.mw
        ]
        starts = sorted((each.lag, each.cost) for each in self.startup)
        max_mw = min(self.power_output_maximum, points[-1].mw)
        offer = Offer(
            min_mw=min(self.power_output_minimum, max_mw),
            max_mw=max_mw,
            bands=((first.mw, 0.0), *slopes),
            no_load_cost=first.cost,
            start_costs=tuple(starts) or ((0, 0.0),),
            min_run=self.time_up_minimum,
            min_down=self.time_down_minimum,
            ramp_up_mw=self.ramp_up_limit,
            ramp_down_mw=self.ramp_down_limit,
            start_mw=self.ramp_startup_limit,
            stop_mw=self.ramp_shutdown_limit,
            must_run=self.must_run and max_mw > 0,
        )
        on = self.unit_on_t0
        before = State(on, self.time_up_t0 if on else self.time_down_t0, self.power_output_t0 * on)
        return Unit(name, (offer,) * periods, before, south=south)


class Renewable(Record):
    power_output_minimum: list[Mw]
    power_output_maximum: list[Mw]

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if any(map(float.__gt__, self.power_output_minimum, self.power_output_maximum)):
            raise ValueError("power_output_minimum is above power_output_maximum")
        return self

    def unit(self, name: str, south: bool) -> Unit:
        ranges = zip(self.power_output_minimum, self.power_output_maximum, strict=True)
        offers = tuple(Offer(low, high, ((high, 0.0),)) for low, high in ranges)
        return Unit(name, offers, commits=False, south=south)


class DarwinKatherine(Record):
    """The `x_ntem` extension: frame units, and the 132 kV line."""

    frame_units: list[str] = []
    min_frame_on: Annotated[int, Field(ge=0, le=10**6)] = 0
    katherine_units: list[str] = []
    katherine_demand: list[Mw] | None = None
    line_limit: Mw = 1e6


class Case(Record):
    time_periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)]
    demand: list[Mw]
    reserves: list[Mw] | None = None
    thermal_generators: Annotated[dict[str, Thermal], Field(min_length=1)]
    renewable_generators: dict[str, Renewable] = {}
    x_ntem: DarwinKatherine = DarwinKatherine()

    def faults(self) -> Iterator[Fault]:
        thermal, renewable, extra = self.thermal_generators, self.renewable_generators, self.x_ntem
        series = {
            "demand": self.demand,
            "reserves": self.reserves,
            "x_ntem.katherine_demand": extra.katherine_demand,
        }
        for name, generator in thermal.items():
            yield from (Fault(f"thermal_generators.{name}", e) for e in generator.contradictions())
        for name, unit in renewable.items():
            series |= {f"renewable_generators.{name}.{key}": values for key, values in unit}
            if name in thermal:
                yield Fault(f"renewable_generators.{name}", "is also a thermal generator's name")
        for place, values in series.items():
            if values is not None and len(values) != self.time_periods:
                yield Fault(place, f"has {len(values)} values for {self.time_periods} periods")
        for key in ("frame_units", "katherine_units"):
            for name in getattr(extra, key):
                if name not in thermal and name not in renewable:
                    yield Fault(f"x_ntem.{key}", f"{name} is not a generator of this case")
        if (len(thermal) + len(renewable)) * self.time_periods > MAX_UNIT_PERIODS:
            yield Fault("", f"has more than {MAX_UNIT_PERIODS:,} generators times periods")

    def has_capacity(self) -> bool:
        """Whether all its generators together could meet each period's demand and reserve."""
        thermal_mw = sum(each.power_output_maximum for each in self.thermal_generators.values())
        others = [each.power_output_maximum for each in self.renewable_generators.values()]
        periods = zip(self.demand, self.reserves or [0.0] * self.time_periods, *others, strict=True)
        return all(thermal_mw + sum(mw) >= demand + reserve for demand, reserve, *mw in periods)

    def problem(self, shortfall_cost: float = inf) -> Problem:
        """The format's costs are per period, and it allows no shortfall unless one is priced."""
        extra, count = self.x_ntem, self.time_periods
        south = set(extra.katherine_units)
        units = (
            *(
                each.unit(name, count, name in south)
                for name, each in self.thermal_generators.items()
            ),
            *(each.unit(name, name in south) for name, each in self.renewable_generators.items()),
        )
        periods = tuple(
            Period(total_mw - south_mw, south_mw, extra.line_limit, extra.line_limit)
            for total_mw, south_mw in zip(
                self.demand, extra.katherine_demand or [0.0] * count, strict=True
            )
        )
        equations = (
            Equation(
                "reserves",
                tuple(Term(name, Quantity.HEADROOM) for name in self.thermal_generators),
                Sense.AT_LEAST,
                {t: mw for t, mw in enumerate(self.reserves or ()) if mw},
                shortfall_cost / 10,
                Reason.RESERVE,
            ),
            Equation(
                "min_frame_on",
                tuple(Term(name, Quantity.ONLINE) for name in dict.fromkeys(extra.frame_units)),
                Sense.AT_LEAST,
                dict.fromkeys(range(count if extra.min_frame_on else 0), extra.min_frame_on),
                shortfall_cost * 10,
                Reason.INERTIA,
            ),
        )
        return Problem(
            units, periods, equations, 1.0, shortfall_cost, shortfall_cost, exact_curves=True
        )


def read_case(name: str, data: bytes) -> Case:
    if len(data) > MAX_CASE_BYTES:
        raise Refused(Fault(name, f"is larger than {MAX_CASE_BYTES >> 20} MiB"))
    text = decode_text(name, data)
    with located(name):
        try:
            document = json.loads(text, object_pairs_hook=_without_repeats)
        except ValueError as error:
            raise Refused(Fault("", f"is not JSON: {error}")) from None
        except RecursionError:
            raise Refused(Fault("", "is nested too deeply")) from None
        case = Case.model_validate(document)
        refuse_any(case.faults())
    if unread := sorted(document.keys() - Case.model_fields.keys()):
        logger.warning("%s: not part of the format, and not read: %s", name, ", ".join(unread))
    for unit, generator in case.thermal_generators.items():
        for doubt in generator.doubts():
            logger.warning("%s, thermal_generators.%s: %s", name, unit, doubt)
    return case


def answer(case: Case, limits: Limits) -> dict[str, object]:
    """The case as it stands if it can be met, and otherwise with a price on its shortfalls."""
    try:
        outcome = _solved(case.problem(inf if case.has_capacity() else SHORTFALL_COST), limits)
    except NoSchedule:
        try:
            outcome = _solved(case.problem(SHORTFALL_COST), limits)
        except NoSchedule as error:
            raise Refused(Fault("", f"the case contradicts itself: {error}")) from None
    audit, cost = outcome.audit, outcome.audit.cost()
    return {
        "cost": round(cost, 2),
        "bound": round(min(outcome.bound, cost), 2) if outcome.bound > -inf else None,
        "on": {name: list(map(int, on)) for name, on in audit.schedule.on.items()},
        "mw": audit.schedule.mw,
        "method": outcome.method,
        "note": outcome.note,
        "shortfalls": [
            {"period": t + 1, "of": name, "size": round(size, 3), "cost": round(dollars, 2)}
            for t, name, size, dollars in audit.penalties()
        ],
    }


def _solved(problem: Problem, limits: Limits) -> Outcome:
    """Time is never a reason to have no schedule: if it runs out first, any one will do."""
    from ntem_dispatch_engine.optimiser import solve

    try:
        solved = solve.commit(problem, limits)
        note = "stopped by the clock" if solved.timed_out else None
    except OutOfTime:
        note = f"no schedule was found in {limits.seconds:g} s, so this is the first after that"
        try:
            solved = solve.commit(problem, replace(limits, gap=inf, seconds=GRACE_SECONDS))
        except OutOfTime:
            cause = "no schedule was found in time, though there may be one; allow more --seconds"
            raise Refused(Fault("", cause)) from None
    return Outcome(
        scheduler.checked(problem, solved.schedule, PLACES), bound=solved.bound, note=note
    )


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    seen: dict[str, object] = {}
    for key, value in pairs:
        if seen.setdefault(key, value) != value:
            raise Refused(Fault(key, "is given twice, with different values"))
    return seen
