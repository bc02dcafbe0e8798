"""The unit commitment problem (Functional Specification 4.2.2), and what a schedule costs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

HOURS = 0.5
VIOLATION_DOLLARS_PER_MWH = {"energy": 15_000.0, "reserve": 2_000.0, "frame": 30_000.0}
TOLERANCE_MW = 0.01


@dataclass(frozen=True)
class Offer:
    """A unit in one period."""

    min_mw: float
    max_mw: float
    bands: tuple[tuple[float, float], ...]
    """Width in MW and cost in $/MWh, from zero output up."""
    start_cost: float

    def running_cost(self, mw: float) -> float:
        return HOURS * sum(width * cost for width, cost in self.between(0.0, mw))

    def between(self, low_mw: float, high_mw: float) -> Iterator[tuple[float, float]]:
        bottom = 0.0
        for width, cost in self.bands:
            if (part := min(bottom + width, high_mw) - max(bottom, low_mw)) > 0:
                yield part, cost
            bottom += width


@dataclass(frozen=True)
class Unit:
    name: str
    south: bool
    frame: bool
    holds_reserve: bool
    offers: tuple[Offer, ...]
    min_run: int = 1
    start_delay: int = 0
    """The periods that must pass before it can start."""
    on_for: int | None = 0
    """How long it has run when the horizon begins; none if its state is unknown."""


@dataclass(frozen=True)
class Problem:
    units: tuple[Unit, ...]
    darwin_mw: tuple[float, ...]
    south_mw: tuple[float, ...]
    reserve_mw: float = 0.0
    min_frame_units: int = 0
    line_limit_mw: float = 1e6


@dataclass(frozen=True)
class Schedule:
    on: Mapping[str, Sequence[bool]]
    mw: Mapping[str, Sequence[float]]


def starts(unit: Unit, on: Sequence[bool]) -> list[int]:
    before = [unit.on_for != 0, *on]
    return [period for period, running in enumerate(on) if running and not before[period]]


def cost(problem: Problem, schedule: Schedule) -> float:
    return sum(
        sum(map(Offer.running_cost, unit.offers, schedule.mw[unit.name]))
        + sum(unit.offers[period].start_cost for period in starts(unit, schedule.on[unit.name]))
        for unit in problem.units
    )


def faults(problem: Problem, schedule: Schedule) -> Iterator[str]:
    """The ways in which a schedule asks a unit for what it cannot do."""
    for unit in problem.units:
        on, output = schedule.on[unit.name], schedule.mw[unit.name]
        for period, offer in enumerate(unit.offers):
            low, high = (offer.min_mw, offer.max_mw) if on[period] else (0.0, 0.0)
            if not low - TOLERANCE_MW <= output[period] <= high + TOLERANCE_MW:
                yield f"{unit.name} is outside its range in period {period + 1}"
        for start in starts(unit, on):
            run = range(start, min(start + unit.min_run, len(on)))
            if start < unit.start_delay or any(unit.offers[t].max_mw and not on[t] for t in run):
                yield f"{unit.name} breaks its start or run time in period {start + 1}"
