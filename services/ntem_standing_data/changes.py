"""Changes to the register, and what would make them inconsistent with it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from typing import TypeVar

from ntem_common.actors import TRADERS, Role
from ntem_common.errors import Fault
from ntem_common.events import Dated, Span
from ntem_common.events.standing import (
    MARKET_OPERATOR,
    AncillaryRateSet,
    ConnectionPointRegistered,
    ContractKind,
    ContractRegistered,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitRegistered,
)
from ntem_common.market_time import DAY
from ntem_common.values import Value

D = TypeVar("D", bound=Dated)


class Changes(Value):
    """Standing data to record, all or none. The register itself has the same shape."""

    rules: tuple[RuleSetAdopted, ...] = ()
    participants: tuple[ParticipantRegistered, ...] = ()
    units: tuple[UnitRegistered, ...] = ()
    connection_points: tuple[ConnectionPointRegistered, ...] = ()
    contracts: tuple[ContractRegistered, ...] = ()
    ancillary_rates: tuple[AncillaryRateSet, ...] = ()
    parameters: tuple[ParameterSet, ...] = ()

    def placed(self) -> Iterator[tuple[str, Dated]]:
        """Each fact, with its place in the request."""
        for section, facts in self:
            for index, fact in enumerate(facts):
                yield f"{section}.{index}", fact


Timeline = Callable[[type[D]], Sequence[D]]
"""The register's facts of one kind, by key and then by first day."""


class Prospect:
    """The register as it would stand after some changes."""

    def __init__(self, timeline: Timeline[Dated], changes: Changes) -> None:
        self._timeline = timeline
        self._changes = changes
        self._by_kind: dict[type[Dated], dict[str, list[Dated]]] = {}

    def facts(self, kind: type[D], key: str | None = None) -> list[D]:
        if kind not in self._by_kind:
            proposed = (fact for _, fact in self._changes.placed() if isinstance(fact, kind))
            entries: list[Dated] = [*self._timeline(kind), *proposed]
            merged = {(fact.key, fact.first_day): fact for fact in entries}
            self._by_kind[kind] = defaultdict(list)
            for (fact_key, _), fact in sorted(merged.items()):
                if not fact.withdrawn:
                    self._by_kind[kind][fact_key].append(fact)
        by_key = self._by_kind[kind]
        groups = by_key.values() if key is None else [by_key.get(key, [])]
        return [fact for group in groups for fact in group if isinstance(fact, kind)]

    def faults(self) -> Iterator[Fault]:
        given: set[tuple[type[Dated], str, date]] = set()
        for place, fact in self._changes.placed():
            if (identity := (type(fact), fact.key, fact.first_day)) in given:
                yield Fault(place, f"{fact.key or 'a rule set'} is given twice from the same day")
            given.add(identity)
            for fault in self._still_needed(fact) if fact.withdrawn else self._faults_of(fact):
                yield fault.within(place)

    def _faults_of(self, fact: Dated) -> Iterator[Fault]:
        match fact:
            case ParticipantRegistered(participant=name) if name == MARKET_OPERATOR:
                yield Fault("participant", f"{name} is the market operator's own name")
            case UnitRegistered():
                yield from self._needs("participant", fact.participant, TRADERS)
            case ConnectionPointRegistered():
                yield from self._needs("participant", fact.participant, TRADERS)
                yield from self._owns("unit", fact.participant, fact.unit)
            case ContractRegistered():
                yield from self._needs("seller", fact.seller, TRADERS)
                yield from self._needs("buyer", fact.buyer, TRADERS)
                yield from self._owns("unit", fact.seller, fact.unit)
                if fact.kind is ContractKind.FOLLOWS_LOAD:
                    yield from self._needs("buyer", fact.buyer, [Role.RETAILER])
                    yield from self._follows_load_alone(fact)
            case AncillaryRateSet():
                yield from self._needs("provider", fact.provider, Role)
            case ParameterSet(name="host_retailer", value=str(retailer)):
                yield from self._needs("host_retailer", retailer, [Role.RETAILER])

    def _needs(self, field: str, participant: str, roles: Iterable[Role]) -> Iterator[Fault]:
        held = {each.role for each in self.facts(ParticipantRegistered, participant)}
        if not held:
            yield Fault(field, f"{participant} is not a registered participant")
        elif held.isdisjoint(roles):
            yield Fault(field, f"{participant} is not a {' or a '.join(roles)}")

    def _owns(self, field: str, participant: str, unit: str | None) -> Iterator[Fault]:
        if unit is None:
            return
        owners = {each.participant for each in self.facts(UnitRegistered, unit)}
        if not owners:
            yield Fault(field, f"{unit} is not a registered unit")
        elif participant not in owners:
            yield Fault(field, f"{unit} does not belong to {participant}")

    def _follows_load_alone(self, contract: ContractRegistered) -> Iterator[Fault]:
        """Two such contracts could not tell whose energy was whose (3.3.1)."""
        for other in self.facts(ContractRegistered):
            rival = (other.buyer, other.kind) == (contract.buyer, contract.kind)
            if rival and other.key != contract.key and self._overlap(other, contract):
                cause = f"{contract.buyer} already holds a follows_load contract on those days"
                yield Fault("kind", cause, "Functional Specification 3.3.1")

    def _overlap(self, *contracts: ContractRegistered) -> bool:
        """Whether there is a day on which all are in force, not replaced by a later entry."""
        entries = {each.key: self.facts(ContractRegistered, each.key) for each in contracts}
        periods: list[Span] = [entry.period for group in entries.values() for entry in group]
        turning_points = {day for period in periods for day in (period.first, period.last + DAY)}
        return any(
            all(
                [entry for entry in entries[each.key] if entry.period.covers(day)][-1:] == [each]
                for each in contracts
            )
            for day in turning_points
        )

    def _still_needed(self, fact: Dated) -> Iterator[Fault]:
        """Withdrawing the last entry for a participant or unit must leave nothing that names it."""
        fields = {
            ParticipantRegistered: ("participant", "seller", "buyer", "provider"),
            UnitRegistered: ("unit",),
        }.get(type(fact))
        if not fields or self.facts(type(fact), fact.key):
            return
        for kind in (
            UnitRegistered,
            ConnectionPointRegistered,
            ContractRegistered,
            AncillaryRateSet,
        ):
            for other in self.facts(kind):
                if any(getattr(other, field, None) == fact.key for field in fields):
                    yield Fault("withdrawn", f"{other.key} still names {fact.key}")
                    return
