"""When costs may be submitted, and which stand (Functional Specification 4.2.3)."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from ntem_common.actors import Actor
from ntem_common.errors import Fault
from ntem_common.events import Event
from ntem_common.events.offers import DefaultOfferApplied
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.costs import Costs
from ntem_common.market.register import Register
from ntem_common.market.submissions import Book, CostRules, Submission
from ntem_common.market.time import day_end
from ntem_common.values import Added, Code, Day, Moment, Text, Value

SUBMISSIONS_CLAUSE = "Functional Specification 4.2.3"
AMENDMENTS_CLAUSE = "Functional Specification 2.3 and 3.4"
REFERENCE_CLAUSE = "Functional Specification, Table 2"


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
    on_record: Added[bool] = False
    """The operator's own record, as a market folder's rows are. It needs no approval."""


def repeats(new: CostSubmission, earlier: Sequence[Submission]) -> bool:
    """Whether it says what the last one said; a backdated one, what the last of its time said."""
    if new.received_at:
        earlier = [each for each in earlier if each.received_at == new.received_at]
    return bool(earlier) and max(earlier, key=_order).costs == new.costs


def _order(submission: Submission) -> tuple[datetime, int]:
    return submission.received_at, submission.version


def registration_on(day: date, entries: Sequence[UnitRegistered]) -> UnitRegistered | None:
    """The last to have started by the day or, for a unit that is yet to come, the first."""
    started = (each for each in reversed(entries) if each.first_day <= day)
    return next(started, entries[0] if entries else None)


def defaulting(
    new: CostSubmission, entries: Sequence[UnitRegistered], actor: Actor, day: date
) -> UnitRegistered | None:
    """Whose default it is: the holder's on its first day, or a buyer's for when it takes over."""
    held = registration_on(max(day, new.first_day or day), entries)
    if held is None or actor.acts_for(held.participant):
        return held
    coming = (each for each in entries if each.first_day > held.first_day)
    return next((each for each in coming if actor.acts_for(each.participant)), held)


def late_change(
    new: CostSubmission, day: date, gate: datetime, received_at: datetime
) -> Iterator[Fault]:
    if received_at >= day_end(day):
        yield Fault("trading_day", f"{day} has ended", AMENDMENTS_CLAUSE)
    elif received_at >= gate and not new.cause:
        cause = f"the gate closed at {gate:%H:%M on %Y-%m-%d}, so a change needs a cause"
        yield Fault("cause", cause, AMENDMENTS_CLAUSE)


def above_reference(submission: Submission, rules: CostRules) -> Iterator[Fault]:
    """Each figure that counts in full only once the regulator approves it."""
    full, counted = rules.in_full(submission), rules.unapproved(submission)
    pairs = enumerate(zip(full.bands, counted.bands, strict=True), 1)
    figures = {f"band {number}": (band.cost, less.cost) for number, (band, less) in pairs}
    figures["start_cost"] = full.start_cost, counted.start_cost
    for place, (asked, allowed) in figures.items():
        if asked != allowed:
            cause = (
                f"${asked:,.2f} is above its reference, so it counts as ${allowed:,.2f} in prices"
                " and payments until the regulator approves it"
            )
            yield Fault(place, cause, REFERENCE_CLAUSE)


def default_costs_applied(register: Register, book: Book) -> Iterator[Event]:
    in_time = {each.unit for each in book.dated if each.received_at < book.gate}
    for unit in sorted((book.defaults.keys() & register.units.keys()) - in_time):
        yield DefaultOfferApplied(day=register.day, default=book.defaults[unit])
