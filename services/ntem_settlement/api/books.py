"""Routes for the operator's books: the bank's statement, and the journal."""

from decimal import Decimal
from typing import Annotated

from fastapi import Query, Response, UploadFile

from ntem_common.actors import Role
from ntem_common.events.banking import BankLineSetAside
from ntem_common.market.time import in_darwin
from ntem_common.parameters.settlement import BookAccount
from ntem_common.values import Day, Value
from ntem_common.web import Api, Call, Page, Receipt, csv_response, read_upload
from ntem_common.web.callers import Operator
from ntem_settlement import service
from ntem_settlement.commands import bank_statements as commands
from ntem_settlement.formats import bank_statement
from ntem_settlement.formats.journal import HEADER, journal_rows
from ntem_settlement.rules.journal import balances
from ntem_settlement.views import accounts as views

api = Api(service.SERVICE, "settlement")

Auditor = Annotated[Call, api.allow(Role.MARKET_OPERATOR, Role.REGULATOR)]
After = Annotated[int, Query(ge=0, description="The number of the last entry already exported.")]


class AccountBalance(Value):
    account: BookAccount
    code: str
    balance: Decimal
    """A debit is positive."""


@api.post("/bank-statements")
def upload_bank_statement(file: UploadFile, call: Operator) -> Receipt:
    """Record the payments in a bank's CSV. Each line that is not matched has a warning."""
    upload, today = read_upload(file, bank_statement.MAX_BYTES), in_darwin(call.now).date()
    lines = tuple(bank_statement.read_bank_statement(*upload, today))
    return call.execute(commands.record_bank_statement, commands.BankStatement(lines=lines))


@api.get("/bank-lines")
def bank_lines(call: Operator, page: Page, unmatched: bool = False) -> list[views.BankLineStatus]:
    """The lines that have been read. To match one, record a payment under its reference."""
    lines = views.bank_lines(call.history).values()
    return page.of(each for each in lines if each.unmatched or not unmatched)


@api.post("/bank-lines/set-aside")
def set_bank_line_aside(aside: BankLineSetAside, call: Operator) -> Receipt:
    """Take a line that pays no invoice off the list of those that are unmatched."""
    return call.execute(commands.set_bank_line_aside, aside)


@api.get("/journal.csv", response_class=Response, responses={200: {"content": {"text/csv": {}}}})
def journal_csv(
    call: Auditor, first_day: Day | None = None, last_day: Day | None = None, after: After = 0
) -> Response:
    """The journal, for an accounting package. A debit is positive."""
    entries = views.journal_between(call.history, first_day, last_day, after)
    rows = journal_rows(entries, views.journal_codes(call.history, call.now))
    return csv_response(HEADER, rows, name="journal.csv")


@api.get("/balances")
def account_balances(call: Auditor, page: Page, day: Day | None = None) -> list[AccountBalance]:
    """The journal's accounts, now or at the end of a day. They sum to zero."""
    codes = views.journal_codes(call.history, call.now)
    totals = balances(views.journal_between(call.history, last_day=day))
    return page.of(AccountBalance(account=a, code=codes[a], balance=b) for a, b in totals.items())
