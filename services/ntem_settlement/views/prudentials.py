"""Each participant's exposure and credit support, as history now has them."""

from datetime import date, datetime
from decimal import Decimal
from itertools import islice

from ntem_common.events import settlement
from ntem_common.events.standing import MarketOpened, ParticipantRegistered, RuleSetAdopted
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.market.time import in_darwin, trading_day
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History
from ntem_common.runtime.views import register_on
from ntem_settlement.rules import exposure
from ntem_settlement.rules.sharing import summed
from ntem_settlement.rules.shortfalls import undrawn
from ntem_settlement.rules.statements import statement_lines, unbilled
from ntem_settlement.views.accounts import Books
from ntem_settlement.views.billing import BillingMonth, months_until
from ntem_settlement.views.days import LEDGER


def positions(history: History, now: datetime) -> list[settlement.PrudentialPosition]:
    """Every company's position. The operator's own accounts have none."""
    register = current_register(history, now)
    parameters = register.parameters(SettlementParameters)
    months = _open_months(history, now)
    recent = _recent_days(months, parameters.exposure_average_days)
    accruing = [month for month in months if not _stands_as_billed(month)]
    books = Books(history, in_darwin(now).date())
    unpaid = summed((each.participant, each.owed_to_operator) for each in books.accounts())
    lodged = history.in_force(settlement.CreditSupportLodged, trading_day(now)).values()
    support = summed((each.participant, undrawn(each, books.draws)) for each in lodged)
    return [
        exposure.position(
            name,
            unpaid=unpaid.get(name, ZERO),
            accrued=-sum((_unbilled(month, name) for month in accruing), ZERO),
            recent_days=[-day.get(name, ZERO) for day in recent],
            days_ahead=parameters.exposure_days_ahead,
            credit_support=support.get(name, ZERO),
        )
        for name in history.by_key(ParticipantRegistered)
    ]


def current_register(history: History, now: datetime) -> Register:
    """Today's, or that of the market's last day if it has ended."""
    market = history.latest(MarketOpened)
    return register_on(history, min(trading_day(now), (market and market.last_day) or date.max))


def _open_months(history: History, now: datetime) -> list[BillingMonth]:
    """The months that are still to be billed or revised on the timetable."""
    return [
        month
        for month in months_until(history, now)
        if not month.billed or month.timetable.revisions_after(month.billed.at)
    ]


def _recent_days(months: list[BillingMonth], count: int) -> list[dict[str, Decimal]]:
    """Each participant's net amount on the last days settled, but for the virtual ones."""
    latest_first = (
        (each, day in month.ledger.virtual_days)
        for month in reversed(months)
        for day, each in reversed([*month.ledger.days.items()])
    )
    return [
        summed((charge.participant, charge.amount) for charge in each.charges)
        for each, virtual in reversed([*islice(latest_first, count)])
        if not virtual
    ]


def _stands_as_billed(month: BillingMonth) -> bool:
    """Whether nothing has come since it was last billed, so that its days need not be added up."""
    now, runs = month.history, month.history.recorded(settlement.MonthBilled, month.span)
    if not runs:
        return False
    then = now.as_of(runs[-1].header.origin.seen)
    return all(
        then.count(kind, month.span) == now.count(kind, month.span)
        for kind in (*LEDGER, MarketOpened, RuleSetAdopted)
    )


def _unbilled(month: BillingMonth, participant: str) -> Decimal:
    lines = statement_lines(month.ledger.entries.get(participant, ()))
    earlier = (each for each in month.issued if each.participant == participant)
    return sum(unbilled(lines, earlier).values(), ZERO)
