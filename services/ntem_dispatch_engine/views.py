"""Builds a trading day's frozen values from history, under either kind of rule set."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import TypeVar

from ntem_common.events import Span, dispatch
from ntem_common.events.ancillary import RESERVES, AncillaryContractAwarded
from ntem_common.events.offers import GateClosed
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.events.restores import LogRestored
from ntem_common.events.standing import Zone
from ntem_common.market.sales import unsold
from ntem_common.market.time import DAY, day_start, days
from ntem_common.runtime import History
from ntem_common.runtime.remembered import remembered
from ntem_common.runtime.views import OFFERS, REGISTER, book_on, register_on
from ntem_common.values import LATEST_DAY, Value
from ntem_dispatch_engine.rules.central.horizon import DispatchDay
from ntem_dispatch_engine.rules.merit_order.market_day import ChargeRead, MarketDay
from ntem_dispatch_engine.rules.progress import Progress
from ntem_dispatch_engine.rules.restrictions import Restrictions
from ntem_dispatch_engine.rules.standing import Standing

RESTRICTIONS = (
    dispatch.UnitTripped,
    OutageRecorded,
    dispatch.LineOutageLogged,
    dispatch.InstructionOverridden,
    dispatch.ConstraintSetDefined,
    dispatch.ConstraintSetInvoked,
)
"""What a calculation must read to have `Restrictions`."""


Kind = TypeVar("Kind", bound=dispatch.Interruption)

MARKET_DAY = (*REGISTER, *OFFERS, *RESTRICTIONS, dispatch.ForecastIssued, dispatch.SystemObserved)
"""What a calculation must read to have a `MarketDay`."""


@remembered
def standing_on(history: History, day: date) -> Standing:
    return Standing(register_on(history, day))


def lasting(history: History, kind: type[Kind], day: date, onward: bool = False) -> list[Kind]:
    """Those that have not been withdrawn, and had not ended when the day began."""
    logged = history.by_key(kind, Span(day, LATEST_DAY) if onward else day)
    current = (each for each in logged.values() if not each.withdrawn)
    return [each for each in current if each.end is None or each.end > day_start(day)]


@remembered
def restrictions_on(history: History, day: date) -> Restrictions:
    requests = history.by_key(OutageRecorded, day).values()
    return Restrictions(
        day,
        lasting(history, dispatch.UnitTripped, day),
        lasting(history, dispatch.LineOutageLogged, day),
        lasting(history, dispatch.InstructionOverridden, day),
        lasting(history, dispatch.ConstraintSetInvoked, day),
        library=history.by_key(dispatch.ConstraintSetDefined, day),
        approved=[each for each in requests if each.status is OutageStatus.APPROVED],
    )


def observations(history: History, day: date) -> list[dispatch.SystemObserved]:
    """Those that may bear on a run that begins on this day, in the order of their receipt."""
    return history.all(dispatch.SystemObserved, Span(day - DAY, day))


def progress_on(history: History, day: date) -> Progress:
    return Progress(
        day,
        _intervals(history, dispatch.DispatchInstructed, day),
        _intervals(history, dispatch.IntervalMissed, day),
        standing_on(history, day).register.amendments,
        history.all(LogRestored, day),
    )


def scheduled_on(history: History, day: date) -> bool:
    """Whether the engine is to instruct the day, under either kind of rule set."""
    forecast = history.latest(dispatch.ForecastIssued, day, Zone.DARWIN)
    return forecast is not None and standing_on(history, day).scheduling


class IntervalSecurity(Value):
    interval: int
    instructed: bool
    """Otherwise it is from the latest pre-dispatch."""
    security: dispatch.Security | None
    """None without `largest-unit`."""
    steam_without_turbines: tuple[str, ...]


def security_on(history: History, day: date) -> list[IntervalSecurity]:
    """An interval that was missed, or that no plan reaches, is left out."""
    plan = history.latest(dispatch.PreDispatchPublished, day)
    missed = _intervals(history, dispatch.IntervalMissed, day)
    issued = {e.interval: e.system for e in history.all(dispatch.DispatchInstructed, day)}
    states = dict(enumerate(plan.system or (), 1) if plan else ()) | issued
    return [
        IntervalSecurity(
            interval=interval,
            instructed=interval in issued,
            security=state.security,
            steam_without_turbines=state.steam_without_turbines,
        )
        for interval, state in sorted(states.items())
        if state and interval not in missed
    ]


def _intervals(
    history: History, kind: type[dispatch.DispatchInstructed | dispatch.IntervalMissed], day: date
) -> set[int]:
    return {each.interval for each in history.all(kind, day)}


def dispatch_day(history: History, day: date) -> DispatchDay:
    return DispatchDay(
        day,
        standing_on(history, day),
        history.by_key(dispatch.ForecastIssued, day),
        observations(history, day),
        book_on(history, day),
        restrictions_on(history, day),
        plan=history.latest(dispatch.PreDispatchPublished, day),
        dispatched={each.interval: each for each in history.all(dispatch.DispatchInstructed, day)},
        missed=_intervals(history, dispatch.IntervalMissed, day),
        contracts=reserve_contracts(history, day),
        restores=history.all(LogRestored, day),
    )


def reserve_contracts(history: History, day: date) -> list[AncillaryContractAwarded]:
    """None, unless the day's dispatch enables contracted providers first."""
    standing = standing_on(history, day)
    if not standing.enables_contracts:
        return []
    awarded = unsold(history.in_force(AncillaryContractAwarded, day).values(), standing.register)
    return [each for each in awarded if each.service in RESERVES and each.unit]


class Days(dict[date, DispatchDay]):
    """Each day is read once, when it is first asked for."""

    def __init__(self, history: History) -> None:
        self.history = history

    def __missing__(self, day: date) -> DispatchDay:
        return self.setdefault(day, dispatch_day(self.history, day))

    def around(self, day: date) -> dict[date, DispatchDay]:
        """All that a horizon from this day rests on: as far back as any unit's times reach."""
        book = self[day].book
        submitted = [e.costs for e in book.defaults.values()] + [e.costs for e in book.dated]
        minutes = (
            max(costs.min_run_minutes, costs.min_down_minutes, costs.max_run_minutes or 0)
            for costs in submitted
        )
        first = day - DAY - timedelta(minutes=max(minutes, default=0))
        return {each: self[each] for each in days(first, day + DAY)}


def charges_read(history: History, day: date) -> tuple[ChargeRead, ...]:
    readings = observations(history, day)
    return tuple(
        ChargeRead(unit, e.at, mwh) for e in readings for unit, mwh in e.stored_mwh.items()
    )


def merit_order_day(
    history: History, day: date, readings: Sequence[ChargeRead] | None = None
) -> MarketDay | None:
    """The day, if it runs in merit order and its gate has closed.

    Most observations are of no battery. Given the readings, a view does not depend on the rest.
    """
    market = _without_readings(history, day)
    if market and readings is None:
        readings = charges_read(history, day)
    return replace(market, readings=readings) if market and readings else market


@remembered
def _without_readings(history: History, day: date) -> MarketDay | None:
    if not (closed := history.latest(GateClosed, day)):
        return None
    register = standing_on(history, day).register
    if not register.rules or register.rules.central_commitment:
        return None
    logged = (
        *history.by_key(dispatch.UnitTripped, day).values(),
        *history.by_key(dispatch.LineOutageLogged, day).values(),
    )
    return MarketDay(
        register,
        register.rules,
        closed.closed_at,
        history.by_key(dispatch.ForecastIssued, day),
        restrictions_on(history, day),
        surprises=[each.start for each in logged if not each.withdrawn],
    )
