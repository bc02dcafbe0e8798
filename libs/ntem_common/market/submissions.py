"""Which cost submission speaks for a unit at a given moment, and how much of it counts."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import TypeVar

from ntem_common.events import Span
from ntem_common.events.base import stretches
from ntem_common.events.offers import DefaultOfferReceived, OfferVersionReceived, submission_name
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.costs import Costs
from ntem_common.market.limits import NO_START_COST, PriceLimits, capacity_limits_mw
from ntem_common.market.money import ZERO
from ntem_common.market.reference_costs import at_cost, within_reference
from ntem_common.market.register import Register
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.pricing import PricingParameters

Submission = OfferVersionReceived | DefaultOfferReceived
S = TypeVar("S", OfferVersionReceived, DefaultOfferReceived)


def name_of(submission: Submission) -> str:
    day = submission.day if isinstance(submission, OfferVersionReceived) else None
    return submission_name(submission.unit, day, submission.version)


@dataclass(frozen=True)
class CostRules:
    """What a trading day's rules make of a submission."""

    register: Register
    references: Mapping[str, Costs]
    """By unit. There are none without `reference-costs`."""
    approved: Collection[str]
    """By `name_of`."""

    def available(self, submission: Submission) -> Costs:
        """One that was taken before its unit's limit applied, or fell, is capped at the limit."""
        costs, limit_mw = submission.costs, self._limits_mw.get(submission.unit)
        if limit_mw is None or costs.capacity_mw <= limit_mw:
            return costs
        return costs.model_copy(update={"available_mw": limit_mw})

    def counted(self, submission: Submission) -> Costs:
        """Its costs in prices and make-whole payments."""
        if name_of(submission) in self.approved:
            return self.in_full(submission)
        return self.unapproved(submission)

    def unapproved(self, submission: Submission) -> Costs:
        costs, reference = self.in_full(submission), self.references.get(submission.unit)
        return within_reference(costs, reference, self._parameters) if reference else costs

    def in_full(self, submission: Submission) -> Costs:
        """`cost-limits` holds for one that was taken before it applied, too."""
        costs, unit = self.available(submission), self.register.units.get(submission.unit)
        if Amendment.COST_LIMITS not in self.register.amendments:
            return costs
        limits = PriceLimits.of(self._parameters, self.register.amendments)
        bands = tuple(at_cost(band, limits.held(band.cost)) for band in costs.bands)
        start_cost = ZERO if unit and unit.technology in NO_START_COST else costs.start_cost
        return costs.model_copy(update={"bands": bands, "start_cost": start_cost})

    @cached_property
    def _parameters(self) -> PricingParameters:
        return self.register.parameters(PricingParameters)

    @cached_property
    def _limits_mw(self) -> dict[str, Decimal]:
        return capacity_limits_mw(self.register)


@dataclass(frozen=True)
class Book:
    """A trading day's submissions."""

    gate: datetime
    defaults: dict[str, DefaultOfferReceived]
    """Each unit's default as it stood at gate closure."""
    dated: tuple[OfferVersionReceived, ...]
    rules: CostRules | None = field(default=None, compare=False)

    @classmethod
    def at_gate(
        cls,
        gate: datetime,
        defaults: Iterable[DefaultOfferReceived],
        dated: Iterable[OfferVersionReceived],
        rules: CostRules | None = None,
    ) -> "Book":
        in_time = (each for each in defaults if each.received_at < gate)
        return cls(gate, _last(in_time), tuple(dated), rules)

    def submitted_at(self, moment: datetime) -> dict[str, Submission]:
        """By unit: the last version received by then, else its default."""
        return {**self.defaults, **_last(each for each in self.dated if each.received_at <= moment)}

    def active_at(self, moment: datetime) -> dict[str, Submission]:
        """The same as dispatch uses it: at its own costs, and within its unit's capacity."""
        return self._available.submitted_at(moment)

    def counted_at(self, moment: datetime) -> dict[str, Submission]:
        """The same at the costs that count in prices and make-whole payments."""
        return self._counted.submitted_at(moment)

    @cached_property
    def _available(self) -> "Book":
        return self._at(self.rules.available) if self.rules else self

    @cached_property
    def _counted(self) -> "Book":
        return self._at(self.rules.counted) if self.rules else self

    def _at(self, costs_of: Callable[[Submission], Costs]) -> "Book":
        def altered(submission: S) -> S:
            costs = costs_of(submission)
            same = costs == submission.costs
            return submission if same else submission.model_copy(update={"costs": costs})

        defaults = {unit: altered(each) for unit, each in self.defaults.items()}
        return Book(self.gate, defaults, tuple(altered(each) for each in self.dated))


def unwithdrawn(submissions: Iterable[S]) -> list[S]:
    """Of some in the log's order. A withdrawal takes every earlier version of its row with it."""
    standing: list[S] = []
    for each in submissions:
        if each.withdrawn:
            standing = [other for other in standing if row_of(other) != row_of(each)]
        else:
            standing.append(each)
    return standing


def row_of(submission: Submission) -> tuple[str, Span, datetime]:
    """What a market folder knows it by."""
    return submission.unit, submission.span, submission.received_at


def unsold(submissions: Collection[S], register: Register) -> list[S]:
    """Those whose unit nobody else has held, from the first day that they speak for to this one."""
    entries = groupby(register.timeline(UnitRegistered), key=lambda each: each.unit)
    units = {each.unit for each in submissions}
    owners = {unit: stretches(list(own)) for unit, own in entries if unit in units}
    return [
        each
        for each in submissions
        if all(
            entry.participant == each.participant
            for span, entry in owners.get(each.unit, ())
            if span.overlaps(Span(each.span.first, register.day))
        )
    ]


def _last(submissions: Iterable[S]) -> dict[str, S]:
    in_order = sorted(submissions, key=lambda each: (each.received_at, each.version))
    return {each.unit: each for each in in_order}
