"""Recording, changing and ending an ancillary contract."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import ALWAYS, Event, Span
from ntem_common.events.ancillary import (
    AncillaryContractAwarded,
    ServiceOffer,
)
from ntem_common.events.base import in_force, timeline, turning_points
from ntem_common.events.settlement import DaySettled
from ntem_common.events.standing import (
    AncillaryService,
    MarketOpened,
    ParticipantRegistered,
    UnitRegistered,
)
from ntem_common.market.endings import terms_of
from ntem_common.market.sales import sold_on
from ntem_common.market.time import DAY, days, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_common.values import EARLIEST_DAY, LATEST_DAY
from ntem_settlement.commands.entries import revised
from ntem_settlement.rules import service_limits

CLAUSE = "Functional Specification 4.3.1"


def record_contract(context: Context, contract: AncillaryContractAwarded) -> Iterator[Event]:
    """Record a contract made outside a tender, or change, end or withdraw any."""
    history = context.history
    refuse_any(offer_faults(history, contract, contract.service))
    standing = history.timeline(AncillaryContractAwarded, contract.key)
    contract = _dated(context, contract, standing)
    entries = revised(context, contract)
    if not entries:
        return
    if changed := _changed_days(standing, timeline([*standing, *entries])):
        context.warn(*restating(context, changed, "first_day"))
    if not contract.withdrawn:
        context.warn(*_contract_doubts(history, contract, standing))
        note_if_unpaid(context, contract.first_day)
    yield from entries


def note_if_unpaid(context: Context, first_day: date) -> None:
    market = context.history.latest(MarketOpened)
    day = max(first_day, market.first_day if market else date.min)
    if (rules := register_on(context.history, day).rules) and not rules.long_term:
        context.note(
            f"A contract is paid only under the long-term rules, and {day} is under {rules.name}."
        )


def _dated(
    context: Context,
    contract: AncillaryContractAwarded,
    standing: Sequence[AncillaryContractAwarded],
) -> AncillaryContractAwarded:
    """Once a day has been settled, new terms without a first day start on the next day."""
    history, today = context.history, trading_day(context.now)
    if contract.first_day != EARLIEST_DAY or contract.withdrawn:
        return contract
    amended = Amendment.UNDATED_MEANS_NEXT in register_on(history, today).amendments
    if not amended or not _first_settled(context, ALWAYS):
        return contract
    current = in_force(standing, min(today + DAY, contract.period.last)).get(contract.key)
    if current and terms_of(current) == terms_of(contract):
        return contract.model_copy(update={"first_day": current.first_day})
    if contract.period.last <= today:
        raise Refused(Fault("first_day", f"is needed, as {contract.last_day} has begun"))
    context.note(f"{contract.key} has no first day, so these terms start on {today + DAY}.")
    return contract.model_copy(update={"first_day": today + DAY})


def _contract_doubts(
    history: History,
    contract: AncillaryContractAwarded,
    standing: Sequence[AncillaryContractAwarded],
) -> Iterator[Fault]:
    market = history.latest(MarketOpened)
    register = register_on(
        history, max(contract.first_day, market.first_day if market else date.min)
    )
    yield from service_limits.offer_excesses(contract, register)
    yield from service_limits.never_enabled(contract, register)
    if sold := sold_on(contract, register):
        ends = Amendment.SALE_ENDS_COMMITMENTS in register.on(sold).amendments
        then = "the contract pays nothing" if ends else f"{contract.provider} is still paid"
        yield Fault("unit", f"{contract.unit} is another's from {sold}, and from then {then}")
    for each in standing[-1:]:
        if (each.provider, each.service) != (contract.provider, contract.service):
            cause = f"{each.key} was {each.provider}'s for {each.service}, and this takes its place"
            yield Fault("contract", f"{cause}. A second contract needs a name of its own")


def _changed_days(
    before: Sequence[AncillaryContractAwarded], after: Sequence[AncillaryContractAwarded]
) -> Span | None:
    """From the first day on which one contract's terms differ, to the last."""

    def terms(entries: Sequence[AncillaryContractAwarded], day: date) -> list[object]:
        return [terms_of(each) for each in in_force(entries, day).values()]

    turns = pairwise(turning_points([*before, *after]))
    differ = [(first, end) for first, end in turns if terms(before, first) != terms(after, first)]
    return Span(differ[0][0], differ[-1][1] - DAY) if differ else None


def restating(context: Context, span: Span, place: str) -> Iterator[Fault]:
    if settled := _first_settled(context, span):
        yield Fault(place, f"reaches back to {settled}, so days already settled are settled again")


def _first_settled(context: Context, span: Span) -> date | None:
    history, market = context.history, context.history.latest(MarketOpened)
    first = max(span.first, market.first_day if market else LATEST_DAY)
    begun = days(first, min(span.last, trading_day(context.now)))
    return next((day for day in begun if history.latest(DaySettled, day)), None)


def offer_faults(
    history: History, offer: ServiceOffer, service: AncillaryService
) -> Iterator[Fault]:
    if not history.timeline(ParticipantRegistered, offer.provider):
        yield Fault("provider", f"{offer.provider} is not a registered participant")
    if offer.unit:
        entries = history.timeline(UnitRegistered, offer.unit)
        if offer.provider not in {each.participant for each in entries}:
            yield Fault("unit", f"{offer.unit} is not a unit of {offer.provider}")
    if offer.efficiency_factor and not (offer.unit and service is AncillaryService.REGULATING):
        yield Fault("efficiency_factor", "is only for a unit that regulates", CLAUSE)
