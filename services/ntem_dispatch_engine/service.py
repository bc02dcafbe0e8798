"""What the dispatch engine reads, writes and calculates. Its commands are in `control_room`."""

from ntem_common.events.dispatch import (
    ConstraintSetDefined,
    ConstraintSetInvoked,
    DispatchInstructed,
    DispatchLogged,
    ForecastIssued,
    InstructionAcknowledged,
    InstructionOverridden,
    LineOutageLogged,
    PreDispatchPublished,
    SystemObserved,
    UnitTripped,
)
from ntem_common.events.metering import DayMetered
from ntem_common.events.offers import GateClosed
from ntem_common.register import REGISTER
from ntem_common.runtime import Calculation, Service
from ntem_common.submissions import SUBMISSIONS
from ntem_dispatch_engine.circumstances import CIRCUMSTANCES
from ntem_dispatch_engine.control_room import (
    acknowledge,
    define_constraint_set,
    invoke_constraint_set,
    issue_forecast,
    log_dispatch,
    log_line_outage,
    log_trip,
    observe,
    override,
    revoke_constraint_set,
)
from ntem_dispatch_engine.forecasts import HISTORY_DAYS, forecast_baseline
from ntem_dispatch_engine.instructions import check_instructions, instruct
from ntem_dispatch_engine.merit_order import service as merit_order
from ntem_dispatch_engine.pre_dispatch import check_plan, plan_horizon

__all__ = [
    "SERVICE",
    "acknowledge",
    "define_constraint_set",
    "invoke_constraint_set",
    "issue_forecast",
    "log_dispatch",
    "log_line_outage",
    "log_trip",
    "observe",
    "override",
    "revoke_constraint_set",
]

HORIZON = (*REGISTER, *SUBMISSIONS, *CIRCUMSTANCES, ForecastIssued, SystemObserved)

SERVICE = Service(
    "dispatch-engine",
    writes=(
        ForecastIssued,
        SystemObserved,
        DispatchLogged,
        UnitTripped,
        LineOutageLogged,
        InstructionOverridden,
        InstructionAcknowledged,
        ConstraintSetDefined,
        ConstraintSetInvoked,
        *merit_order.WRITES,
    ),
    calculations=(
        Calculation(
            "baseline-forecast",
            forecast_baseline,
            reads=(*REGISTER, GateClosed, DayMetered),
            writes=(ForecastIssued,),
            looks_back=HISTORY_DAYS,
            urgent=True,
        ),
        Calculation(
            "pre-dispatch",
            plan_horizon,
            reads=(*HORIZON, DispatchInstructed),
            writes=(PreDispatchPublished,),
            looks_back=1,
            looks_ahead=1,
            check=check_plan,
            urgent=True,
        ),
        Calculation(
            "instructions",
            instruct,
            reads=(*HORIZON, PreDispatchPublished),
            writes=(DispatchInstructed, DispatchLogged),
            check=check_instructions,
            urgent=True,
        ),
        *merit_order.CALCULATIONS,
    ),
)
