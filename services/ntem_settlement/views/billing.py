"""A month goes from drafts to a final statement, and then by revisions that bill the difference."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

from ntem_common.events import Span
from ntem_common.events.metering import DayMetered, MissingLoad
from ntem_common.events.month_end import HoldKind, MonthSignedOff
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.events.settlement import (
    DaySettled,
    MissingLoadReleased,
    MonthBilled,
    QueryAnswered,
    QueryRaised,
    Stage,
    StatementIssued,
    StatementsRequested,
    month_span,
)
from ntem_common.events.standing import (
    MARKET_OPERATOR,
    ChangeAnnounced,
    MarketOpened,
)
from ntem_common.market.register import Register
from ntem_common.market.time import day_start, days, in_darwin, month_start, trading_day
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History, Now
from ntem_common.runtime.remembered import remembered
from ntem_common.runtime.restatements import restated_since
from ntem_common.runtime.views import register_on
from ntem_settlement.rules.holds import Hold
from ntem_settlement.rules.invoices import Account
from ntem_settlement.rules.ledger import Ledger
from ntem_settlement.rules.missing_loads import MissingLoads
from ntem_settlement.rules.statements import statements
from ntem_settlement.rules.timetable import Timetable
from ntem_settlement.views.accounts import Books
from ntem_settlement.views.days import LEDGER, ledger_of
from ntem_settlement.views.invoicing import Invoicing

OF_GST = frozenset((Amendment.GST_BY_SUPPLY, "gst_rate"))


class _Inputs(NamedTuple):
    """How far a day's meter data and prices have got."""

    meter_version: int | None
    price_version: int | None
    missing_units: dict[str, str | None]
    """With their owners."""
    missing_loads: dict[str, MissingLoad]


def _owners(metered: DayMetered) -> dict[str, str | None]:
    known = metered.units
    return {e: known[e].participant if e in known else None for e in metered.missing_units}


@remembered
def _inputs_in(history: History, month: Span) -> dict[date, _Inputs]:
    found = {}
    for day in days(*month):
        metered, prices = history.glance(DayMetered, day), history.glance(PriceDetermined, day)
        found[day] = _Inputs(
            metered.version if metered else None,
            prices.version if prices else None,
            _owners(metered) if metered else {},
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
        return Timetable.of(self.span.last, self.register.calendar, self.parameters, self._intem)

    @cached_property
    def amendments(self) -> Amendments:
        return register_on(self.history, self.span.first).amendments

    @property
    def _intem(self) -> bool:
        """A month in which money moves on some days keeps the NTEM's timetable."""
        rules = self.register.rules
        if not (rules and rules.virtual and Amendment.INTEM_TIMETABLE in self.amendments):
            return False
        first = (register_on(self.history, day).rules for day in days(*self.span))
        return next(filter(None, first), rules).virtual

    @cached_property
    def invoicing(self) -> Invoicing:
        return Invoicing(self.history, self.span, self.register, self.amendments)

    @cached_property
    def ledger(self) -> Ledger:
        return ledger_of(self.history, self.span)

    @cached_property
    def _inputs(self) -> dict[date, _Inputs]:
        return _inputs_in(self.history, self.span)

    @cached_property
    def missing_loads(self) -> MissingLoads:
        amended = Amendment.MISSING_LOAD_HOLDS in self.amendments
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

    @property
    def stage(self) -> Stage | None:
        return self.issued[-1].stage if self.issued else None

    @cached_property
    def open_queries(self) -> list[QueryRaised]:
        answered = self.history.by_key(QueryAnswered, self.span)
        return [e for e in self.history.all(QueryRaised, self.span) if e.key not in answered]

    @cached_property
    def figures_sha256(self) -> str:
        """It changes whenever any statement would."""
        ledger = self.ledger
        sources = (ledger.days, ledger.capacity, ledger.compensation)
        versions = [{str(day): e.version for day, e in each.items()} for each in sources]
        return sha256(json.dumps([versions, [*map(str, ledger.virtual_days)]]).encode()).hexdigest()

    def needs_sign_off(self, today: date | None) -> bool:
        """Turning it on serves every month that is not yet final."""
        due_on = self.timetable.final_at.date()
        return any(
            register_on(self.history, day).parameters(SettlementParameters).final_needs_sign_off
            for day in (self.register.day, due_on, max(today or due_on, due_on))
        )

    @property
    def signed_off(self) -> bool:
        signed = self.history.latest(MonthSignedOff, self.span)
        if signed is None or signed.figures_sha256 != self.figures_sha256:
            return False
        return all(each.key in signed.open_queries for each in self.open_queries)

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
        changed = {
            change: min(times)
            for number, change in announced.items()
            if (times := [e.recorded_at for e in origins if number in (e.restatements or ())])
        }
        return changed | {
            each.event: each.header.origin.recorded_at
            for each in self.history.recorded(ChangeAnnounced, self.span)
            if each.seq > seen.get(each.event.topic, 0) and each.event not in changed
            if each.event.restatement and not OF_GST.isdisjoint(each.event.changes)
            if self.invoicing.misbilled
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
        if Amendment.NO_EMPTY_MONTHS in self.amendments and not (self.trading_days or self.issued):
            return None
        if now.reached(self.timetable.final_at) and not self.causes(in_darwin(now.time).date()):
            return Stage.FINAL
        return Stage.DRAFT if self.requested or now.reached(self.timetable.draft_at) else None

    def statements(self, stage: Stage) -> list[StatementIssued]:
        misbilled = self.invoicing.misbilled if self.billed else ()
        made = statements(
            self.month, stage, self.ledger, self.issued, self.missing_loads, misbilled
        )
        return [each.model_copy(update={"restatements": tuple(self.restated)}) for each in made]

    def changed_since_billed(self) -> bool:
        return bool(self.billed and (self.being_corrected() or self.statements(Stage.REVISION)))

    def holds(self, today: date | None = None) -> list[str]:
        """Why the month cannot be made final, as market bodies may read it."""
        return [each.text for each in self.causes(today)]

    def causes(self, today: date | None = None) -> list[Hold]:
        found = [
            Hold(HoldKind.BEING_SETTLED, f"{day} is being settled again", day)
            for day in self.being_corrected()
        ]
        found += (hold for day in self.trading_days for hold in self._lacking(day))
        found += self.missing_loads.holds()
        if self.needs_sign_off(today) and not self.signed_off:
            found.append(Hold(HoldKind.SIGN_OFF, "the operator has yet to sign it off"))
        return sorted(found, key=lambda each: each.text)

    def _lacking(self, day: date) -> Iterator[Hold]:
        inputs = self._inputs[day]
        if inputs.meter_version is None:
            yield Hold(HoldKind.NO_METER_DATA, f"{day} has no meter data", day)
        elif missing := inputs.missing_units:
            for owner in dict.fromkeys(missing.values()):
                units = ", ".join(unit for unit in missing if missing[unit] == owner)
                text = f"{day} lacks meter data for {units}"
                yield Hold(HoldKind.MISSING_GENERATION, text, day, owner or MARKET_OPERATOR)
        elif (held := self.history.latest(PriceHeld, day)) and held.without_offer:
            text = f"{day} is not priced, since no unit that produced had an offer"
            yield Hold(HoldKind.NOT_PRICED, text, day)
        elif day not in self.ledger.days:
            yield Hold(HoldKind.NOT_PRICED, f"{day} is not priced", day)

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
    return iter(Books(history, today).accounts())
