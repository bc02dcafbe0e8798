"""Builds from history a trading day to settle, and a month's ledger."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import TypeVar

from ntem_common.events import Span, ancillary, dispatch
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.disputes import CompensationCharged
from ntem_common.events.metering import DayMetered
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.settlement import DaySettled, StatementIssued
from ntem_common.events.standing import AncillaryRateSet, ContractRegistered
from ntem_common.runtime import History
from ntem_common.runtime.views import SUBMISSIONS, book_on, dispatch_log_on, register_on
from ntem_settlement.rules.causer_pays import monthly_adjustments
from ntem_settlement.rules.daily import TradingDay
from ntem_settlement.rules.ledger import Ledger
from ntem_settlement.rules.operations import Operations

Source = TypeVar("Source", DaySettled, CapacityCharged, CompensationCharged)

LEDGER = (DaySettled, CapacityCharged, CompensationCharged)
"""What must be read, besides the register, to have a `Ledger`."""

OPERATIONS = (
    *SUBMISSIONS,
    dispatch.DispatchInstructed,
    dispatch.DispatchLogged,
    ancillary.LineFlowLogged,
    dispatch.LineOutageLogged,
    OutageRecorded,
    dispatch.UnitTripped,
)
"""What must be read, besides the register, to have `Operations`."""


def trading_day_of(
    history: History, day: date, metered: DayMetered, prices: Mapping[int, Decimal]
) -> TradingDay:
    operations = operations_on(history, day, metered)
    return TradingDay(
        operations.register,
        metered,
        prices,
        operations,
        energy_contracts=list(history.in_force(ContractRegistered, day).values()),
        rates=history.in_force(AncillaryRateSet, day).values(),
        service_contracts=list(history.in_force(ancillary.AncillaryContractAwarded, day).values()),
        service_log=list(history.by_key(ancillary.AncillaryServiceLogged, day).values()),
        variability=history.by_key(ancillary.VariabilityMeasured, day).values(),
    )


def _latest(history: History, kind: type[Source], month: Span) -> dict[date, Source]:
    return dict(sorted({each.day: each for each in history.all(kind, month)}.items()))


def _named(
    history: History, kind: type[Source], month: Span, versions: Mapping[date, int]
) -> dict[date, Source]:
    named = (each for each in history.all(kind, month) if versions.get(each.day) == each.version)
    return dict(sorted({each.day: each for each in named}.items()))


def ledger_of(history: History, month: Span) -> Ledger:
    days = _latest(history, DaySettled, month)
    capacity = _latest(history, CapacityCharged, month)
    compensation = _latest(history, CompensationCharged, month)
    register = register_on(history, month.first)
    rules = {day: register.on(day).rules for day in {*days, *capacity, *compensation}}
    virtual = tuple(sorted(day for day, each in rules.items() if each and each.virtual))
    adjustments = tuple(monthly_adjustments(days.values()))
    return Ledger(days, capacity, compensation, adjustments, virtual)


def ledger_behind(history: History, statement: StatementIssued) -> Ledger:
    month = statement.span
    return Ledger(
        _named(history, DaySettled, month, statement.day_versions),
        _named(history, CapacityCharged, month, statement.capacity_versions),
        _named(history, CompensationCharged, month, statement.compensation_versions),
        statement.monthly_charges,
        statement.virtual_days,
    )


def operations_on(history: History, day: date, metered: DayMetered) -> Operations:
    return Operations(
        register_on(history, day),
        metered,
        book_on(history, day),
        dispatch_log_on(history, day),
        instructed={each.interval: each for each in history.all(dispatch.DispatchInstructed, day)},
        line_flows={each.interval: each for each in history.all(ancillary.LineFlowLogged, day)},
        line_outages=history.by_key(dispatch.LineOutageLogged, day).values(),
        trips=history.by_key(dispatch.UnitTripped, day).values(),
        requests=history.by_key(OutageRecorded, day).values(),
    )
