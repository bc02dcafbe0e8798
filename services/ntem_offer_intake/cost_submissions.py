"""NTEM cost submissions (Functional Specification 4.2.3)."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from ntem_common.costs import Costs
from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.offers import (
    DefaultOfferReceived,
    OfferVersionReceived,
)
from ntem_common.events.standing import UnitRegistered
from ntem_common.market_time import day_end, trading_day
from ntem_common.register import Register
from ntem_common.runtime import Context
from ntem_common.submissions import Submission, gate_closure
from ntem_common.values import Code, Day, Moment, Text, Value

SUBMISSIONS_CLAUSE = "Functional Specification 4.2.3"
AMENDMENTS_CLAUSE = "Functional Specification 2.3 and 3.4"


class CostSubmission(Value):
    unit: Code
    trading_day: Day | None = None
    """Without one, this is the unit's default for every gate that has yet to close."""
    first_day: Day | None = None
    """For a default: the first trading day that it may stand for."""
    costs: Costs
    cause: Text | None = None
    """Needed after gate closure."""
    received_at: Moment | None = None
    """Only a simulated market takes this, to load history."""


def submit_costs(context: Context, submission: CostSubmission) -> Iterator[Event]:
    received_at = context.received_at(submission.received_at)
    if submission.trading_day is None:
        return _default(context, submission, received_at)
    return _dated(context, submission, submission.trading_day, received_at)


def _default(context: Context, new: CostSubmission, received_at: datetime) -> Iterator[Event]:
    entries = context.history.timeline(UnitRegistered, new.unit)
    started = [each for each in entries if each.first_day <= trading_day(received_at)]
    unit = _own_unit(context, new.unit, next(iter(started[-1:] or entries), None))
    earlier = context.history.all(DefaultOfferReceived, key=new.unit)
    if not _repeats(new, earlier) or all(each.first_day != new.first_day for each in earlier):
        yield DefaultOfferReceived(
            unit=unit.unit,
            participant=unit.participant,
            version=len(earlier) + 1,
            received_at=received_at,
            costs=new.costs,
            first_day=new.first_day,
        )


def _dated(
    context: Context, new: CostSubmission, day: date, received_at: datetime
) -> Iterator[Event]:
    register = Register(context.history, day)
    if register.rules is None or not register.rules.central_commitment:
        cause = f"the market takes no cost submissions for {day}"
        raise Refused(Fault("trading_day", cause, SUBMISSIONS_CLAUSE))
    unit = _own_unit(context, new.unit, register.units.get(new.unit))
    earlier = context.history.all(OfferVersionReceived, day, new.unit)
    if _repeats(new, earlier):
        return
    if received_at >= day_end(day):
        raise Refused(Fault("trading_day", f"{day} has ended", AMENDMENTS_CLAUSE))
    if received_at >= (gate := gate_closure(context.history, day)) and not new.cause:
        cause = f"the gate closed at {gate:%H:%M on %Y-%m-%d}, so a change needs a cause"
        raise Refused(Fault("cause", cause, AMENDMENTS_CLAUSE))
    yield OfferVersionReceived(
        day=day,
        unit=unit.unit,
        participant=unit.participant,
        version=len(earlier) + 1,
        received_at=received_at,
        cause=new.cause,
        costs=new.costs,
    )


def _own_unit(context: Context, name: str, unit: UnitRegistered | None) -> UnitRegistered:
    if unit is None:
        raise Refused(Fault("unit", f"{name} is not registered", "Functional Specification 4.11"))
    context.actor.must_act_for(unit.participant)
    return unit


def _repeats(new: CostSubmission, earlier: Sequence[Submission]) -> bool:
    """Whether it says what the last one said; a backdated one, what the last of its time said."""
    if new.received_at:
        earlier = [each for each in earlier if each.received_at == new.received_at]
    return bool(earlier) and max(earlier, key=_order).costs == new.costs


def _order(submission: Submission) -> tuple[datetime, int]:
    return submission.received_at, submission.version
