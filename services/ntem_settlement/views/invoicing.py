"""A month's invoices: what each participant has been billed, and what a statement bills next."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from ntem_common.events import Span
from ntem_common.events.settlement import InvoiceIssued, StatementIssued
from ntem_common.events.standing import ParticipantRegistered
from ntem_common.market.register import Register
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History
from ntem_settlement.rules.gst import is_misbilled, supplies
from ntem_settlement.rules.invoices import invoice_for


@dataclass(frozen=True)
class Invoicing:
    history: History
    month: Span
    register: Register
    amendments: Amendments

    @cached_property
    def companies(self) -> Collection[str]:
        """Those that get invoices. The operator's own accounts do not."""
        return self.history.by_key(ParticipantRegistered).keys()

    @cached_property
    def misbilled(self) -> set[str]:
        """Those whose GST a restatement has changed, which no line of a statement shows."""
        if Amendment.GST_BY_SUPPLY not in self.amendments:
            return set()
        rate = self.register.parameters(SettlementParameters).gst_rate
        return {name for name in self.companies if is_misbilled(*self._so_far(name), rate)}

    def invoices(self, issued: Iterable[StatementIssued], today: date) -> Iterator[InvoiceIssued]:
        calendar, parameters = (
            self.register.calendar,
            self.register.parameters(SettlementParameters),
        )
        due_on = pays_on = calendar.add_business_days(today, parameters.payment_business_days)
        if Amendment.SHORTFALL_SHARING in self.amendments:
            pays_on = calendar.add_business_days(due_on, parameters.payout_business_days)
        rate, by_supply = parameters.gst_rate, Amendment.GST_BY_SUPPLY in self.amendments
        for each in issued:
            if each.participant in self.companies:
                lines = supplies(each, *self._so_far(each.participant), rate) if by_supply else None
                yield from invoice_for(each, rate, today, due_on, lines, pays_on)

    def _so_far(self, participant: str) -> tuple[list[StatementIssued], list[InvoiceIssued]]:
        invoiced = self.history.all(InvoiceIssued, self.month)
        return (
            [e for e in self.history.all(StatementIssued, self.month) if e.key == participant],
            [each for each in invoiced if each.participant == participant],
        )
