"""What the public is told of a change, and whether it restates days that have begun."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from ntem_common.actors import TRADERS
from ntem_common.changes import Changes
from ntem_common.errors import Fault, Refused
from ntem_common.events import Dated, Span
from ntem_common.events.standing import (
    ChangeAnnounced,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
)
from ntem_common.market_time import DAY, trading_day
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_common.runtime import Context
from ntem_common.values import EARLIEST_DAY
from ntem_standing_data.changes import Prospect

PERIOD = {"first_day", "last_day"}


def announcement(
    context: Context, market: MarketOpened, register: Prospect, changes: Changes
) -> Iterator[ChangeAnnounced]:
    """For the operator's restatement, for an amendment, and for any change with a reason."""
    news = [(place, fact) for place, fact in changes.placed() if register.is_news(fact)]
    if not news or context.actor.role in TRADERS:
        return
    begun, restated = _begun(context, market), list[Span]()
    for place, fact in news:
        days = list(_changed_days(register, fact, begun)) if begun else []
        if days and _name(place, fact) in AMENDMENTS and fact.first_day == EARLIEST_DAY:
            raise Refused(Fault(f"{place}, first_day", "is needed, or every day would be restated"))
        restated += days
    earlier = sum(bool(each.restatement) for each in context.history.all(ChangeAnnounced))
    starts = [each.first for each in restated] or [fact.first_day for _, fact in news]
    announced = ChangeAnnounced(
        changes=tuple(dict.fromkeys(_name(place, fact) for place, fact in news)),
        first_day=max(min(starts), market.first_day),
        reason=changes.reason,
        restatement=earlier + 1 if restated else None,
        restated_to=max((each.last for each in restated), default=None),
    )
    if restated or announced.amends or announced.reason:
        yield announced


def _name(place: str, fact: Dated) -> str:
    return fact.name if isinstance(fact, ParameterSet) else place.partition(".")[0]


def _begun(context: Context, market: MarketOpened) -> Span | None:
    """A market that has had no rule set has not traded, and has nothing to restate."""
    last = min(trading_day(context.now), market.last_day or date.max)
    traded = last >= market.first_day and context.history.timeline(RuleSetAdopted)
    return Span(market.first_day, last) if traded else None


def _changed_days(register: Prospect, fact: Dated, begun: Span) -> Iterator[Span]:
    """Those on which its key will have other terms. Ending an entry next week changes none."""
    if fact.first_day > begun.last or isinstance(fact, ParticipantRegistered):
        return
    recorded = register.before(type(fact), fact.key)
    before = [recorded[day] for day in sorted(recorded) if not recorded[day].withdrawn]
    after = register.after(type(fact), fact.key)
    turns = {day for each in (*before, *after) for day in (each.first_day, each.period.last + DAY)}
    edges = {begun.first, begun.last + DAY, *filter(begun.covers, turns)}
    for first, following in pairwise(sorted(edges)):
        if _terms_on(first, before) != _terms_on(first, after):
            yield Span(first, following - DAY)


def _terms_on(day: date, entries: Sequence[Dated]) -> dict[str, object] | None:
    ruling = next((each for each in reversed(entries) if each.period.covers(day)), None)
    return ruling.model_dump(exclude=PERIOD) if ruling else None
