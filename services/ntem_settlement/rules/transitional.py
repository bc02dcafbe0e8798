"""Transitional ancillary services and inertia (Functional Specification 3.7.2 and 4.6).

Contingency payments are shown apart for the 132 kV line in and out of service.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal

from ntem_common.events.dispatch import Reason
from ntem_common.events.settlement import Charge, SupportEnergy
from ntem_common.events.standing import AncillaryRateSet, AncillaryService, LineState
from ntem_common.market.money import ZERO, allocate, cents
from ntem_settlement.rules.running import Running
from ntem_settlement.rules.sharing import money, plain, shared, total

LINE = "ancillary_services"
PAYMENT_CLAUSE = "Functional Specification 4.6.1"
RECOVERY_CLAUSE = "Functional Specification 4.6.2"
INERTIA_CLAUSE = "Functional Specification 3.7.2"
CONTINGENCY = (AncillaryService.CONTINGENCY_RAISE, AncillaryService.CONTINGENCY_LOWER)
ACCOUNTS = {LineState.IN: "line_in_service", LineState.OUT: "line_out_of_service"}


def ancillary_charges(
    rates: Collection[AncillaryRateSet],
    retail_mwh: Mapping[str, Decimal],
    line_out_mwh: Decimal,
    by_line_state: bool = False,
) -> Iterator[Charge]:
    """Each rate on the retailers' energy goes to its provider; retailers share the total."""
    payments = [
        charge
        for rate, accounts in rated_mwh(rates, retail_mwh, line_out_mwh, by_line_state)
        for charge in _payment(rate, accounts)
    ]
    yield from payments
    if payments and retail_mwh:
        yield from shared(cents(-total(payments)), retail_mwh, LINE, RECOVERY_CLAUSE)


def rated_mwh(
    rates: Collection[AncillaryRateSet],
    retail_mwh: Mapping[str, Decimal],
    line_out_mwh: Decimal,
    by_line_state: bool,
) -> Iterator[tuple[AncillaryRateSet, dict[str, Decimal]]]:
    """Each rate, with the energy that it is paid on, by account."""
    total_mwh = sum(retail_mwh.values(), ZERO)
    by_state = {LineState.IN: total_mwh - line_out_mwh}
    if line_out_mwh:
        by_state[LineState.OUT] = line_out_mwh
    for rate in rates:
        accounts = {rate.service.value: total_mwh}
        if rate.service in CONTINGENCY:
            accounts = {
                f"{rate.service}/{ACCOUNTS[state]}": energy_mwh
                for state, energy_mwh in by_state.items()
                if not by_line_state or _applies(rate, state, rates)
            }
        yield rate, accounts


def _applies(rate: AncillaryRateSet, state: LineState, rates: Iterable[AncillaryRateSet]) -> bool:
    """A provider's rate for one state of the line takes the place of its rate for both."""
    if rate.line_state:
        return rate.line_state is state
    own = (each for each in rates if (each.service, each.provider) == (rate.service, rate.provider))
    return all(each.line_state is not state for each in own)


def _payment(rate: AncillaryRateSet, accounts: Mapping[str, Decimal]) -> Iterator[Charge]:
    """The payment is rounded once, so that splitting its account cannot change it."""
    total_mwh = sum(accounts.values(), ZERO)
    for account, amount in allocate(cents(rate.dollars_per_mwh * total_mwh), accounts).items():
        yield Charge(
            participant=rate.provider,
            line=LINE,
            account=account,
            amount=amount,
            clause=PAYMENT_CLAUSE,
            working=f"{plain(accounts[account])} MWh x {money(rate.dollars_per_mwh)}/MWh",
        )


def at_a_loss(held: SupportEnergy, unit: Running, prices: Mapping[int, Decimal]) -> SupportEnergy:
    """The intervals in which the price was below the unit's cost, or its cost is not known.

    A start for the same reason is spread over the energy that the unit was held for.
    """
    starts = (interval for interval, why in unit.started_for.items() if why is held.reason)
    starting = sum(map(unit.start_cost, starts), ZERO)

    def loses(interval: int) -> bool:
        margin = unit.at_node_mwh[interval] * prices[interval] - unit.running_cost([interval])
        return margin * held.total_mwh < starting * held.sent_out_mwh[interval]

    losing = {i: mwh for i, mwh in held.sent_out_mwh.items() if i not in unit.costs or loses(i)}
    return held.model_copy(update={"sent_out_mwh": losing})


def inertia_charges(
    support: Iterable[SupportEnergy],
    dollars_per_mwh: Decimal | None,
    retail_mwh: Mapping[str, Decimal],
) -> Iterator[Charge]:
    """A unit run for inertia is paid the year's rate on top of the price; retailers share it."""
    if not dollars_per_mwh:
        return
    payments = [
        Charge(
            participant=each.participant,
            line="inertia",
            account=each.unit,
            amount=cents(each.total_mwh * dollars_per_mwh),
            clause=INERTIA_CLAUSE,
            working=f"{plain(each.total_mwh)} MWh x {money(dollars_per_mwh)}/MWh",
        )
        for each in support
        if each.reason is Reason.INERTIA and each.sent_out_mwh
    ]
    yield from payments
    if payments:
        yield from shared(cents(-total(payments)), retail_mwh, "inertia", RECOVERY_CLAUSE)
