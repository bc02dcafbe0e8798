"""A day is settled once it is metered and priced; a month is billed on the timetable."""

from ntem_common.events.ancillary import (
    AncillaryContractAwarded,
    AncillaryServiceLogged,
    LineFlowLogged,
    TenderAwarded,
    TenderBidReceived,
    TenderOpened,
    VariabilityMeasured,
)
from ntem_common.events.settlement import (
    CreditSupportLodged,
    PaymentRecorded,
    QueryAnswered,
    QueryRaised,
    StatementsRequested,
)
from ntem_common.runtime import Service
from ntem_settlement.billing import STATEMENTS, record_payment, request_statements
from ntem_settlement.daily import DAY_SETTLEMENT
from ntem_settlement.procurement import (
    award_tender,
    bid,
    log_operations,
    open_tender,
    record_contract,
    record_ems_data,
)
from ntem_settlement.prudentials import MARGIN_CALLS, lodge_credit_support
from ntem_settlement.queries import answer_query, raise_query

__all__ = [
    "SERVICE",
    "answer_query",
    "award_tender",
    "bid",
    "lodge_credit_support",
    "log_operations",
    "open_tender",
    "raise_query",
    "record_contract",
    "record_ems_data",
    "record_payment",
    "request_statements",
]

SERVICE = Service(
    "settlement",
    writes=(
        AncillaryContractAwarded,
        AncillaryServiceLogged,
        CreditSupportLodged,
        LineFlowLogged,
        PaymentRecorded,
        QueryAnswered,
        QueryRaised,
        StatementsRequested,
        TenderAwarded,
        TenderBidReceived,
        TenderOpened,
        VariabilityMeasured,
    ),
    calculations=(DAY_SETTLEMENT, STATEMENTS, MARGIN_CALLS),
)
