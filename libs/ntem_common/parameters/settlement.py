from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from pydantic import Field

from ntem_common.market.abns import Abn
from ntem_common.values import Added, Code, Dollars, Share, Text, Value

BusinessDays = Annotated[int, Field(ge=1, le=60)]
Count = Annotated[int, Field(ge=1, le=100_000)]
Factor = Annotated[Decimal, Field(gt=0, le=1000, decimal_places=6)]
Weeks = Annotated[int, Field(ge=1, le=260)]


class BookAccount(StrEnum):
    """An account in the operator's journal."""

    CASH = "cash"
    RECEIVABLE = "receivable"
    GST_PAID = "gst_paid"
    PAYABLE = "payable"
    WITHHELD = "withheld"
    GST_COLLECTED = "gst_collected"
    SALES = "sales"
    PURCHASES = "purchases"


class SettlementParameters(Value):
    host_retailer: Code | None = None
    """The retailer settled for load that has no interval meter."""
    return_residue: bool = False
    """The residue goes to retailers by energy, instead of staying with the operator."""
    draft_business_day: BusinessDays = 5
    """The business day of the next month on which draft statements are issued."""
    final_business_day: BusinessDays = 18
    revision_weeks: Annotated[tuple[Weeks, ...], Field(max_length=10)] = (20, 30)
    """How long after the month's end its statements are revised."""
    payment_business_days: BusinessDays = 5
    """From the issue of an invoice or credit note to its due date."""
    gst_rate: Share = Decimal("0.1")
    inertia_dollars_per_mwh: Dollars | None = None
    """The year's transitional rate, on energy that a unit sends out while run for inertia."""
    dispatch_support_share: Share = Decimal("0.5")
    """The part of the Balancing Price paid on the extra transfer that batteries allow."""
    exposure_days_ahead: Annotated[int, Field(ge=0, le=90)] = 7
    exposure_average_days: Annotated[int, Field(ge=1, le=90)] = 28
    """How many days, up to the last one settled, make the recent average."""
    margin_call_business_days: BusinessDays = 1
    network_providers: Added[Annotated[dict[Code, Code], Field(max_length=1000)]] = Field(
        default_factory=dict
    )
    """By unit, or else by zone: the network provider that bears its support."""
    open_queries_limit: Added[Count] = 250
    """For one participant, over all months."""
    bids_limit: Added[Count] = 200
    """For one participant in one tender. Each change to a bid counts."""
    availability_price_cap: Added[Dollars] = Decimal(100)
    """On a tender bid, in dollars per MW per hour."""
    enablement_price_cap: Added[Dollars] = Decimal(1000)
    dispatch_price_cap: Added[Dollars] = Decimal(10_000)
    """In dollars each time."""
    efficiency_factor_cap: Added[Share] = Decimal("0.05")
    plausible_dispatches: Added[Count] = 10
    """More than this for one contract in one interval gets a warning."""
    plausible_support_change: Added[Count] = 5
    """Credit support that changes by more than this factor gets a warning."""
    unusual_recent_days: Added[Annotated[int, Field(ge=1, le=90)]] = 28
    """How many days before its own make a figure's recent range."""
    unusual_extreme_share: Added[Annotated[Share, Field(lt=Decimal("0.5"))]] = Decimal("0.15")
    """The part of them that is left out at each end."""
    unusual_spreads: Added[Factor] = Decimal(2)
    """A figure is flagged this many times the range's width outside it."""
    unusual_least_spread: Added[Share] = Decimal("0.25")
    """The width is at least this part of the range's size. A top price may fall to this part."""
    unusual_price_margin: Added[Dollars] = Decimal(400)
    """The least margin for the top price, in $/MWh."""
    unusual_amount_margin: Added[Dollars] = Decimal(10_000)
    unusual_young_days: Added[Annotated[int, Field(ge=1, le=90)]] = 7
    """With fewer recent days, margins are wider and fixed limits apply too."""
    unusual_young_factor: Added[Factor] = Decimal(3)
    unusual_young_price: Added[Dollars] = Decimal(1000)
    unusual_young_dollars_per_mwh: Added[Dollars] = Decimal(300)
    """No amount is expected to exceed all the energy sent out, at this price."""
    unusual_review_share: Added[Share] = Decimal("0.05")
    """A review stands until a correction moves a flagged figure by more than this part."""
    intem_query_business_day: Added[BusinessDays] = 15
    """The last on which an I-NTEM month's drafts can be queried."""
    intem_revision_weeks: Added[Annotated[tuple[Weeks, ...], Field(max_length=10)]] = (13,)
    final_needs_sign_off: Added[bool] = False
    """A final waits for the operator's sign-off."""
    payout_business_days: Added[BusinessDays] = 1
    """Under `shortfall-sharing`, the operator pays this long after it is due to be paid."""
    operator_name: Added[Text] = "Market Operator"
    """Its legal name, for invoices."""
    operator_abn: Added[Abn | None] = None
    operator_address: Added[Text | None] = None
    journal_codes: Added[dict[BookAccount, Code]] = Field(default_factory=dict)
    """The operator's own code for any account of the journal."""
