"""Transitional ancillary services (Functional Specification 4.6.1 and 4.6.2)."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from ntem_common.events.settlement import Charge
from ntem_common.events.standing import AncillaryRateSet
from ntem_common.money import ZERO, allocate, cents

LINE = "ancillary_services"


def transitional_charges(
    rates: Iterable[AncillaryRateSet], retail_mwh: Mapping[str, Decimal]
) -> Iterator[Charge]:
    """Each rate on the retailers' energy goes to its provider; retailers share the total."""
    total_mwh = sum(retail_mwh.values(), ZERO)
    payments = [
        Charge(
            participant=rate.provider,
            line=LINE,
            account=rate.service,
            amount=cents(rate.dollars_per_mwh * total_mwh),
            clause="Functional Specification 4.6.1",
        )
        for rate in rates
    ]
    yield from payments
    if payments:
        cost = sum((payment.amount for payment in payments), ZERO)
        for retailer, share in allocate(-cost, retail_mwh).items():
            clause = "Functional Specification 4.6.2"
            yield Charge(participant=retailer, line=LINE, amount=share, clause=clause)
