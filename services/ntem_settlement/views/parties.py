"""The parties to an invoice, and the document that names them."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import TypeVar

from ntem_common.errors import NotFound
from ntem_common.events.banking import BankAccountRecorded
from ntem_common.events.base import D, stretches
from ntem_common.events.settlement import InvoiceIssued, StatementIssued
from ntem_common.events.standing import (
    MARKET_OPERATOR,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
)
from ntem_common.market.money import ZERO, mwh
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History
from ntem_settlement.rules.energy import LINE as ENERGY
from ntem_settlement.rules.tax_documents import Party, TaxDocument
from ntem_settlement.views.days import ledger_behind

T = TypeVar("T")


def bank_account(history: History, name: str) -> BankAccountRecorded | None:
    return history.latest(BankAccountRecorded, key=name)


def party_on(history: History, name: str, day: date) -> Party:
    if name != MARKET_OPERATOR:
        entries = history.timeline(ParticipantRegistered, name)
        return Party(
            _known(entries, day, lambda each: each.name) or name,
            _known(entries, day, lambda each: each.abn),
            _known(entries, day, lambda each: each.address),
        )
    usual = SettlementParameters()

    def given(parameter: str) -> str | None:
        entries = history.timeline(ParameterSet, parameter)
        value = _known(entries, day, lambda e: e.value != getattr(usual, parameter) and e.value)
        return str(value) if value else None

    own = given("operator_name") or usual.operator_name
    return Party(own, given("operator_abn"), given("operator_address"))


def _known(entries: list[D], day: date, detail: Callable[[D], T]) -> T | None:
    """As on a day, or when it last had an entry. If that is blank, as it next will be.

    An undated change starts on the next day, and an invoice should not wait for it.
    """
    periods = stretches(entries) if entries else []
    begun = [entry for span, entry in periods if span.first <= day]
    candidates: Iterable[D] = (*begun[-1:], *(entry for _, entry in periods[len(begun) :]))
    return next(filter(None, map(detail, candidates)), None)


def tax_document(history: History, number: str) -> TaxDocument:
    """From what was known when the invoice was issued, so that nothing later can change it."""
    found = history.recorded(InvoiceIssued, key=number)
    if not found:
        raise NotFound(f"there is no invoice {number}")
    invoice, then = found[0].event, history.as_of(found[0].header.origin.seen)
    versions = history.all(StatementIssued, invoice.span, key=invoice.participant)
    *earlier, statement = versions[: invoice.statement_version]
    market, name = then.all(MarketOpened)[-1], invoice.participant
    ledger = ledger_behind(history, statement)
    real = (each for day, each in ledger.days.items() if day not in ledger.virtual_days)
    energy = [line for each in real for line in each.energy if line.participant == name]
    volume = mwh(abs(sum((line.out_of_balance_mwh for line in energy), ZERO)))
    return TaxDocument(
        invoice=invoice,
        statement=statement,
        earlier=earlier,
        invoiced=[e for e in then.all(InvoiceIssued, invoice.span) if e.participant == name],
        operator=party_on(then, MARKET_OPERATOR, invoice.issued_on),
        participant=party_on(then, name, invoice.issued_on),
        operators_account=bank_account(then, MARKET_OPERATOR),
        participants_account=bank_account(then, name),
        market=market.name,
        simulated=market.simulated,
        quantities_mwh={ENERGY: volume} if energy else {},
    )
