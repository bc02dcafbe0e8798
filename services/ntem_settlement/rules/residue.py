"""The settlement residue, which makes every day sum to zero (Functional Specification 4.7.9)."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from ntem_common.events.settlement import Charge
from ntem_common.market.money import cents
from ntem_settlement.rules.sharing import positive, shared, total

CLAUSE = "Functional Specification 4.7.9"


def residue_charges(
    charges: Iterable[Charge], returned_by_mwh: Mapping[str, Decimal]
) -> Iterator[Charge]:
    """The operator holds the residue, unless there is retail energy to return it by."""
    return shared(cents(-total(charges)), positive(returned_by_mwh), "residue", CLAUSE)
