"""What merit-order dispatch decides from."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from ntem_common.events.dispatch import ConstraintEquation, Reason
from ntem_common.market.combined_cycles import Feed
from ntem_common.market.money import ZERO
from ntem_common.market.rule_sets import RuleSet
from ntem_common.market.unit_offers import UnitOffer
from ntem_common.parameters.offers import OfferParameters
from ntem_dispatch_engine.rules.merit_order.tie_break import Priority

if TYPE_CHECKING:
    from ntem_dispatch_engine.rules.merit_order.lineup import Lineup


@dataclass(frozen=True)
class OfferedUnit:
    """A unit that is offered and can generate, in one interval."""

    name: str
    owner: str
    terms: UnitOffer
    min_mw: Decimal
    available_mw: Decimal
    """All three bands, less what an outage or the weather takes."""
    south: bool = False
    frame: bool = False
    holds_reserve: bool = True
    combined_cycle: str | None = None
    steam: bool = False
    open_cycle_mw: Decimal = ZERO
    """Where a gas turbine is held once it is off-loaded to open cycle."""
    held_for: Reason | None = None
    """System Control has fixed its output, or it is under test."""
    must_run: bool = False


class Reading(NamedTuple):
    stored_mwh: Decimal
    hours_ago: Decimal
    """Before the interval's start."""


@dataclass(frozen=True)
class Battery:
    capacity_mwh: Decimal
    resting_mwh: Decimal
    """What it is taken to hold while nothing is known."""
    efficiency: Decimal
    south: bool
    ordered_in_mw: Decimal
    """What an override has it charge at."""
    reading: Reading | None
    """The latest."""


class Charge(NamedTuple):
    """A battery at the end of an interval, and its output in it."""

    stored_mwh: Decimal
    mw: Decimal


@dataclass(frozen=True)
class Conditions:
    """The power system in one interval."""

    interval: int
    plants: Mapping[str, OfferedUnit]
    darwin_mw: Decimal
    south_mw: Decimal = ZERO
    line_limit_mw: Decimal = ZERO
    reserve_mw: Decimal = ZERO
    min_frame_units: int = 0
    turbines: Mapping[str, int] = field(default_factory=dict)
    """How many gas turbines each combined-cycle block has."""
    equations: Mapping[str, ConstraintEquation] = field(default_factory=dict)
    """Those of the invoked sets, by `SET/EQUATION`."""
    notice: timedelta = timedelta.max
    """From the last surprise to the interval's end: the time that a unit has to start in."""
    feeds: Sequence[Feed] = ()
    """Under `combined-cycle`, what ties each steam unit to its turbines' output."""
    reachable_mw: "Callable[[Lineup], Decimal] | None" = None
    """Under `largest-unit`, how much of a lineup's reserve counts."""
    reserves_found: dict[object, Decimal] = field(default_factory=dict, init=False, compare=False)
    """Its answers so far, since the same lineup is tried many times."""
    batteries: Mapping[str, Battery] = field(default_factory=dict)
    """Under `stored-energy`, whether or not they are offered."""

    @property
    def demand_mw(self) -> Decimal:
        return self.darwin_mw + self.south_mw


@dataclass(frozen=True)
class Policy:
    """The day's rules."""

    rules: RuleSet
    priority: Priority
    parameters: OfferParameters = field(default_factory=OfferParameters)
    short_run_intervals: int = 8

    def day_rank(self, plant: OfferedUnit) -> int:
        return _rank(self.priority.random_day, plant.owner)

    def period_rank(self, plant: OfferedUnit) -> int:
        return _rank(self.priority.random_period, plant.owner)


def _rank(order: tuple[str, ...], generator: str) -> int:
    return order.index(generator) if generator in order else len(order)


@dataclass(frozen=True)
class Past:
    """What has run so far. Intervals under 1 are in the day before."""

    running: frozenset[str] = frozenset()
    started: Mapping[str, int] = field(default_factory=dict)
    """The first interval of each unit's last run."""
    stopped: Mapping[str, int] = field(default_factory=dict)
    """The first interval after each unit's last finished run."""
    charges: Mapping[str, Charge] = field(default_factory=dict)

    def then(self, interval: int, running: Collection[str]) -> "Past":
        now = frozenset(running)
        if now == self.running:
            return self
        return Past(
            now,
            {**self.started, **dict.fromkeys(now - self.running, interval)},
            {**self.stopped, **dict.fromkeys(self.running - now, interval)},
            self.charges,
        )

    def leaving(self, charges: Mapping[str, Charge]) -> "Past":
        return replace(self, charges=charges) if charges else self
