"""Commands of the dispatch engine, and its calculations."""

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
from ntem_common.register import REGISTER
from ntem_common.runtime import Calculation, Service
from ntem_common.submissions import SUBMISSIONS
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
from ntem_dispatch_engine.instructions import instruct
from ntem_dispatch_engine.merit_order import service as merit_order
from ntem_dispatch_engine.pre_dispatch import check_plan, plan_day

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
    ),
    calculations=(
        Calculation(
            "pre-dispatch",
            plan_day,
            reads=(*REGISTER, *SUBMISSIONS, ForecastIssued),
            writes=(PreDispatchPublished,),
            looks_back=1,
            check=check_plan,
        ),
        Calculation(
            "instructions",
            instruct,
            reads=(*REGISTER, PreDispatchPublished),
            writes=(DispatchInstructed, DispatchLogged),
        ),
        *merit_order.CALCULATIONS,
    ),
)
