"""One version of a statement as tables, from its lines down to each interval."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple, Self

from ntem_common.errors import NotFound
from ntem_common.events.settlement import InvoiceIssued, StatementIssued, month_span
from ntem_common.events.standing import MARKET_OPERATOR, ParticipantRegistered
from ntem_common.market.money import ZERO, cents, mwh
from ntem_common.runtime import History
from ntem_settlement.rules.invoices import reference
from ntem_settlement.rules.ledger import Ledger
from ntem_settlement.rules.sharing import summed
from ntem_settlement.views.days import ledger_behind

Row = tuple[object, ...]


class Part(StrEnum):
    LINES = "lines"
    ACCOUNTS = "accounts"
    CHARGES = "charges"
    INTERVALS = "intervals"
    SUPPORT = "support"


class Table(NamedTuple):
    header: list[str]
    rows: list[Row]


HEADERS = {
    Part.LINES: "line amount virtual_amount billed_before billed_now clause",
    Part.ACCOUNTS: "line account amount",
    Part.CHARGES: "trading_day line account amount virtual working clause",
    Part.INTERVALS: "trading_day interval metered_mwh estimated_mwh contracted_mwh"
    " out_of_balance_mwh price amount",
    Part.SUPPORT: "trading_day interval unit reason sent_out_mwh",
}


@dataclass(frozen=True)
class Document:
    statement: StatementIssued
    ledger: Ledger
    """As that version had it."""
    company: str
    earlier: list[StatementIssued]
    invoice: InvoiceIssued | None

    @classmethod
    def of(cls, history: History, month: str, participant: str, version: int | None = None) -> Self:
        """A version of a participant's statement: unless one is named, the latest."""
        versions = history.all(StatementIssued, month_span(month), key=participant)
        if not 0 < (version := version or len(versions)) <= len(versions):
            which = f"version {version} of a" if versions else "a"
            raise NotFound(f"{participant} has not had {which} statement for {month}")
        statement = versions[version - 1]
        company = history.latest(ParticipantRegistered, key=participant)
        account = "Market Operator" if participant == MARKET_OPERATOR else participant
        return cls(
            statement=statement,
            ledger=ledger_behind(history, statement),
            company=company.name if company else account,
            earlier=versions[: version - 1],
            invoice=history.latest(InvoiceIssued, statement.span, key=reference(statement)),
        )

    @property
    def name(self) -> str:
        return reference(self.statement)

    @property
    def estimated_percent(self) -> Decimal:
        return self.ledger.estimated_percents.get(self.statement.participant, cents(0))

    def table(self, part: Part) -> Table:
        rows = {
            Part.LINES: self._lines,
            Part.ACCOUNTS: self._accounts,
            Part.CHARGES: self._charges,
            Part.INTERVALS: self._intervals,
            Part.SUPPORT: self._support,
        }
        return Table(HEADERS[part].split(), list(rows[part]()))

    def _lines(self) -> Iterator[Row]:
        lines = {each.line: each for each in self.statement.lines}
        before = summed(item for each in self.earlier for item in each.billed.items())
        for name in sorted({*lines, *self.statement.billed}):
            line = lines.get(name)
            totals = (line.amount, line.virtual_amount) if line else (ZERO, ZERO)
            billed = (before.get(name, ZERO), self.statement.billed.get(name, ZERO))
            yield name, *map(cents, totals + billed), line and line.clause

    def _accounts(self) -> Iterator[Row]:
        charges = [each.charge for each in self.ledger.entries.get(self.statement.participant, ())]
        for line in self.statement.lines:
            parts = (
                (each.account or "", each.amount) for each in charges if each.line == line.line
            )
            yield from ((line.line, *account) for account in sorted(summed(parts).items()))

    def _charges(self) -> Iterator[Row]:
        for day, charge, virtual in self.ledger.entries.get(self.statement.participant, ()):
            basis = ("yes" if virtual else "no", charge.working, charge.clause)
            yield day, charge.line, charge.account, charge.amount, *basis

    def _intervals(self) -> Iterator[Row]:
        for day, settled in self.ledger.days.items():
            for line in settled.energy:
                if line.participant == self.statement.participant:
                    metered = (line.metered_mwh, line.estimated_mwh)
                    volumes = map(mwh, (*metered, line.contracted_mwh, line.out_of_balance_mwh))
                    price = settled.prices[line.interval - 1]
                    yield day, line.interval, *volumes, price, line.amount

    def _support(self) -> Iterator[Row]:
        for day, settled in self.ledger.days.items():
            for each in settled.support:
                if each.participant == self.statement.participant:
                    for interval, energy in each.sent_out_mwh.items():
                        yield day, interval, each.unit, each.reason.value, energy
