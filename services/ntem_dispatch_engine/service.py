"""Commands of the dispatch engine, and its calculations."""

from collections.abc import Iterator

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    ForecastIssued,
    PreDispatchPublished,
)
from ntem_common.events.standing import UnitRegistered, Zone
from ntem_common.register import REGISTER
from ntem_common.runtime import Calculation, Context, Service
from ntem_common.submissions import SUBMISSIONS
from ntem_dispatch_engine.instructions import instruct
from ntem_dispatch_engine.merit_order import service as merit_order
from ntem_dispatch_engine.pre_dispatch import check_plan, plan_day


def issue_forecast(context: Context, forecast: ForecastIssued) -> Iterator[Event]:
    history, series = context.history, forecast.series
    if series not in set(Zone) and not history.timeline(UnitRegistered, series):
        raise Refused(Fault("series", f"{series} is neither a zone nor a registered unit"))
    if history.latest(ForecastIssued, forecast.day, series) != forecast:
        yield forecast


def log_dispatch(context: Context, entry: DispatchLogged) -> Iterator[Event]:
    """Add a line to the log. A correction first withdraws the old line from all of its days."""
    if not context.history.timeline(UnitRegistered, entry.unit):
        raise Refused(Fault("unit", f"{entry.unit} is not a registered unit"))
    earlier = context.history.latest(DispatchLogged, key=entry.key)
    if earlier != entry:
        if earlier and not earlier.withdrawn:
            yield earlier.model_copy(update={"withdrawn": True})
        yield entry


SERVICE = Service(
    "dispatch-engine",
    writes=(ForecastIssued, DispatchLogged),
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
            reads=(PreDispatchPublished,),
            writes=(DispatchInstructed, DispatchLogged),
        ),
        *merit_order.CALCULATIONS,
    ),
)
