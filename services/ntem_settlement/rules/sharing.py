"""Sharing a sum among participants, and showing the working."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from ntem_common.events.settlement import Charge
from ntem_common.events.standing import MARKET_OPERATOR
from ntem_common.market.money import ZERO, allocate, cents


def total(charges: Iterable[Charge]) -> Decimal:
    return cents(sum((charge.amount for charge in charges), ZERO))


def summed(amounts: Iterable[tuple[str, Decimal]]) -> dict[str, Decimal]:
    """The total for each name."""
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for name, amount in amounts:
        totals[name] += amount
    return dict(totals)


def positive(weights: Mapping[str, Decimal]) -> dict[str, Decimal]:
    return {name: weight for name, weight in weights.items() if weight > 0}


def shared(
    dollars: Decimal, weights: Mapping[str, Decimal], line: str, clause: str, measure: str = "MWh"
) -> Iterator[Charge]:
    """Share a sum by weight, to the cent. With nothing to share it by, the operator holds it."""
    whole = sum(weights.values(), ZERO)
    if not whole and (dollars or not weights):
        yield Charge(participant=MARKET_OPERATOR, line=line, amount=dollars, clause=clause)
        return
    for name, share in allocate(dollars, weights).items():
        working = f"{money(dollars)} x {plain(weights[name])} / {plain(whole)} {measure}"
        yield Charge(participant=name, line=line, amount=share, clause=clause, working=working)


def plain(number: Decimal) -> str:
    """
    >>> plain(Decimal("1200.500000")), plain(Decimal("1E+2"))
    ('1200.5', '100')
    """
    return f"{number.normalize() + 0:f}"


def money(dollars: Decimal) -> str:
    """
    >>> money(Decimal("-1234.5")), money(Decimal("0.1250"))
    ('-$1,234.50', '$0.125')
    """
    size = abs(cents(dollars) if cents(dollars) == dollars else dollars.normalize())
    return f"{'-' if dollars < 0 else ''}${size:,f}"
