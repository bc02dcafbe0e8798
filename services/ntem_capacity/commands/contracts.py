"""Commands that register capacity contracts and secondary trades."""

from collections.abc import Iterator

from ntem_capacity.commands.dating import warn_of_restating
from ntem_capacity.commands.forecasts import is_retailer
from ntem_capacity.rules.ownership import Ownership
from ntem_capacity.rules.purchases import Contracts, back_dating
from ntem_capacity.rules.sales import Sale
from ntem_capacity.views import determinations
from ntem_common.actors import TRADERS
from ntem_common.errors import Fault, refuse_any
from ntem_common.events import Event
from ntem_common.events.base import timeline
from ntem_common.events.capacity import CapacityContractProposed, CapacityContractRegistered
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.endings import revision
from ntem_common.market.time import DAY, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context, History
from ntem_common.runtime.agreement import Agreement, Closing
from ntem_common.runtime.views import register_on
from ntem_common.values import Value


class CapacityContracts(Value):
    """Contracts to register together, all or none."""

    contracts: tuple[CapacityContractRegistered, ...]


def register_contracts(context: Context, request: CapacityContracts) -> list[Event]:
    """The Reliability Manager registers contracts that it has seen, for any days."""
    history = context.history
    entries = {(e.key, e.first_day): e for e in history.all(CapacityContractRegistered)}
    given = {(each.key, each.first_day): each for each in request.contracts}
    before, news = timeline(entries.values()), dict(given)
    for identity, each in given.items():
        if entries.get(identity) != each:
            revised = revision(each, [e for e in before if e.key == each.key])
            news = {(e.key, e.first_day): e for e in revised.entries} | news
    after = timeline((entries | news).values())
    faults: list[Fault] = []
    for index, each in enumerate(request.contracts):
        place, identity = f"contracts.{index}", (each.key, each.first_day)
        if given[identity] is not each:
            found = [Fault("contract", f"{each.key} is given twice from the same day")]
        elif entries.get(identity) == each:
            continue
        else:
            row = Context(history, context.now, context.actor, context.notes)
            found = _judged(row, each, before, after)
            context.warn(*(warning.within(place) for warning in row.warnings))
        faults += (fault.within(place) for fault in found)
    refuse_any(faults)
    ordered = given | news
    return [each for identity, each in ordered.items() if entries.get(identity) != each]


def confirm_contract(context: Context, terms: CapacityContractRegistered) -> list[Event]:
    return CONTRACTS.state(context, terms)


def withdraw_proposal(context: Context, closing: Closing) -> list[Event]:
    return CONTRACTS.withdraw(context, closing)


def decline_proposal(context: Context, closing: Closing) -> list[Event]:
    return CONTRACTS.decline(context, closing)


def _register_contract(context: Context, terms: CapacityContractRegistered) -> list[Event]:
    before = context.history.timeline(CapacityContractRegistered)
    revised = revision(terms, [each for each in before if each.key == terms.key])
    after = timeline([*before, *revised.entries])
    if after == before:
        return []
    refuse_any(_judged(context, terms, before, after))
    context.notes.extend(revised.notes)
    return list(revised.entries)


CONTRACTS = Agreement(CapacityContractProposed, CapacityContractRegistered, _register_contract)
open_proposals = CONTRACTS.open_proposals


def _judged(
    context: Context, terms: CapacityContractRegistered, before: Contracts, after: Contracts
) -> list[Fault]:
    """What forbids a change. If nothing does, the caller is told what else it should know."""
    history, today = context.history, trading_day(context.now)
    by_trader = context.actor.role in TRADERS
    register = register_on(history, max(terms.first_day, today + DAY))
    sale = Sale(
        terms,
        [each for each in before if each.unit == terms.unit],
        [each for each in after if each.unit == terms.unit],
        Ownership.of(terms.unit, register),
        register.amendments,
    )
    faults = (
        list(_faults(history, terms))
        or list(sale.beyond_ownership(by_trader))
        or list(sale.oversold())
        or list(back_dating(before, after, today) if by_trader else ())
    )
    if faults:
        return faults
    excesses = list(sale.beyond_accreditation(determinations(history)))
    if by_trader and Amendment.ACCREDITED_SALES in register.amendments:
        for fault, dilutes in excesses:
            if dilutes:
                return [_adding(fault, "which would lessen what another buyer holds")]
    for fault, _ in excesses[:1]:
        context.warn(_adding(fault, "so its contracts count only pro rata"))
    _advise(context, sale)
    return []


def _advise(context: Context, sale: Sale) -> None:
    terms = sale.terms
    for span in sale.changed_days()[:1]:
        warn_of_restating(context, "first_day", span)
    if terms.withdrawn:
        return
    if not terms.mw and all(each.key != terms.key for each in sale.before):
        context.warn(Fault("mw", "is 0, so the contract sells nothing"))
    for day, owner in sale.ownership.successors(terms) if sale.passes_with_the_unit else ():
        context.note(f"{terms.key} passes to {owner} with {terms.unit}, from {day}.")


def _adding(fault: Fault, consequence: str) -> Fault:
    return Fault(fault.place, f"{fault.cause}, {consequence}", fault.clause)


def _faults(history: History, terms: CapacityContractRegistered) -> Iterator[Fault]:
    entries = history.timeline(UnitRegistered, terms.unit)
    owners = {each.participant for each in entries}
    if not entries:
        yield Fault("unit", f"{terms.unit} is not a registered unit")
    elif any(e.unit != terms.unit for e in history.all(CapacityContractRegistered, key=terms.key)):
        yield Fault("unit", "a contract stays with its unit; make a new one for another")
    else:
        for side, party in (("seller", terms.seller), ("buyer", terms.buyer)):
            if party not in owners and not is_retailer(history, party):
                yield Fault(side, f"{party} is neither a retailer nor the owner of {terms.unit}")
