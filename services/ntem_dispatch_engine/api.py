"""Routes of the dispatch engine."""

from datetime import date
from typing import Annotated

from fastapi import Query

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.dispatch import (
    ConstraintSetDefined,
    ConstraintSetInvoked,
    DispatchInstructed,
    DispatchLogged,
    ForecastIssued,
    Instruction,
    InstructionAcknowledged,
    InstructionOverridden,
    LineOutageLogged,
    PreDispatchPublished,
    SystemObserved,
    UnitPlan,
    UnitTripped,
)
from ntem_common.market_time import day_start
from ntem_common.register import Register
from ntem_common.values import Day, Value
from ntem_common.web import Api, Call, Page, Receipt, found
from ntem_dispatch_engine import control_room, service
from ntem_dispatch_engine.circumstances import Kind
from ntem_dispatch_engine.merit_order import api as merit_order

api = Api(service.SERVICE, "dispatch")
ROUTERS = (api, *merit_order.ROUTERS)

Controller = Annotated[Call, api.allow(Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]
Owner = Annotated[Call, api.allow(*TRADERS)]
MarketBody = Annotated[Call, api.allow(*MARKET_BODIES)]
OwnerOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


class Unacknowledged(Value):
    interval: int
    version: int
    instruction: Instruction


@api.post("/forecasts")
def issue_forecast(forecast: ForecastIssued, call: Controller) -> Receipt:
    """Issue a day's forecast for one series, in place of the baseline or an earlier one."""
    return call.execute(control_room.issue_forecast, forecast)


@api.post("/observations")
def observe(reading: SystemObserved, call: Controller) -> Receipt:
    return call.execute(control_room.observe, reading)


@api.post("/log")
def log_dispatch(entry: DispatchLogged, call: Controller) -> Receipt:
    """Add, correct or withdraw a line of the dispatch log."""
    return call.execute(control_room.log_dispatch, entry)


@api.post("/trips")
def log_trip(trip: UnitTripped, call: Controller) -> Receipt:
    """Log a forced outage. Send it again with an `end` when the unit is back."""
    return call.execute(control_room.log_trip, trip)


@api.post("/line-outages")
def log_line_outage(outage: LineOutageLogged, call: Controller) -> Receipt:
    return call.execute(control_room.log_line_outage, outage)


@api.post("/overrides")
def override(order: InstructionOverridden, call: Controller) -> Receipt:
    return call.execute(control_room.override, order)


@api.post("/acknowledgements")
def acknowledge(receipt: InstructionAcknowledged, call: Owner) -> Receipt:
    return call.execute(control_room.acknowledge, receipt)


@api.post("/constraint-sets")
def define_constraint_set(defined: ConstraintSetDefined, call: Controller) -> Receipt:
    """Add a set to the library, or replace it for the intervals still to be dispatched."""
    return call.execute(control_room.define_constraint_set, defined)


@api.post("/invocations")
def invoke_constraint_set(invoked: ConstraintSetInvoked, call: Controller) -> Receipt:
    return call.execute(control_room.invoke_constraint_set, invoked)


@api.post("/revocations")
def revoke_constraint_set(revocation: control_room.Revocation, call: Controller) -> Receipt:
    return call.execute(control_room.revoke_constraint_set, revocation)


@api.get("/constraint-sets")
def constraint_sets(call: MarketBody, page: Page) -> list[ConstraintSetDefined]:
    return page.of(list(call.history.by_key(ConstraintSetDefined).values()))


@api.get("/days/{day}/forecasts")
def forecasts(day: Day, call: MarketBody, page: Page) -> list[ForecastIssued]:
    return page.of(list(call.history.by_key(ForecastIssued, day).values()))


@api.get("/days/{day}/pre-dispatch")
def pre_dispatch(
    day: Day, call: MarketBody, version: Annotated[int | None, Query(ge=1)] = None
) -> PreDispatchPublished:
    """The latest version, or the one named."""
    plans = reversed(call.history.all(PreDispatchPublished, day))
    wanted = next((plan for plan in plans if version in (None, plan.version)), None)
    return found(wanted, f"such pre-dispatch for {day}")


@api.get("/days/{day}/schedule")
def schedule(day: Day, call: OwnerOrBody) -> dict[str, UnitPlan]:
    """The latest pre-dispatch of the caller's own units."""
    plan = found(call.history.latest(PreDispatchPublished, day), f"pre-dispatch for {day}")
    own = _own_units(call, day)
    return {name: unit for name, unit in plan.units.items() if name in own}


@api.get("/days/{day}/instructions")
def instructions(day: Day, call: OwnerOrBody, page: Page) -> list[DispatchInstructed]:
    """Each interval as last instructed. Only market bodies see the state of the system."""
    return page.of(_own_instructions(call, day))


@api.get("/days/{day}/unacknowledged")
def unacknowledged(day: Day, call: OwnerOrBody, page: Page) -> list[Unacknowledged]:
    receipts = call.history.all(InstructionAcknowledged, day)
    received = {(each.interval, each.version, each.unit) for each in receipts}
    waiting = [
        Unacknowledged(interval=dispatch.interval, version=dispatch.version, instruction=each)
        for dispatch in _own_instructions(call, day)
        for each in dispatch.instructions
        if (dispatch.interval, dispatch.version, each.unit) not in received
    ]
    return page.of(waiting)


@api.get("/days/{day}/log")
def dispatch_log(day: Day, call: OwnerOrBody, page: Page) -> list[DispatchLogged]:
    own, entries = _own_units(call, day), call.history.by_key(DispatchLogged, day).values()
    return page.of([each for each in entries if each.unit in own and not each.withdrawn])


@api.get("/days/{day}/trips")
def trips(day: Day, call: OwnerOrBody, page: Page) -> list[UnitTripped]:
    own = _own_units(call, day)
    return page.of([each for each in _during(call, UnitTripped, day) if each.unit in own])


@api.get("/days/{day}/overrides")
def overrides(day: Day, call: OwnerOrBody, page: Page) -> list[InstructionOverridden]:
    own = _own_units(call, day)
    return page.of([each for each in _during(call, InstructionOverridden, day) if each.unit in own])


@api.get("/days/{day}/line-outages")
def line_outages(day: Day, call: OwnerOrBody, page: Page) -> list[LineOutageLogged]:
    return page.of(_during(call, LineOutageLogged, day))


@api.get("/days/{day}/invocations")
def invocations(day: Day, call: MarketBody, page: Page) -> list[ConstraintSetInvoked]:
    return page.of(_during(call, ConstraintSetInvoked, day))


def _own_instructions(call: Call, day: date) -> list[DispatchInstructed]:
    own, latest = _own_units(call, day), call.history.by_key(DispatchInstructed, day).values()
    return [
        dispatch.model_copy(
            update={
                "instructions": tuple(each for each in dispatch.instructions if each.unit in own),
                "overrides": tuple(each for each in dispatch.overrides if each.unit in own),
                "system": dispatch.system if call.actor.role in MARKET_BODIES else None,
            }
        )
        for dispatch in sorted(latest, key=lambda each: each.interval)
    ]


def _during(call: Call, kind: type[Kind], day: date) -> list[Kind]:
    current = (each for each in call.history.by_key(kind, day).values() if not each.withdrawn)
    return [each for each in current if each.end is None or each.end > day_start(day)]


def _own_units(call: Call, day: Day) -> set[str]:
    units = Register(call.history, day).units.values()
    return {unit.unit for unit in units if call.actor.acts_for(unit.participant)}
