"""Which side of a contract would owe the market more after a change: `shortfall-sharing`."""

from collections.abc import Sequence
from decimal import Decimal

from ntem_common.events import Span
from ntem_common.events.capacity import CapacityContractRegistered
from ntem_common.events.standing import ContractRegistered
from ntem_common.market.endings import changed_days, entry_on
from ntem_common.market.money import ZERO

Terms = ContractRegistered | CapacityContractRegistered


def more_exposed(before: Sequence[Terms], after: Sequence[Terms], days: Span) -> set[str]:
    """On any of some days: a party that sells more, or that has bought less."""
    found = set()
    for changed in changed_days(before, after, days):
        was, now = (_sales(entry_on(changed.first, each)) for each in (before, after))
        for seller, buyer, what in {*was, *now}:
            more = now.get((seller, buyer, what), ZERO) - was.get((seller, buyer, what), ZERO)
            if more:
                found.add(seller if more > 0 else buyer)
    return found


def _sales(terms: Terms | None) -> dict[tuple[str, str, object], Decimal]:
    """Volumes that follow different things cannot be compared, so each is a sale of its own."""
    if terms is None:
        return {}
    what = getattr(terms, "kind", None), terms.unit
    return {(terms.seller, terms.buyer, what): Decimal(1) if terms.mw is None else terms.mw}
