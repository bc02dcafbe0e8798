"""Prudential exposure: the operator is to bear no financial risk (Functional Specification 3.8)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from ntem_common.events.settlement import PrudentialPosition
from ntem_common.market.money import ZERO, cents

CLAUSE = "Functional Specification 3.8"


def position(
    participant: str,
    *,
    unpaid: Decimal,
    accrued: Decimal,
    recent_days: Sequence[Decimal],
    days_ahead: int,
    credit_support: Decimal,
) -> PrudentialPosition:
    """Unpaid invoices, accrued amounts and some more days at the recent average.

    >>> owed = {"unpaid": Decimal(1100), "accrued": Decimal(300), "credit_support": Decimal(2000)}
    >>> position("R", recent_days=[Decimal(100), Decimal(200)], days_ahead=7, **owed).shortfall
    Decimal('450.00')
    """
    projected = cents(Fraction(sum(recent_days, ZERO)) * days_ahead / (len(recent_days) or 1))
    exposure = cents(unpaid + accrued + projected)
    return PrudentialPosition(
        participant=participant,
        unpaid=cents(unpaid),
        accrued=cents(accrued),
        projected=projected,
        exposure=exposure,
        credit_support=cents(credit_support),
        shortfall=cents(max(exposure - credit_support, ZERO)),
    )
