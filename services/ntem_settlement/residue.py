"""The settlement residue, which makes every day sum to zero (Functional Specification 4.7.9)."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from ntem_common.events.settlement import Charge
from ntem_common.events.standing import MARKET_OPERATOR
from ntem_common.money import ZERO, allocate, cents

CLAUSE = "Functional Specification 4.7.9"


def residue_charges(
    charges: Iterable[Charge], returned_by_mwh: Mapping[str, Decimal]
) -> Iterator[Charge]:
    """The operator holds the residue, unless there is retail energy to return it by."""
    residue = cents(-sum((charge.amount for charge in charges), ZERO))
    holders = returned_by_mwh if sum(returned_by_mwh.values()) else {MARKET_OPERATOR: Decimal(1)}
    for holder, share in allocate(residue, holders).items():
        yield Charge(participant=holder, line="residue", amount=share, clause=CLAUSE)
