"""The operator's three result files."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ntem_cli.market import Market
from ntem_common.events import Event, Span
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.events.settlement import DaySettled, StatementIssued
from ntem_common.files import write_csv
from ntem_common.market.money import mwh
from ntem_common.market.time import days


@dataclass(frozen=True)
class Results:
    """The last version of each day's prices and settlement, and of each statement."""

    prices: dict[date, PriceDetermined]
    days: dict[date, DaySettled]
    statements: dict[tuple[str, str], StatementIssued]

    @classmethod
    def of(cls, events: Iterable[Event]) -> "Results":
        events = list(events)
        prices = {each.day: each for each in events if isinstance(each, PriceDetermined)}
        days = {each.day: each for each in events if isinstance(each, DaySettled)}
        statements = {
            (each.month, each.participant): each
            for each in events
            if isinstance(each, StatementIssued)
        }
        return cls(
            dict(sorted(prices.items())),
            dict(sorted(days.items())),
            dict(sorted(statements.items())),
        )

    @classmethod
    def published(cls, market: Market, span: Span) -> "Results":
        history = market.history(market.runners["settlement"].service)
        kinds = (PriceDetermined, DaySettled, StatementIssued)
        return cls.of(event for kind in kinds for event in history.all(kind, span))

    def unsettled(self, market: Market, span: Span) -> Iterator[str]:
        """Why any of the days have no results."""
        history, unmetered = market.history(market.runners["settlement"].service), []
        for day in days(*span):
            if (held := history.latest(PriceHeld, day)) and held.without_offer:
                yield str(held)
            elif day not in self.days:
                unmetered.append(str(day))
        if unmetered:
            yield f"not settled, for want of meter data: {', '.join(unmetered)}"

    def files(self) -> dict[str, str]:
        return {
            "prices.csv": self._prices_csv(),
            "energy.csv": self._energy_csv(),
            "statements.csv": self._statements_csv(),
        }

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in self.files().items():
            partial = folder / f".{name}.partial"
            partial.write_bytes(text.encode())
            partial.replace(folder / name)

    def _prices_csv(self) -> str:
        rows = (
            (day, each.interval, each.price, each.set_by)
            for day, determined in self.prices.items()
            for each in determined.prices
        )
        return write_csv(["trading_day", "interval", "price", "set_by"], rows)

    def _energy_csv(self) -> str:
        volumes = ["metered_mwh", "contracted_mwh", "out_of_balance_mwh"]
        rows = (
            (
                *(day, line.interval, line.participant),
                *(line.metered_mwh, line.contracted_mwh, mwh(line.out_of_balance_mwh)),
                line.amount,
            )
            for day, settled in self.days.items()
            for line in settled.energy
        )
        return write_csv(["trading_day", "interval", "participant", *volumes, "amount"], rows)

    def _statements_csv(self) -> str:
        rows = (
            (month, participant, line.line, line.amount)
            for (month, participant), statement in self.statements.items()
            for line in statement.lines
        )
        return write_csv(["month", "participant", "line", "amount"], rows)
