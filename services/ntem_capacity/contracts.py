"""Commands that register capacity contracts and secondary trades."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from ntem_capacity.forecasts import is_retailer
from ntem_capacity.holdings import net_bought_mw
from ntem_capacity.purchases import CLAUSE
from ntem_common.actors import TRADERS
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.capacity import CapacityContractProposed, CapacityContractRegistered
from ntem_common.events.standing import UnitRegistered
from ntem_common.market_time import DAY, trading_day
from ntem_common.runtime import Context, History
from ntem_common.values import EARLIEST_DAY, Value

Contracts = list[CapacityContractRegistered]


class CapacityContracts(Value):
    """Contracts to register together, all or none."""

    contracts: tuple[CapacityContractRegistered, ...]


def register_contracts(context: Context, request: CapacityContracts) -> list[Event]:
    """The Reliability Manager registers contracts that it has seen, for any days."""
    history = context.history
    entries = {(e.key, e.first_day): e for e in history.all(CapacityContractRegistered)}
    given = {(each.key, each.first_day): each for each in request.contracts}
    after = [each for _, each in sorted((entries | given).items()) if not each.withdrawn]
    faults: list[Fault] = []
    for index, each in enumerate(request.contracts):
        found = list(_faults(history, each, after))
        if given[each.key, each.first_day] is not each:
            found = [Fault("contract", f"{each.key} is given twice from the same day")]
        faults += (fault.within(f"contracts.{index}") for fault in found)
    refuse_any(faults)
    return [each for identity, each in given.items() if entries.get(identity) != each]


def confirm_contract(context: Context, terms: CapacityContractRegistered) -> list[Event]:
    """One side states a contract. It counts once the other has stated the same terms."""
    history, actor = context.history, context.actor
    actor.must_act_for(terms.seller, terms.buyer)
    earlier = history.all(CapacityContractRegistered, key=terms.key)
    if any({each.seller, each.buyer} != {terms.seller, terms.buyer} for each in earlier):
        raise Refused(Fault("contract", "that name is taken by other parties' contract"))
    before = history.timeline(CapacityContractRegistered)
    after = _amended(before, terms)
    refuse_any(_faults(history, terms, after))
    if after == before:
        return []
    if actor.participant is None or actor.role not in TRADERS:
        return [terms]
    today = trading_day(context.now)
    past = (day for day in _turning_points([*earlier, terms]) if day <= today)
    if any(_volumes(before, day) != _volumes(after, day) for day in past):
        cause = f"a contract can be made or changed only from {today + DAY}"
        raise Refused(Fault("first_day", cause, CLAUSE))
    proposal = CapacityContractProposed(by=actor.participant, terms=terms)
    stated_by = {each.by for each in open_proposals(history, terms.key) if each.terms == terms}
    if stated_by - {proposal.by}:
        return [proposal, terms]
    return [] if stated_by else [proposal]


def open_proposals(history: History, contract: str | None = None) -> list[CapacityContractProposed]:
    """Each side's last word on each contract, since that contract was last registered."""
    registered = history.recorded(CapacityContractRegistered, key=contract)
    registered_at = {each.event.key: each.seq for each in registered}
    proposals = history.recorded(CapacityContractProposed, key=contract)
    since = (each.event for each in proposals if each.seq > registered_at.get(each.event.key, 0))
    return list({(each.key, each.by): each for each in since}.values())


def _faults(
    history: History, terms: CapacityContractRegistered, after: Contracts
) -> Iterator[Fault]:
    entries = history.timeline(UnitRegistered, terms.unit)
    owners = {each.participant for each in entries}
    strangers = {
        side: party
        for side, party in (("seller", terms.seller), ("buyer", terms.buyer))
        if party not in owners and not is_retailer(history, party)
    }
    if not entries:
        yield Fault("unit", f"{terms.unit} is not a registered unit")
    elif any(e.unit != terms.unit for e in history.all(CapacityContractRegistered, key=terms.key)):
        yield Fault("unit", "a contract stays with its unit; make a new one for another")
    elif strangers:
        for side, party in strangers.items():
            yield Fault(side, f"{party} is neither a retailer nor the owner of {terms.unit}")
    else:
        owned_mw = {each.participant: each.base_max_mw for each in entries}
        yield from _oversold(terms, [each for each in after if each.unit == terms.unit], owned_mw)


def _oversold(
    terms: CapacityContractRegistered, after: Contracts, owned_mw: dict[str, Decimal]
) -> Iterator[Fault]:
    """Nobody may sell more than it has, even once a contract that it has resold is cut short."""
    for day in _turning_points([*after, terms]):
        net_mw = net_bought_mw(_in_force(after, day))[terms.unit]
        for party in (terms.seller, terms.buyer):
            if day >= terms.first_day and net_mw[party] + owned_mw.get(party, 0) < 0:
                when = f" on {day}" if day > EARLIEST_DAY else ""
                cause = f"{party} would sell more of {terms.unit} than it has{when}"
                yield Fault("mw", cause, CLAUSE)
                return


def _amended(contracts: Contracts, terms: CapacityContractRegistered) -> Contracts:
    entries = {(each.key, each.first_day): each for each in (*contracts, terms)}
    return [each for _, each in sorted(entries.items()) if not each.withdrawn]


def _in_force(contracts: Contracts, day: date) -> Contracts:
    return list({each.key: each for each in contracts if each.period.covers(day)}.values())


def _volumes(contracts: Contracts, day: date) -> set[tuple[str, str, str, Decimal]]:
    return {(each.key, each.seller, each.unit, each.mw) for each in _in_force(contracts, day)}


def _turning_points(contracts: Iterable[CapacityContractRegistered]) -> list[date]:
    periods = [each.period for each in contracts]
    return sorted({day for first, last in periods for day in (first, last + DAY)})
