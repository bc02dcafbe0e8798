"""What the public is told of a change, and whether it restates days that have begun."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise

from ntem_common.changes import Changes
from ntem_common.errors import Fault, Refused
from ntem_common.events import Dated, Span
from ntem_common.events.base import in_force, timeline, turning_points
from ntem_common.events.standing import (
    ChangeAnnounced,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
)
from ntem_common.market.time import DAY
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_common.values import EARLIEST_DAY
from ntem_standing_data.rules.proposed_register import ProposedRegister

PERIOD = {"first_day", "last_day"}


def announcement(
    market: MarketOpened,
    today: date,
    register: ProposedRegister,
    changes: Changes,
    restatements: int,
) -> Iterator[ChangeAnnounced]:
    """For a restatement, for an amendment, and for any change with a reason."""
    news = [(place, fact) for place, fact in changes.placed() if register.is_news(fact)]
    if not news:
        return
    begun, restated = _begun(market, today, register), list[Span]()
    for place, fact in news:
        days = list(_changed_days(register, fact, begun)) if begun else []
        if days and _name(place, fact) in AMENDMENTS and fact.first_day == EARLIEST_DAY:
            raise Refused(Fault(f"{place}, first_day", "is needed, or every day would be restated"))
        restated += days
    starts = [each.first for each in restated] or [fact.first_day for _, fact in news]
    announced = ChangeAnnounced(
        changes=tuple(dict.fromkeys(_name(place, fact) for place, fact in news)),
        first_day=max(min(starts), market.first_day),
        reason=changes.reason,
        restatement=restatements + 1 if restated else None,
        restated_to=max((each.last for each in restated), default=None),
    )
    if restated or announced.amends or announced.reason:
        yield announced


def _name(place: str, fact: Dated) -> str:
    return fact.name if isinstance(fact, ParameterSet) else place.partition(".")[0]


def _begun(market: MarketOpened, today: date, register: ProposedRegister) -> Span | None:
    """A market that has had no rule set has not traded, and has nothing to restate."""
    last = min(today, market.last_day or date.max)
    traded = last >= market.first_day and timeline(register.before(RuleSetAdopted, "").values())
    return Span(market.first_day, last) if traded else None


def _changed_days(register: ProposedRegister, fact: Dated, begun: Span) -> Iterator[Span]:
    """Those on which its key will have other terms. Ending an entry next week changes none."""
    if fact.first_day > begun.last or isinstance(fact, ParticipantRegistered):
        return
    before = timeline(register.before(type(fact), fact.key).values())
    after = register.after(type(fact), fact.key)
    turns = turning_points([*before, *after])
    edges = {begun.first, begun.last + DAY, *filter(begun.covers, turns)}
    for first, following in pairwise(sorted(edges)):
        if _terms_on(first, before) != _terms_on(first, after):
            yield Span(first, following - DAY)


def _terms_on(day: date, entries: Sequence[Dated]) -> list[dict[str, object]]:
    return [each.model_dump(exclude=PERIOD) for each in in_force(entries, day).values()]
