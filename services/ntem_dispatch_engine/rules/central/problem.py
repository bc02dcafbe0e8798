"""The unit commitment problem (Functional Specification 4.2.2), and the shape of its answer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import inf

from ntem_common.events.dispatch import Quantity, Reason, Sense

TOLERANCE_MW = 0.002
"""Allows for the rounding of published outputs."""


@dataclass(frozen=True, slots=True)
class Offer:
    """A unit in one period. Durations are in periods, and ramps in MW a period."""

    min_mw: float
    max_mw: float
    """At 0, the unit is off, whatever its minimum run."""
    bands: tuple[tuple[float, float], ...] = ()
    """Width in MW and cost in $/MWh, from zero output up."""
    no_load_cost: float = 0.0
    """Dollars an hour while it is on."""
    start_costs: tuple[tuple[int, float], ...] = ((0, 0.0),)
    """From hot to cold: the time off from which each applies, and its dollars."""
    min_run: int = 1
    min_down: int = 1
    max_run: float = inf
    ramp_up_mw: float = inf
    ramp_down_mw: float = inf
    start_mw: float = inf
    """The most that it can give, reserve included, if it starts in this period."""
    stop_mw: float = inf
    """The most that it can have given in the period before, if it stops in this one."""
    can_start: bool = True
    must_run: bool = False
    """It is on, whatever its minimum down time, start time or run limit."""
    overrun_cost: float = 0.0
    """If there is one, it may be on beyond its run limit, for these dollars an hour."""

    def between(self, low_mw: float, high_mw: float) -> Iterator[tuple[float, float]]:
        """The parts of its bands that lie between two outputs."""
        bottom = 0.0
        for width, cost in self.bands:
            if bottom >= high_mw:
                return
            top = bottom + width
            part = (top if top < high_mw else high_mw) - (bottom if bottom > low_mw else low_mw)
            if part > 0:
                yield part, cost
            bottom = top

    def hourly_cost(self, mw: float) -> float:
        return self.no_load_cost + sum(width * cost for width, cost in self.between(0.0, mw))

    def start_cost(self, off_for: int) -> float:
        reached = [cost for lag, cost in self.start_costs if lag <= off_for]
        return reached[-1] if reached else self.start_costs[0][1]


@dataclass(frozen=True, slots=True)
class State:
    """A unit in the period before the horizon."""

    on: bool
    held_for: int
    """How long it has been on, or off."""
    mw: float = 0.0


@dataclass(frozen=True)
class Storage:
    """A battery. Its offers' minimum is below zero, and its losses fall on charging."""

    capacity_mwh: float
    stored_mwh: float
    efficiency: float = 1.0
    reserve_hours: float = 0.25
    target_mwh: float = 0.0
    """What it should hold when the horizon ends."""
    shortfall_cost: float = 0.0
    """$/MWh by which it misses that."""


@dataclass(frozen=True)
class Unit:
    name: str
    offers: tuple[Offer, ...]
    before: State | None = None
    """Where that is unknown, the unit may begin on or off, free of cost and of minimum times."""
    commits: bool = True
    """Otherwise it is always on, as solar and batteries are."""
    south: bool = False
    storage: Storage | None = None
    rebuilt_at: int | None = None
    """The period from which it is registered as another kind of plant."""
    left_out_from: int | None = None
    """The period from which its offers have been set aside for that reason."""


@dataclass(frozen=True, slots=True)
class Term:
    unit: str | None
    quantity: Quantity = Quantity.OUTPUT
    coefficient: float = 1.0


@dataclass(frozen=True)
class Equation:
    """A linear limit. Inertia and each kind of reserve are equations like any other."""

    name: str
    terms: tuple[Term, ...]
    sense: Sense
    limits: Mapping[int, float]
    """By period, for those in which it applies."""
    violation_cost: float = inf
    """Dollars an hour for each unit of violation."""
    reason: Reason = Reason.SECURITY

    @cached_property
    def by_unit(self) -> dict[str | None, list[Term]]:
        terms: dict[str | None, list[Term]] = {}
        for term in self.terms:
            terms.setdefault(term.unit, []).append(term)
        return terms


@dataclass(frozen=True)
class Cycle:
    """A steam unit, which gives at most `ratio` MW for each MW from its gas turbines."""

    steam: str
    turbines: tuple[str, ...]
    ratio: float
    periods: Sequence[int]

    @property
    def equation(self) -> Equation:
        terms = (Term(self.steam), *(Term(name, coefficient=-self.ratio) for name in self.turbines))
        limits = dict.fromkeys(self.periods, 0.0)
        return Equation(f"steam:{self.steam}", terms, Sense.AT_MOST, limits, reason=Reason.ENERGY)


@dataclass(frozen=True, slots=True)
class Need:
    """What raise reserve must answer: the loss of a unit or of the line, or a standing minimum."""

    unit: str | None = None
    """The unit that is lost, if one is."""
    loss: tuple[Term, ...] = ()
    """The MW that are lost. A standing minimum has no terms, only `minimum_mw`."""
    minimum_mw: float = 0.0
    lost: frozenset[str] = frozenset()
    """The units that cannot answer."""
    south: bool = False
    """Where the reserve must be delivered."""
    relief: tuple[Term, ...] = ()
    relief_mw: float = 0.0
    """With its terms, how much of the need inertia takes."""


@dataclass(frozen=True)
class Cover:
    """Raise reserve that meets each of some needs in turn. The greatest shortfall is priced."""

    name: str
    periods: Sequence[int]
    holders: Mapping[str, float]
    """With what a MW of each counts for towards a standing minimum. Against a loss, it is a MW."""
    needs: tuple[Need, ...]
    regulating_mw: float = 0.0
    """The part of the holders' headroom that is spoken for."""
    shortfall_cost: float = inf
    """$/MWh."""
    reason: Reason = Reason.RESERVE


@dataclass(frozen=True, slots=True)
class Contract:
    """Reserve that a unit has agreed to give, and its price in $/MWh while it is enabled."""

    unit: str
    mw: float
    price: float
    weight: float = 1.0
    """What a MW of it counts for towards the standing minimum of raise reserve."""


@dataclass(frozen=True)
class Procurement:
    """Contracts for each kind of reserve, cheapest first."""

    periods: Sequence[int]
    contracts: tuple[Contract, ...]
    """For raise reserve."""
    minimum_mw: float
    """The raise reserve for which a schedule makes room on their units."""
    uncontracted_cost: float
    """$/MWh for the part of that which it leaves to others."""
    lower: tuple[Contract, ...] = ()
    regulating: tuple[Contract, ...] = ()


@dataclass(frozen=True, slots=True)
class Period:
    darwin_mw: float
    south_mw: float = 0.0
    northward_limit_mw: float = 0.0
    southward_limit_mw: float = 0.0


@dataclass(frozen=True)
class Problem:
    units: tuple[Unit, ...]
    periods: tuple[Period, ...]
    equations: tuple[Equation, ...] = ()
    hours: float = 0.5
    """The length of a period."""
    unserved_cost: float = 10_000.0
    surplus_cost: float = 10_000.0
    cycles: tuple[Cycle, ...] = ()
    """The equation of each is among the others."""
    covers: tuple[Cover, ...] = ()
    procurements: tuple[Procurement, ...] = ()
    exact_curves: bool = False
    """Otherwise the optimiser sees a band that is cheaper than one below it at their average."""

    def __post_init__(self) -> None:
        names = {None, *(unit.name for unit in self.units)}
        for equation in self.equations:
            for term in equation.terms:
                if term.unit not in names:
                    raise ValueError(f"{equation.name} names an unknown unit, {term.unit}")


@dataclass(frozen=True)
class Prices:
    """What one more MW would cost, in $/MWh, with the commitment fixed."""

    darwin: Sequence[float]
    south: Sequence[float]
    equations: Sequence[Mapping[int, float]]
    """For each of the problem's, by period: the cost of raising its limit by one."""
    headroom: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """By unit and period: what covers and contracts would save by one more MW of its headroom."""
    exposure: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The same: what it would cost them to cover the loss of one more MW of its output."""
    covers: Sequence[Mapping[int, float]] = ()
    """For each of the problem's, by period: the cost of one more MW of all its needs."""


@dataclass(frozen=True)
class Schedule:
    on: Mapping[str, Sequence[bool]]
    mw: Mapping[str, Sequence[float]]
    northward_mw: Sequence[float]
    prices: Prices | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Limits:
    gap: float = 0.01
    steps: float = inf
    """Of each branch and bound, as HiGHS counts them: the same on a busy machine as an idle one."""
    seconds: float = inf
    """A safeguard only. A result that it cuts short may differ from one run to the next."""
    seed: int = 0


class NoSchedule(Exception):
    """The optimiser found none. The message says why."""


class OutOfTime(NoSchedule):
    """It found none in the time allowed, which does not mean that there is none."""
