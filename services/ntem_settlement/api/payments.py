"""Routes for invoices, payments and prudentials."""

from typing import Annotated

from fastapi import Path, Query, Response

from ntem_common.events import ALWAYS, banking, settlement
from ntem_common.market.time import in_darwin
from ntem_common.runtime.margin_calls import open_call
from ntem_common.values import Code, Month, Value
from ntem_common.web import Api, Call, Page, Receipt, download, found
from ntem_common.web.callers import MarketBody, Operator
from ntem_common.web.versions import EntryVersion
from ntem_settlement import service
from ntem_settlement.api.access import READERS, own
from ntem_settlement.commands import billing as commands
from ntem_settlement.commands import payments
from ntem_settlement.rules.invoices import Account
from ntem_settlement.views import prudentials
from ntem_settlement.views.billing import accounts_of
from ntem_settlement.views.parties import tax_document

api = Api(service.SERVICE, "settlement")

Reader = Annotated[Call, api.allow(*READERS)]


class PrudentialStatus(Value):
    position: settlement.PrudentialPosition
    open_call: settlement.MarginCalled | None


class DefaultRecords(Value):
    overdue: tuple[banking.InvoiceOverdue, ...]
    drawn: tuple[banking.CreditSupportDrawn, ...]
    withheld: tuple[banking.PaymentWithheld, ...]


@api.get("/invoices")
def invoices(
    call: Reader, page: Page, participant: Code | None = None, unpaid: bool = False
) -> list[Account]:
    """The caller's invoices and credit notes with their payments, oldest first."""
    accounts = own(call, accounts_of(call.history, in_darwin(call.now).date()), participant)
    return page.of(each for each in accounts if each.outstanding or not unpaid)


@api.get(
    "/invoices/{number}/invoice.pdf",
    response_class=Response,
    responses={200: {"content": {"application/pdf": {}}}},
)
def invoice_document(number: Annotated[str, Path(max_length=80)], call: Reader) -> Response:
    """The tax invoice, recipient created tax invoice or adjustment note. It never changes."""
    from ntem_settlement.formats.invoice_pdf import invoice_pdf

    visible = call.visible(call.history.all(settlement.InvoiceIssued, key=number))
    found(visible or None, f"invoice {number}")
    pdf = invoice_pdf(tax_document(call.history, number))
    return download(f"{number}.pdf", pdf, "application/pdf")


@api.get("/defaults")
def default_records(call: Reader, month: Month | None = None) -> DefaultRecords:
    """Each change to what is overdue, drawn and withheld on the caller's invoices, oldest first."""
    span = settlement.month_span(month) if month else ALWAYS
    return DefaultRecords(
        overdue=tuple(call.visible(call.history.all(banking.InvoiceOverdue, span))),
        drawn=tuple(call.visible(call.history.all(banking.CreditSupportDrawn, span))),
        withheld=tuple(call.visible(call.history.all(banking.PaymentWithheld, span))),
    )


@api.post("/payments")
def record_payment(payment: settlement.PaymentRecorded, call: Operator) -> Receipt:
    """Record money received on an invoice or paid on a credit note, or correct a record."""
    return call.execute(payments.record_payment, payment)


@api.post("/credit-support")
def lodge_credit_support(support: settlement.CreditSupportLodged, call: Operator) -> Receipt:
    """Record a guarantee or deposit, or change, end or withdraw one."""
    return call.execute(commands.lodge_credit_support, support)


@api.get("/credit-support")
def credit_support(call: Reader, page: Page) -> list[settlement.CreditSupportLodged]:
    """What the operator holds for the caller."""
    return page.of(call.visible(call.history.timeline(settlement.CreditSupportLodged)))


@api.get("/credit-support/history")
def credit_support_history(
    key: Annotated[str, Query(max_length=200)], call: MarketBody, page: Page
) -> list[EntryVersion]:
    """Every record of one `PARTICIPANT/INSTRUMENT`, oldest first, with who made it."""
    recorded = call.history.recorded(settlement.CreditSupportLodged, key=key)
    return page.of(map(EntryVersion.of, recorded))


@api.get("/prudentials")
def prudential_positions(
    call: Reader, page: Page, participant: Code | None = None
) -> list[PrudentialStatus]:
    """The caller's exposure now, against its credit support."""
    return page.of(
        PrudentialStatus(position=each, open_call=open_call(call.history, each.participant))
        for each in own(call, prudentials.positions(call.history, call.now), participant)
    )


@api.get("/margin-calls")
def margin_calls(call: Reader, page: Page) -> list[settlement.MarginCalled]:
    """Every margin call on the caller, oldest first."""
    return page.of(call.visible(call.history.all(settlement.MarginCalled)))
