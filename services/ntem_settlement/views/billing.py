"""A month goes from drafts to a final statement, and then by revisions that bill the difference."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from ntem_common.events import Span
from ntem_common.events.metering import DayMetered, MissingLoad
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.events.settlement import (
    DaySettled,
    InvoiceIssued,
    MissingLoadReleased,
    MonthBilled,
    PaymentRecorded,
    Stage,
    StatementIssued,
    StatementsRequested,
    month_span,
)
from ntem_common.events.standing import ChangeAnnounced, MarketOpened
from ntem_common.market.register import Register
from ntem_common.market.time import day_start, days, in_darwin, month_start, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History, Now
from ntem_common.runtime.remembered import remembered
from ntem_common.runtime.restatements import restated_since
from ntem_common.runtime.views import register_on
from ntem_settlement.rules.invoices import Account, accounts
from ntem_settlement.rules.ledger import Ledger
from ntem_settlement.rules.missing_loads import MissingLoads
from ntem_settlement.rules.statements import statements
from ntem_settlement.rules.timetable import Timetable
from ntem_settlement.views.days import LEDGER, ledger_of


class _Inputs(NamedTuple):
    """How far a day's meter data and prices have got."""

    meter_version: int | None
    price_version: int | None
    missing_units: tuple[str, ...]
    missing_loads: dict[str, MissingLoad]


@remembered
def _inputs_in(history: History, month: Span) -> dict[date, _Inputs]:
    found = {}
    for day in days(*month):
        metered, prices = history.glance(DayMetered, day), history.glance(PriceDetermined, day)
        found[day] = _Inputs(
            metered.version if metered else None,
            prices.version if prices else None,
            metered.missing_units if metered else (),
            metered.missing_loads if metered else {},
        )
    return found


@dataclass(frozen=True)
class BillingMonth:
    history: History
    month: str

    @cached_property
    def span(self) -> Span:
        return month_span(self.month)

    @cached_property
    def trading_days(self) -> list[date]:
        return [day for day in days(*self.span) if self.register.on(day).rules]

    @cached_property
    def register(self) -> Register:
        """That of the month's last day in the market, whose parameters govern its billing."""
        market = self.history.latest(MarketOpened)
        return register_on(
            self.history, min(self.span.last, (market and market.last_day) or date.max)
        )

    @cached_property
    def parameters(self) -> SettlementParameters:
        return self.register.parameters(SettlementParameters)

    @cached_property
    def timetable(self) -> Timetable:
        return Timetable.of(self.span.last, self.register.calendar, self.parameters)

    @cached_property
    def ledger(self) -> Ledger:
        return ledger_of(self.history, self.span)

    @cached_property
    def _inputs(self) -> dict[date, _Inputs]:
        return _inputs_in(self.history, self.span)

    @cached_property
    def missing_loads(self) -> MissingLoads:
        amended = Amendment.MISSING_LOAD_HOLDS in self.register.on(self.span.first).amendments
        by_day = {
            d: e.missing_loads for d, e in self._inputs.items() if amended and e.missing_loads
        }
        hosts = {
            d: self.register.on(d).parameters(SettlementParameters).host_retailer for d in by_day
        }
        return MissingLoads(by_day, hosts, self.history.latest(MissingLoadReleased, self.span))

    @cached_property
    def issued(self) -> list[StatementIssued]:
        return self.history.all(StatementIssued, self.span)

    @cached_property
    def billed(self) -> MonthBilled | None:
        return self.history.latest(MonthBilled, self.span)

    @cached_property
    def requested(self) -> bool:
        """Whether the operator has asked for statements since the month was last billed."""
        requests = self.history.recorded(StatementsRequested, self.span)
        runs = self.history.recorded(MonthBilled, self.span)
        return bool(requests) and (not runs or requests[-1].seq > runs[-1].seq)

    @cached_property
    def restated(self) -> dict[ChangeAnnounced, datetime]:
        """The restatements that have changed its days since it was billed, and when each did."""
        announced = {each.restatement: each for each in self.history.all(ChangeAnnounced)}
        if not any(announced):
            return {}
        runs = self.history.recorded(MonthBilled, self.span)
        seen = runs[-1].header.origin.seen if runs else {}
        origins = [each.origin for each in restated_since(self.history, LEDGER, self.span, seen)]
        return {
            change: min(times)
            for number, change in announced.items()
            if (times := [e.recorded_at for e in origins if number in (e.restatements or ())])
        }

    def revisions_after(self, billed_at: datetime) -> list[datetime]:
        """After the timetable's last, a restated amendment is billed on the next business day."""
        return self.timetable.revisions_after(billed_at) or [
            day_start(self.register.calendar.add_business_days(in_darwin(at).date(), 1))
            for change, at in self.restated.items()
            if change.amends
        ]

    def stage_due(self, now: Now) -> Stage | None:
        if self.billed:
            ahead = self.revisions_after(self.billed.at)
            due = self.requested or any(map(now.reached, ahead))
            return Stage.REVISION if due and not self.being_corrected() else None
        if now.reached(self.timetable.final_at) and not self.holds():
            return Stage.FINAL
        return Stage.DRAFT if self.requested or now.reached(self.timetable.draft_at) else None

    def statements(self, stage: Stage) -> list[StatementIssued]:
        return [
            each.model_copy(update={"restatements": tuple(self.restated)})
            for each in statements(self.month, stage, self.ledger, self.issued, self.missing_loads)
        ]

    def changed_since_billed(self) -> bool:
        return bool(self.billed and (self.being_corrected() or self.statements(Stage.REVISION)))

    def holds(self) -> list[str]:
        """Why the month cannot be made final."""
        reasons = [f"{day} is being settled again" for day in self.being_corrected()]
        for day in self.trading_days:
            inputs = self._inputs[day]
            if inputs.meter_version is None:
                reasons.append(f"{day} has no meter data")
            elif inputs.missing_units:
                reasons.append(f"{day} lacks meter data for {', '.join(inputs.missing_units)}")
            elif (held := self.history.latest(PriceHeld, day)) and held.without_offer:
                reasons.append(f"{day} is not priced, since no unit that produced had an offer")
            elif day not in self.ledger.days:
                reasons.append(f"{day} is not priced")
        return sorted([*reasons, *self.missing_loads.holds()])

    def being_corrected(self) -> list[date]:
        """The days on which new meter data or prices have yet to reach settlement."""
        settled = (self.ledger.days.get(day) for day in self.trading_days)
        return [each.day for each in settled if each and self._outdated(each)]

    def _outdated(self, settled: DaySettled) -> bool:
        inputs = self._inputs[settled.day]
        latest = inputs.meter_version, inputs.price_version
        return latest != (settled.meter_version, settled.price_version)


def months_until(history: History, now: datetime) -> list[BillingMonth]:
    """The market's months, up to the present one."""
    market = history.latest(MarketOpened)
    if market is None:
        return []
    span = days(month_start(market.first_day), min(trading_day(now), market.last_day or date.max))
    return [BillingMonth(history, f"{day:%Y-%m}") for day in span if day.day == 1]


def accounts_of(history: History, today: date) -> Iterator[Account]:
    return accounts(history.all(InvoiceIssued), history.by_key(PaymentRecorded).values(), today)
