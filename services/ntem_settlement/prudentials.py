"""Credit support, and the margin calls that fall due when exposure outgrows it."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from itertools import islice

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.settlement import (
    CreditSupportLodged,
    InvoiceIssued,
    MarginCalled,
    MarginCallMet,
    MonthBilled,
    PaymentRecorded,
    PrudentialPosition,
    StatementIssued,
)
from ntem_common.events.standing import MarketOpened, ParticipantRegistered, RuleSetAdopted
from ntem_common.market_time import day_end, day_start, in_darwin, trading_day
from ntem_common.money import ZERO
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.register import REGISTER, Register
from ntem_common.runtime import Calculation, Context, History, Now
from ntem_common.values import EARLIEST_DAY
from ntem_settlement import exposure
from ntem_settlement.billing import BillingMonth, accounts_of, months_until
from ntem_settlement.ledger import LEDGER
from ntem_settlement.sharing import summed
from ntem_settlement.statements import statement_lines, unbilled


def lodge_credit_support(context: Context, support: CreditSupportLodged) -> Iterator[Event]:
    history = context.history
    if not history.timeline(ParticipantRegistered, support.participant):
        raise Refused(
            Fault("participant", f"{support.participant} is not a registered participant")
        )
    entries = {each.first_day: each for each in history.all(CreditSupportLodged, key=support.key)}
    if support != entries.get(support.first_day):
        yield support


def positions(history: History, now: datetime) -> list[PrudentialPosition]:
    """Every company's position. The operator's own accounts have none."""
    register = _register(history, now)
    parameters = register.parameters(SettlementParameters)
    months = _open_months(history, now)
    recent = _recent_days(months, parameters.exposure_average_days)
    accruing = [month for month in months if not _stands_as_billed(month)]
    unpaid = summed(
        (account.participant, account.owed_to_operator)
        for account in accounts_of(history, in_darwin(now).date())
    )
    lodged = history.in_force(CreditSupportLodged, trading_day(now)).values()
    support = summed((each.participant, each.amount) for each in lodged)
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


def open_call(history: History, participant: str) -> MarginCalled | None:
    calls = history.recorded(MarginCalled, key=participant)
    met = history.recorded(MarginCallMet, key=participant)
    return calls[-1].event if calls and (not met or calls[-1].seq > met[-1].seq) else None


def call_margins(history: History, _: date, now: Now) -> Iterator[Event]:
    """A shortfall is called, and called again only if it grows."""
    for support in history.timeline(CreditSupportLodged):
        # Sets the timers for its start and its expiry.
        now.reached(day_start(support.period.first))
        if support.last_day:
            now.reached(day_end(support.last_day))
    register = _register(history, now.time)
    notice = register.parameters(SettlementParameters).margin_call_business_days
    for position in positions(history, now.time):
        called = open_call(history, position.participant)
        if position.shortfall > (called.position.shortfall if called else ZERO):
            yield MarginCalled(
                day=register.day,
                position=position,
                called_at=now.time,
                due_on=register.calendar.add_business_days(in_darwin(now.time).date(), notice),
                clause=exposure.CLAUSE,
            )
        elif called and not position.shortfall:
            yield MarginCallMet(day=register.day, position=position)


def _register(history: History, now: datetime) -> Register:
    """Today's, or that of the market's last day if it has ended."""
    market = history.latest(MarketOpened)
    return Register(history, min(trading_day(now), (market and market.last_day) or date.max))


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
    now, runs = month.history, month.history.recorded(MonthBilled, month.span)
    if not runs:
        return False
    then = now.as_of(runs[-1].header.origin.seen)
    return all(
        len(then.recorded(kind, month.span)) == len(now.recorded(kind, month.span))
        for kind in (*LEDGER, MarketOpened, RuleSetAdopted)
    )


def _unbilled(month: BillingMonth, participant: str) -> Decimal:
    lines = statement_lines(month.ledger.entries.get(participant, ()))
    earlier = (each for each in month.issued if each.participant == participant)
    return sum(unbilled(lines, earlier).values(), ZERO)


MARGIN_CALLS = Calculation(
    "margin-calls",
    call_margins,
    reads=(
        *REGISTER,
        *LEDGER,
        CreditSupportLodged,
        InvoiceIssued,
        MonthBilled,
        PaymentRecorded,
        StatementIssued,
    ),
    writes=(MarginCalled, MarginCallMet),
    # Exposure belongs to the present, whichever day's figures have changed.
    period=lambda _: EARLIEST_DAY,
    urgent=True,
)
