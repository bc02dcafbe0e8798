"""What the public is told of a change, and whether it restates days that have begun."""

from collections.abc import Iterator
from datetime import date

from ntem_common.errors import Fault, Refused
from ntem_common.events import Dated, Span
from ntem_common.events.base import timeline
from ntem_common.events.standing import (
    ChangeAnnounced,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
)
from ntem_common.market.endings import changed_days
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_common.values import EARLIEST_DAY
from ntem_standing_data.rules.proposed_register import ProposedRegister


def announcement(
    market: MarketOpened,
    today: date,
    register: ProposedRegister,
    reason: str | None,
    restatements: int,
) -> Iterator[ChangeAnnounced]:
    """For a restatement, for an amendment, and for any change with a reason."""
    if not (news := register.news):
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
        reason=reason,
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
    yield from changed_days(register.recorded(fact), register.after(type(fact), fact.key), begun)
