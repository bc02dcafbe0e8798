"""Transitional ancillary services and inertia (Functional Specification 3.7.2 and 4.6)."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from ntem_common.events.dispatch import Reason
from ntem_common.events.settlement import Charge, SupportEnergy
from ntem_common.events.standing import AncillaryRateSet, AncillaryService
from ntem_common.market.money import ZERO, allocate, cents
from ntem_settlement.rules.sharing import money, plain, shared, total

LINE = "ancillary_services"
PAYMENT_CLAUSE = "Functional Specification 4.6.1"
RECOVERY_CLAUSE = "Functional Specification 4.6.2"
INERTIA_CLAUSE = "Functional Specification 3.7.2"
CONTINGENCY = (AncillaryService.CONTINGENCY_RAISE, AncillaryService.CONTINGENCY_LOWER)


def ancillary_charges(
    rates: Iterable[AncillaryRateSet], retail_mwh: Mapping[str, Decimal], line_out_mwh: Decimal
) -> Iterator[Charge]:
    """Each rate on the retailers' energy goes to its provider; retailers share the total."""
    total_mwh = sum(retail_mwh.values(), ZERO)
    payments = [part for rate in rates for part in _payment(rate, total_mwh, line_out_mwh)]
    yield from payments
    if payments and retail_mwh:
        yield from shared(cents(-total(payments)), retail_mwh, LINE, RECOVERY_CLAUSE)


def _payment(rate: AncillaryRateSet, total_mwh: Decimal, line_out_mwh: Decimal) -> Iterator[Charge]:
    """The payment is rounded once, so that splitting its account cannot change it."""
    accounts = {rate.service.value: total_mwh}
    if rate.service in CONTINGENCY:
        accounts = {f"{rate.service}/line_in_service": total_mwh - line_out_mwh}
        if line_out_mwh:
            accounts[f"{rate.service}/line_out_of_service"] = line_out_mwh
    for account, amount in allocate(cents(rate.dollars_per_mwh * total_mwh), accounts).items():
        yield Charge(
            participant=rate.provider,
            line=LINE,
            account=account,
            amount=amount,
            clause=PAYMENT_CLAUSE,
            working=f"{plain(accounts[account])} MWh x {money(rate.dollars_per_mwh)}/MWh",
        )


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
        if each.reason is Reason.INERTIA
    ]
    yield from payments
    if payments:
        yield from shared(cents(-total(payments)), retail_mwh, "inertia", RECOVERY_CLAUSE)
