"""What the settlement service reads, writes and calculates."""

from ntem_common.events import ancillary, settlement, unusual
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.metering import DayAssessed, DayMetered, MeterDataAccepted
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.events.standing import AncillaryRateSet, ChangeAnnounced, ContractRegistered
from ntem_common.market.time import month_start
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.views import OFFERS, REGISTER
from ntem_common.values import EARLIEST_DAY
from ntem_settlement.calculations import call_margins, flag_day, issue_statements, settle_day
from ntem_settlement.views.days import LEDGER, OPERATIONS

STATEMENTS = Calculation(
    "statements",
    issue_statements,
    reads=(
        *REGISTER,
        *LEDGER,
        ChangeAnnounced,
        DayMetered,
        PriceDetermined,
        PriceHeld,
        settlement.MissingLoadReleased,
        settlement.StatementsRequested,
    ),
    writes=(settlement.StatementIssued, settlement.MonthBilled, settlement.InvoiceIssued),
    period=month_start,
)


DAY_SETTLEMENT = Calculation(
    "day-settlement",
    settle_day,
    reads=(
        *REGISTER,
        *OPERATIONS,
        ancillary.AncillaryContractAwarded,
        AncillaryRateSet,
        ancillary.AncillaryServiceLogged,
        ContractRegistered,
        DayMetered,
        PriceDetermined,
        ancillary.VariabilityMeasured,
    ),
    writes=(settlement.DaySettled,),
)


UNUSUAL_DAYS = Calculation(
    "unusual-days",
    flag_day,
    reads=(
        *DAY_SETTLEMENT.reads,
        *OFFERS,
        CapacityCharged,
        DayAssessed,
        settlement.DaySettled,
        MeterDataAccepted,
    ),
    writes=(unusual.DayFlagged,),
)


MARGIN_CALLS = Calculation(
    "margin-calls",
    call_margins,
    reads=(
        *REGISTER,
        *LEDGER,
        settlement.CreditSupportLodged,
        settlement.InvoiceIssued,
        settlement.MonthBilled,
        settlement.PaymentRecorded,
        settlement.StatementIssued,
    ),
    writes=(settlement.MarginCalled, settlement.MarginCallMet),
    # Exposure belongs to the present, whichever day's figures have changed.
    period=lambda _: EARLIEST_DAY,
    urgent=True,
)

SERVICE = Service(
    "settlement",
    writes=(
        ancillary.AncillaryContractAwarded,
        ancillary.AncillaryServiceLogged,
        settlement.CreditSupportLodged,
        unusual.DayReviewed,
        ancillary.LineFlowLogged,
        settlement.MissingLoadReleased,
        settlement.PaymentRecorded,
        settlement.QueryAnswered,
        settlement.QueryRaised,
        settlement.StatementsRequested,
        ancillary.TenderAwarded,
        ancillary.TenderBidReceived,
        ancillary.TenderOpened,
        ancillary.VariabilityMeasured,
    ),
    calculations=(DAY_SETTLEMENT, UNUSUAL_DAYS, STATEMENTS, MARGIN_CALLS),
)
