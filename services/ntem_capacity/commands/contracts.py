"""Commands that register capacity contracts and secondary trades."""

from collections.abc import Iterator

from ntem_capacity.commands.forecasts import is_retailer
from ntem_capacity.rules.purchases import Contracts, back_dating, oversold
from ntem_common.actors import TRADERS
from ntem_common.errors import Fault, refuse_any
from ntem_common.events import Event
from ntem_common.events.base import timeline
from ntem_common.events.capacity import CapacityContractProposed, CapacityContractRegistered
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context, History
from ntem_common.runtime.agreement import Agreement
from ntem_common.values import Value


class CapacityContracts(Value):
    """Contracts to register together, all or none."""

    contracts: tuple[CapacityContractRegistered, ...]


def register_contracts(context: Context, request: CapacityContracts) -> list[Event]:
    """The Reliability Manager registers contracts that it has seen, for any days."""
    history = context.history
    entries = {(e.key, e.first_day): e for e in history.all(CapacityContractRegistered)}
    given = {(each.key, each.first_day): each for each in request.contracts}
    after = timeline((entries | given).values())
    faults: list[Fault] = []
    for index, each in enumerate(request.contracts):
        found = list(_faults(history, each, after))
        if given[each.key, each.first_day] is not each:
            found = [Fault("contract", f"{each.key} is given twice from the same day")]
        faults += (fault.within(f"contracts.{index}") for fault in found)
    refuse_any(faults)
    return [each for identity, each in given.items() if entries.get(identity) != each]


def confirm_contract(context: Context, terms: CapacityContractRegistered) -> list[Event]:
    return CONTRACTS.state(context, terms)


def _register_contract(context: Context, terms: CapacityContractRegistered) -> list[Event]:
    before = context.history.timeline(CapacityContractRegistered)
    after = timeline([*before, terms])
    refuse_any(_faults(context.history, terms, after))
    if context.actor.role in TRADERS:
        refuse_any(back_dating(before, after, trading_day(context.now)))
    return [] if after == before else [terms]


CONTRACTS = Agreement(CapacityContractProposed, CapacityContractRegistered, _register_contract)
open_proposals = CONTRACTS.open_proposals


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
        yield from oversold(terms, [each for each in after if each.unit == terms.unit], owned_mw)
