"""Some days as they were published, beside the same days worked out another way."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from ntem_common.events import Span
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import DaySettled, StatementIssued
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.time import INTERVALS, days
from ntem_common.runtime import History
from ntem_common.values import Value

COMPARED = (PriceDetermined, DaySettled, CapacityCharged)
"""A day's figures."""
RESULTS = (*COMPARED, StatementIssued)


class PriceCompared(Value):
    day: date
    interval: int
    published: Decimal | None
    other: Decimal | None
    published_set_by: str | None
    other_set_by: str | None


class OutputCompared(Value):
    day: date
    interval: int
    unit: str
    published_mw: Decimal
    other_mw: Decimal


class AmountCompared(Value):
    participant: str
    line: str
    published: Decimal
    other: Decimal
    change: Decimal


class Comparison(Value):
    """`published` is the latest version. A figure that one side lacks is null, or $0."""

    first_day: date
    last_day: date
    prices: tuple[PriceCompared, ...]
    """Every interval, changed or not."""
    output: tuple[OutputCompared, ...]
    """Sent-out MW, only where it differs."""
    amounts: tuple[AmountCompared, ...]
    """Every statement line's total for these days and their months as a whole, changed or not."""
    changes: dict[str, Decimal]
    """Each participant's gain, in dollars."""
    differs: bool

    @property
    def changed_prices(self) -> list[PriceCompared]:
        return [each for each in self.prices if each.published != each.other]


def compare(published: History, other: History, span: Span) -> Comparison:
    prices = tuple(each for day in days(*span) for each in _prices(published, other, day))
    output = tuple(each for day in days(*span) for each in _output(published, other, day))
    before, after = _amounts(published, span), _amounts(other, span)
    amounts = tuple(
        AmountCompared(
            participant=line[0],
            line=line[1],
            published=cents(before.get(line, ZERO)),
            other=cents(after.get(line, ZERO)),
            change=cents(after.get(line, ZERO) - before.get(line, ZERO)),
        )
        for line in sorted(before.keys() | after.keys())
    )
    changes: dict[str, Decimal] = defaultdict(Decimal)
    for each in amounts:
        changes[each.participant] += each.change
    return Comparison(
        first_day=span.first,
        last_day=span.last,
        prices=prices,
        output=output,
        amounts=amounts,
        changes=changes,
        differs=bool(output)
        or any(each.change for each in amounts)
        or any(each.published != each.other for each in prices),
    )


def sent_out_mw(history: History, day: date) -> dict[str, list[Decimal]]:
    metered = history.latest(DayMetered, day)
    units = metered.units if metered else {}
    return {
        unit: [energy_mwh / HOURS_PER_INTERVAL for energy_mwh in energy.sent_out_mwh]
        for unit, energy in units.items()
    }


def _prices(published: History, other: History, day: date) -> Iterator[PriceCompared]:
    sides = published.latest(PriceDetermined, day), other.latest(PriceDetermined, day)
    for interval in INTERVALS if any(sides) else ():
        before, after = (side.prices[interval - 1] if side else None for side in sides)
        yield PriceCompared(
            day=day,
            interval=interval,
            published=before.price if before else None,
            other=after.price if after else None,
            published_set_by=before.set_by if before else None,
            other_set_by=after.set_by if after else None,
        )


def _output(published: History, other: History, day: date) -> Iterator[OutputCompared]:
    before, after = sent_out_mw(published, day), sent_out_mw(other, day)
    for interval in INTERVALS:
        for unit in sorted(before.keys() & after.keys()):
            was, would_be = before[unit][interval - 1], after[unit][interval - 1]
            if was != would_be:
                yield OutputCompared(
                    day=day, interval=interval, unit=unit, published_mw=was, other_mw=would_be
                )


def _amounts(history: History, span: Span) -> Mapping[tuple[str, str], Decimal]:
    totals: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for day in days(*span):
        for source in (history.latest(DaySettled, day), history.latest(CapacityCharged, day)):
            for charge in source.charges if source else ():
                totals[charge.participant, charge.line] += charge.amount
    statements = {(each.month, each.key): each for each in history.all(StatementIssued, span)}
    for charge in (charge for each in statements.values() for charge in each.monthly_charges):
        totals[charge.participant, charge.line] += charge.amount
    return totals
