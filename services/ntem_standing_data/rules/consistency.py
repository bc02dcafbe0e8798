"""What would leave the register contradicting itself on any day.

That is: a unit's meter or `follows_unit` contract with someone other than its owner; an entry whose
participant has left, or has the wrong role; a retailer with two `follows_load` contracts; or two
names that differ only in case.
"""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

from ntem_common.actors import TRADERS, Role
from ntem_common.errors import Fault
from ntem_common.events import Dated, Span
from ntem_common.events.base import stretches
from ntem_common.events.standing import (
    MARKET_OPERATOR,
    AncillaryRateSet,
    ConnectionPointRegistered,
    ContractKind,
    ContractRegistered,
    ParameterSet,
    ParticipantRegistered,
    UnitRegistered,
)
from ntem_common.market.time import DAY
from ntem_common.values import EARLIEST_DAY
from ntem_standing_data.rules.proposed_register import Placed, ProposedRegister, identity

ONE_LOAD_FOLLOWER = "Functional Specification 3.3.1"
METER_READERS = (Role.METER_DATA_PROVIDER,)
REFERRERS: tuple[type[Dated], ...] = (
    UnitRegistered,
    ConnectionPointRegistered,
    ContractRegistered,
    AncillaryRateSet,
    ParameterSet,
)


class Need(NamedTuple):
    """A participant in one of some roles, or a unit with a certain owner, that a fact names."""

    field: str
    kind: type[ParticipantRegistered | UnitRegistered]
    key: str
    fitting: tuple[str, ...]


def needs(fact: Dated) -> Iterator[Need]:
    match fact:
        case UnitRegistered():
            yield Need("participant", ParticipantRegistered, fact.participant, TRADERS)
        case ConnectionPointRegistered():
            yield Need("participant", ParticipantRegistered, fact.participant, TRADERS)
            if fact.unit:
                yield Need("unit", UnitRegistered, fact.unit, (fact.participant,))
            if fact.provider:
                yield Need("provider", ParticipantRegistered, fact.provider, METER_READERS)
        case ContractRegistered():
            buyers = (Role.RETAILER,) if fact.kind is ContractKind.FOLLOWS_LOAD else TRADERS
            yield Need("seller", ParticipantRegistered, fact.seller, TRADERS)
            yield Need("buyer", ParticipantRegistered, fact.buyer, buyers)
            if fact.unit:
                yield Need("unit", UnitRegistered, fact.unit, (fact.seller,))
        case AncillaryRateSet():
            yield Need("provider", ParticipantRegistered, fact.provider, tuple(Role))
        case ParameterSet(name="host_retailer", value=str(retailer)):
            yield Need("host_retailer", ParticipantRegistered, retailer, (Role.RETAILER,))


def given_twice(entries: Iterable[Placed]) -> Iterator[Fault]:
    given = set()
    for place, fact in entries:
        if (named := identity(fact)) in given:
            yield Fault(place, f"{fact.key or 'a rule set'} is given twice from the same day")
        given.add(named)


class Review:
    """Each changed entry is checked against what it names, and against what names it."""

    def __init__(self, register: ProposedRegister) -> None:
        self.register = register
        # None of these refers back to the review, which would keep the register in memory.
        self._unmet = cache(partial(_why_unmet, register))
        self._spellings = cache(partial(_first_spellings, register))
        self._load_followers = cache(partial(_load_followers, register))

    def faults(self) -> Iterator[Fault]:
        yield from given_twice(self.register.proposed)
        changed: dict[tuple[type[Dated], str], str] = {}
        for place, fact in self.register.news:
            changed[type(fact), fact.key] = place
            yield from (fault.within(place) for fault in self._faults_of(fact))
        yield from self._stranded(changed)

    def _faults_of(self, fact: Dated) -> Iterator[Fault]:
        kind, before = type(fact), self.register.before(type(fact), fact.key)
        if fact.withdrawn and fact.first_day not in before:
            cause = f"{fact.key or 'the rule set'} has no entry from {fact.first_day} to withdraw"
            yield Fault("first_day", cause)
        if isinstance(fact, ParticipantRegistered | UnitRegistered) and not before:
            yield from self._misnamed(fact)
        # Ending or withdrawing an entry puts an earlier one back in force.
        revives = fact.withdrawn or fact.first_day in before
        found: dict[str, Fault] = {}
        for days, entry in stretches(self.register.after(kind, fact.key)):
            if revives or entry is fact:
                for fault in self._contradictions(entry, days):
                    found.setdefault(fault.place, fault)
        yield from found.values()

    def _contradictions(self, fact: Dated, days: Span) -> Iterator[Fault]:
        for need in needs(fact):
            if cause := self._unmet(need, days):
                yield Fault(need.field, cause)
        if isinstance(fact, ContractRegistered) and fact.kind is ContractKind.FOLLOWS_LOAD:
            # Two such contracts could not tell whose energy was whose.
            for held, other in self._load_followers():
                if other.buyer == fact.buyer and other.key != fact.key and held.overlaps(days):
                    cause = f"{fact.buyer} already holds a follows_load contract on those days"
                    yield Fault("kind", cause, ONE_LOAD_FOLLOWER)

    def _stranded(self, changed: dict[tuple[type[Dated], str], str]) -> Iterator[Fault]:
        """One example, for each altered participant or unit, of what it would leave behind."""
        altered = {
            (kind, key): place
            for (kind, key), place in changed.items()
            if kind in (ParticipantRegistered, UnitRegistered) and self.register.before(kind, key)
        }
        if not altered:
            return
        for days, fact in (each for kind in REFERRERS for each in self.register.in_force(kind)):
            for need in needs(fact):
                if (need.kind, need.key) in altered and (cause := self._unmet(need, days)):
                    place = altered.pop((need.kind, need.key))
                    remedy = "end or move it in the same request"
                    yield Fault(place, f"{fact.key} still names {need.key}, but {cause}; {remedy}")

    def _misnamed(self, fact: ParticipantRegistered | UnitRegistered) -> Iterator[Fault]:
        field = "unit" if isinstance(fact, UnitRegistered) else "participant"
        if field == "participant" and _plain(fact.key) == _plain(MARKET_OPERATOR):
            yield Fault(field, f"{fact.key} is the market operator's own name")
        elif (first := self._spellings(type(fact)).get(_plain(fact.key), fact.key)) != fact.key:
            yield Fault(field, f"'{fact.key}' could be mistaken for '{first}'")


def _why_unmet(register: ProposedRegister, need: Need, days: Span) -> str | None:
    """Entries are often undated, so days before a registration are judged by its first entry.

    A unit's meter and contracts may outlast it. Nothing may outlast its participant.
    """
    is_unit = need.kind is UnitRegistered
    entries: list[Dated] = list(register.after(need.kind, need.key))
    if not entries:
        return f"{need.key} is not a registered {'unit' if is_unit else 'participant'}"
    (first, earliest), *later = stretches(entries)
    covered_to = days.first - DAY
    for span, entry in [(Span(EARLIEST_DAY, first.last), earliest), *later]:
        if not span.overlaps(days):
            continue
        when = f" on {max(span.first, days.first)}" if later else ""
        if isinstance(entry, UnitRegistered) and entry.participant not in need.fitting:
            return f"{need.key} does not belong to {need.fitting[0]}{when}"
        if isinstance(entry, ParticipantRegistered) and entry.role not in need.fitting:
            return f"{need.key} is not a {' or a '.join(need.fitting)}{when}"
        if span.first <= covered_to + DAY:
            covered_to = span.last
    if covered_to < days.last and not is_unit:
        return f"{need.key} is not registered on {covered_to + DAY}"
    return None


def _first_spellings(register: ProposedRegister, kind: type[Dated]) -> dict[str, str]:
    keys = [fact.key for _, fact in register.in_force(kind)]
    return {_plain(key): key for key in reversed(keys)}


def _load_followers(register: ProposedRegister) -> list[tuple[Span, ContractRegistered]]:
    contracts = register.in_force(ContractRegistered)
    return [(days, each) for days, each in contracts if each.kind is ContractKind.FOLLOWS_LOAD]


def _plain(name: str) -> str:
    return name.strip().casefold()
