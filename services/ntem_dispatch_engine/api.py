"""Routes of the dispatch engine."""

from datetime import date, datetime
from typing import Annotated

from fastapi import Query, UploadFile

from ntem_common.actors import TRADERS, Actor, Role
from ntem_common.events import Span
from ntem_common.events import dispatch as events
from ntem_common.events.merit_order import RevisedOfferDecided, TieBreakPublished
from ntem_common.events.ramps import RampLogged
from ntem_common.files import read_table
from ntem_common.files.warnings import logged_warnings
from ntem_common.market.time import DAY, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime.views import instructions_as_issued, register_on
from ntem_common.values import Added, Day, Value
from ntem_common.web import Api, Call, Page, Receipt, found, read_upload
from ntem_common.web.callers import ControllerOrOperator, MarketBody, TraderOrBody
from ntem_dispatch_engine import service
from ntem_dispatch_engine.commands import control_room, owners, ramps, revised_offers
from ntem_dispatch_engine.commands.forecasts import (
    ForecastFile,
    PastedForecast,
    issue_file,
    issue_pasted,
)
from ntem_dispatch_engine.formats.forecasts import COLUMNS, MAX_FILE_BYTES, from_table
from ntem_dispatch_engine.rules.logbook import trip_line
from ntem_dispatch_engine.views import IntervalSecurity, lasting, security_on

api = Api(service.SERVICE, "dispatch")
ROUTERS = (api,)

Owner = Annotated[Call, api.allow(*TRADERS)]
ControlOrOwner = Annotated[Call, api.allow(Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR, *TRADERS)]
Onward = Annotated[bool, Query(description="Also those that start on a later day.")]

FORECAST_DAYS = 14
"""A file's dates are expected within this many days, which exposes any written month first."""


class ForecastSource(Value):
    forecast: events.ForecastIssued
    issued_at: datetime
    issued_by: Actor | None
    """None for a baseline."""


class Unacknowledged(Value):
    interval: int
    version: int
    instruction: events.Instruction
    issued_at: Added[datetime | None] = None


@api.post("/forecasts")
def issue_forecast(forecast: events.ForecastIssued, call: ControllerOrOperator) -> Receipt:
    """Issue a day's forecast for one series, in place of the baseline or an earlier one."""
    return call.execute(control_room.issue_forecast, forecast)


@api.post("/forecasts/column")
def paste_forecast(pasted: PastedForecast, call: ControllerOrOperator) -> Receipt:
    """The same, from a column or a row as a spreadsheet copies it."""
    return call.execute(issue_pasted, pasted)


@api.post("/forecasts/files")
def upload_forecasts(file: UploadFile, call: ControllerOrOperator) -> Receipt:
    """Issue all the forecasts of a table like a market folder's `forecast.csv`, or none."""
    name, data = read_upload(file, MAX_FILE_BYTES)
    today = trading_day(call.now)
    with logged_warnings() as warnings:
        rows = read_table(name, data, COLUMNS, Span(today, today + FORECAST_DAYS * DAY))
    read = tuple(from_table(name, rows).values())
    return call.execute(issue_file, ForecastFile(name=name, forecasts=read, warnings=warnings))


@api.post("/observations")
def observe(reading: events.SystemObserved, call: ControllerOrOperator) -> Receipt:
    return call.execute(control_room.observe, reading)


@api.post("/log")
def log_dispatch(entry: events.DispatchLogged, call: ControllerOrOperator) -> Receipt:
    """Add, correct or withdraw a line of the dispatch log."""
    return call.execute(control_room.log_dispatch, entry)


@api.post("/log/corrections")
def correct_log(correction: control_room.Correction, call: ControllerOrOperator) -> Receipt:
    """Put one line in the place of another, even if its unit, start or reason differs."""
    return call.execute(control_room.correct_log, correction)


@api.post("/ramps")
def log_ramp(ramp: RampLogged, call: ControllerOrOperator) -> Receipt:
    """Say whether a ramp keeps a unit from setting the Market Price."""
    return call.execute(ramps.log_ramp, ramp)


@api.get("/days/{day}/ramps")
def logged_ramps(day: Day, call: TraderOrBody, page: Page) -> list[RampLogged]:
    return page.of(call.visible(call.history.by_key(RampLogged, day).values(), day))


@api.post("/trips")
def log_trip(trip: events.UnitTripped, call: ControlOrOwner) -> Receipt:
    """Log a forced outage. Send it again with an `end` when the unit is back.

    An owner may report one that has just happened to its own unit, and end it.
    """
    by_owner = call.actor.role in TRADERS
    return call.execute(owners.report_trip if by_owner else control_room.log_trip, trip)


@api.post("/line-outages")
def log_line_outage(outage: events.LineOutageLogged, call: ControllerOrOperator) -> Receipt:
    return call.execute(control_room.log_line_outage, outage)


@api.post("/overrides")
def override(order: events.InstructionOverridden, call: ControllerOrOperator) -> Receipt:
    return call.execute(control_room.override, order)


@api.post("/acknowledgements")
def acknowledge(receipt: events.InstructionAcknowledged, call: Owner) -> Receipt:
    return call.execute(control_room.acknowledge, receipt)


@api.post("/acknowledgements/batch")
def acknowledge_together(receipts: control_room.Acknowledgements, call: Owner) -> Receipt:
    """Acknowledge several instructions: all of them, or none."""
    return call.execute(control_room.acknowledge_together, receipts)


@api.post("/cannot-comply")
def cannot_comply(answer: events.ComplianceFailed, call: Owner) -> Receipt:
    """Answer the instruction under way. An `available_mw` below it is a trip from now."""
    return call.execute(owners.cannot_comply, answer)


@api.get("/days/{day}/cannot-comply")
def compliance_failures(day: Day, call: TraderOrBody, page: Page) -> list[events.ComplianceFailed]:
    """The instructions that owners have said that they cannot follow, in the order of saying so."""
    return page.of(call.visible(call.history.all(events.ComplianceFailed, day), day))


@api.post("/constraint-sets")
def define_constraint_set(
    defined: events.ConstraintSetDefined, call: ControllerOrOperator
) -> Receipt:
    """Add a set to the library, or replace it for the intervals still to be dispatched."""
    return call.execute(control_room.define_constraint_set, defined)


@api.post("/invocations")
def invoke_constraint_set(
    invoked: events.ConstraintSetInvoked, call: ControllerOrOperator
) -> Receipt:
    return call.execute(control_room.invoke_constraint_set, invoked)


@api.post("/revocations")
def revoke_constraint_set(
    revocation: control_room.Revocation, call: ControllerOrOperator
) -> Receipt:
    return call.execute(control_room.revoke_constraint_set, revocation)


@api.get("/constraint-sets")
def constraint_sets(call: MarketBody, page: Page) -> list[events.ConstraintSetDefined]:
    return page.of(list(call.history.by_key(events.ConstraintSetDefined).values()))


@api.get("/days/{day}/forecasts")
def forecasts(day: Day, call: MarketBody, page: Page) -> list[events.ForecastIssued]:
    return page.of(list(call.history.by_key(events.ForecastIssued, day).values()))


@api.get("/days/{day}/forecast-sources")
def forecast_sources(day: Day, call: MarketBody, page: Page) -> list[ForecastSource]:
    """The forecasts that stand, each with who issued it and when."""
    latest = {each.event.key: each for each in call.history.recorded(events.ForecastIssued, day)}
    return page.of(
        ForecastSource(
            forecast=each.event,
            issued_at=each.header.origin.recorded_at,
            issued_by=None if each.event.baseline else each.header.origin.actor,
        )
        for each in latest.values()
    )


@api.get("/days/{day}/pre-dispatch")
def pre_dispatch(
    day: Day, call: MarketBody, version: Annotated[int | None, Query(ge=1)] = None
) -> events.PreDispatchPublished:
    """The latest version, or the one named."""
    plans = reversed(call.history.all(events.PreDispatchPublished, day))
    wanted = next((plan for plan in plans if version in (None, plan.version)), None)
    return found(wanted, f"such pre-dispatch for {day}")


@api.get("/days/{day}/schedule")
def schedule(day: Day, call: TraderOrBody) -> dict[str, events.UnitPlan]:
    """The latest pre-dispatch of the caller's own units."""
    plan = found(call.history.latest(events.PreDispatchPublished, day), f"pre-dispatch for {day}")
    return {name: plan.units[name] for name in filter(call.viewer(day).sees_unit, plan.units)}


@api.get("/days/{day}/broken-limits")
def broken_limits(day: Day, call: TraderOrBody, page: Page) -> list[events.BrokenLimit]:
    """The limits of the caller's own units that the latest pre-dispatch could not keep."""
    plan = call.history.latest(events.PreDispatchPublished, day)
    return page.of(call.visible(plan.run.broken if plan and plan.run else (), day))


@api.get("/days/{day}/security")
def security(day: Day, call: MarketBody, page: Page) -> list[IntervalSecurity]:
    """Each interval's worst contingency and margin: as last instructed, or else as planned."""
    return page.of(security_on(call.history, day))


@api.get("/days/{day}/instructions")
def instructions(day: Day, call: TraderOrBody, page: Page) -> list[events.DispatchInstructed]:
    """Each interval as last instructed, and when. Only market bodies see the system's state."""
    return page.of(_own_instructions(call, day))


@api.get("/days/{day}/missed")
def missed_intervals(day: Day, call: TraderOrBody, page: Page) -> list[events.IntervalMissed]:
    """The intervals that ended without an instruction. System Control logs what it did by hand."""
    return page.of(sorted(call.history.all(events.IntervalMissed, day), key=lambda e: e.interval))


@api.get("/days/{day}/unacknowledged")
def unacknowledged(day: Day, call: TraderOrBody, page: Page) -> list[Unacknowledged]:
    answers = (events.InstructionAcknowledged, events.ComplianceFailed)
    received = {key for kind in answers for key in call.history.by_key(kind, day)}
    waiting = [
        Unacknowledged(
            interval=dispatch.interval,
            version=dispatch.version,
            instruction=each,
            issued_at=dispatch.issued_at,
        )
        for dispatch in _own_instructions(call, day)
        for each in dispatch.instructions
        if f"{each.unit}/{dispatch.interval}/{dispatch.version}" not in received
    ]
    return page.of(waiting)


@api.get("/days/{day}/log")
def dispatch_log(day: Day, call: TraderOrBody, page: Page) -> list[events.DispatchLogged]:
    """Starts and constraints and then, under `redispatch-now`, trips."""
    lines = [e for e in call.history.by_key(events.DispatchLogged, day).values() if not e.withdrawn]
    if Amendment.REDISPATCH_NOW in register_on(call.history, day).amendments:
        lines += map(trip_line, lasting(call.history, events.UnitTripped, day))
    return page.of(call.visible(lines, day))


@api.get("/days/{day}/trips")
def trips(
    day: Day, call: TraderOrBody, page: Page, onward: Onward = False
) -> list[events.UnitTripped]:
    return page.of(call.visible(lasting(call.history, events.UnitTripped, day, onward), day))


@api.get("/days/{day}/overrides")
def overrides(
    day: Day, call: TraderOrBody, page: Page, onward: Onward = False
) -> list[events.InstructionOverridden]:
    return page.of(
        call.visible(lasting(call.history, events.InstructionOverridden, day, onward), day)
    )


@api.get("/days/{day}/line-outages")
def line_outages(
    day: Day, call: TraderOrBody, page: Page, onward: Onward = False
) -> list[events.LineOutageLogged]:
    return page.of(lasting(call.history, events.LineOutageLogged, day, onward))


@api.get("/days/{day}/invocations")
def invocations(
    day: Day, call: MarketBody, page: Page, onward: Onward = False
) -> list[events.ConstraintSetInvoked]:
    return page.of(lasting(call.history, events.ConstraintSetInvoked, day, onward))


def _own_instructions(call: Call, day: date) -> list[events.DispatchInstructed]:
    return list(map(call.viewer(day).part_of, instructions_as_issued(call.history, day)))


@api.post("/revised-offer-decisions")
def decide_revised_offer(decision: RevisedOfferDecided, call: ControllerOrOperator) -> Receipt:
    """Accept or decline a Revised Offer, under the 2016 draft."""
    return call.execute(revised_offers.decide_revised_offer, decision)


@api.post("/republishing")
def republish_pre_dispatch(
    request: revised_offers.Republishing, call: ControllerOrOperator
) -> Receipt:
    """Publish a day's pre-dispatch again, with the Revised Offers accepted so far."""
    return call.execute(revised_offers.republish, request)


@api.get("/days/{day}/tie-break")
def tie_break(day: Day, call: TraderOrBody) -> TieBreakPublished:
    """The generators in order of priority. It is known two weeks ahead."""
    return found(call.history.latest(TieBreakPublished, day), f"tie-break order for {day}")
