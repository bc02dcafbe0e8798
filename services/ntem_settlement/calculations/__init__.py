"""A day is settled once it is metered and priced; a month is billed on the timetable."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events import Event, settlement
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.unusual import DayFlagged
from ntem_common.market.money import ZERO
from ntem_common.market.time import day_end, day_start, in_darwin
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History, Now
from ntem_common.runtime.margin_calls import open_call
from ntem_settlement.rules import exposure
from ntem_settlement.views.billing import BillingMonth
from ntem_settlement.views.days import trading_day_of
from ntem_settlement.views.prudentials import current_register, positions
from ntem_settlement.views.unusual import unusual_figures


def issue_statements(history: History, first: date, now: Now) -> Iterator[Event]:
    month = BillingMonth(history, f"{first:%Y-%m}")
    stage = month.stage_due(now)
    if stage is None:
        return
    issued = month.statements(stage)
    yield from issued
    if stage is settlement.Stage.DRAFT:
        return
    yield settlement.MonthBilled(month=month.month, stage=stage, at=now.time)
    yield from month.invoicing.invoices(issued, in_darwin(now.time).date())
    for revision in month.timetable.revisions_at:
        now.set_timer(revision)


def settle_day(history: History, day: date, _: Now) -> Iterator[Event]:
    metered, prices = history.latest(DayMetered, day), history.latest(PriceDetermined, day)
    if metered is None or prices is None or prices.meter_version != metered.version:
        return
    by_interval = {each.interval: each.price for each in prices.prices}
    settled = trading_day_of(history, day, metered, by_interval).settled(prices.version)
    yield from settled.succeeding(history.latest(settlement.DaySettled, day))


def flag_day(history: History, day: date, _: Now) -> Iterator[Event]:
    """A usual day leaves no record, unless it has a flag to clear."""
    flag = DayFlagged(day=day, figures=tuple(unusual_figures(history, day)))
    current = history.latest(DayFlagged, day)
    if flag.figures or current:
        yield from flag.succeeding(current)


def call_margins(history: History, _: date, now: Now) -> Iterator[Event]:
    """A shortfall is called, and called again only if it grows."""
    for support in history.timeline(settlement.CreditSupportLodged):
        now.set_timer(day_start(support.period.first))
        if support.last_day:
            now.set_timer(day_end(support.last_day))
    register = current_register(history, now.time)
    notice = register.parameters(SettlementParameters).margin_call_business_days
    for position in positions(history, now.time):
        called = open_call(history, position.participant)
        if position.shortfall > (called.position.shortfall if called else ZERO):
            yield settlement.MarginCalled(
                day=register.day,
                position=position,
                called_at=now.time,
                due_on=register.calendar.add_business_days(in_darwin(now.time).date(), notice),
                clause=exposure.CLAUSE,
            )
        elif called and not position.shortfall:
            yield settlement.MarginCallMet(day=register.day, position=position)
