"""As much of the register as a change needs, and whether any day has been settled."""

from collections.abc import Iterator
from datetime import date

from ntem_common.changes import Changes
from ntem_common.events import ALWAYS, Dated, Span, Topic, standing
from ntem_common.events.base import turning_points
from ntem_common.events.settlement import DaySettled
from ntem_common.market.endings import entry_on
from ntem_common.market.replacement import FolderDays
from ntem_common.market.time import DAY, days
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import History
from ntem_common.runtime.views import register_on
from ntem_standing_data.rules.dating import Dating
from ntem_standing_data.rules.proposed_register import ProposedRegister

FEW_ENTRIES: tuple[type[Dated], ...] = (
    standing.RuleSetAdopted,
    standing.ParticipantRegistered,
    standing.UnitRegistered,
    standing.ContractRegistered,
    standing.AncillaryRateSet,
    standing.ParameterSet,
)
FEW_KEYS = 5000
"""Up to this many NMIs are looked up one by one, so a transfer does not read every customer."""


def proposed_register(history: History, changes: Changes) -> ProposedRegister:
    """With the connection points that the changes name, and the meters of any unit among them."""
    nmis = {each.nmi for each in changes.connection_points}
    if changes.units:
        nmis |= history.by_key(standing.UnitMeterRegistered).keys()
    keys = [None] if len(nmis) > FEW_KEYS else sorted(nmis)
    points = (e for key in keys for e in history.all(standing.ConnectionPointRegistered, key=key))
    return ProposedRegister([*points, *_few_entries(history)], changes.placed())


def with_those_affected(history: History, register: ProposedRegister) -> ProposedRegister:
    """Every connection point is read only if a participant leaves, or changes its role."""
    participants = (e for _, e in register.news if isinstance(e, standing.ParticipantRegistered))
    if not any(_loses_a_role(register, each) for each in participants):
        return register
    points = history.all(standing.ConnectionPointRegistered)
    return ProposedRegister([*points, *_few_entries(history)], register.proposed)


def _few_entries(history: History) -> Iterator[Dated]:
    return (each for kind in FEW_ENTRIES for each in history.all(kind))


def _loses_a_role(register: ProposedRegister, entry: standing.ParticipantRegistered) -> bool:
    before, after = register.recorded(entry), register.after(type(entry), entry.key)
    if len({each.role for each in (*before, *after)}) > 1:
        return bool(before)
    turns = turning_points([*before, *after])
    return any(entry_on(day, before) and not entry_on(day, after) for day in turns)


def any_settled(history: History, span: Span) -> bool:
    """Days are asked for one at a time, since the first usually answers."""
    if not history.seen.get(Topic.SETTLEMENT):
        return False
    return any(history.recorded(DaySettled, day) for day in days(*span))


def dating_on(history: History, market_from: date, today: date, by_parties: bool) -> Dating:
    amendments = register_on(history, today).amendments
    forward_only = by_parties and Amendment.FORWARD_CONTRACTS in amendments
    if not forward_only and Amendment.UNDATED_MEANS_NEXT not in amendments:
        return Dating(market_from, None)
    closed = forward_only or any_settled(history, Span(market_from, today))
    return Dating(market_from, max(today + DAY, market_from) if closed else market_from)


def folder_days(
    history: History, market: standing.MarketOpened, span: Span, today: date
) -> FolderDays:
    """An undated row leaves alone the days, on either side of its folder, that are settled."""
    followed = market.last_day != span.last
    if Amendment.UNDATED_MEANS_NEXT not in register_on(history, today).amendments:
        return FolderDays(span, followed)
    before = any_settled(history, Span(market.first_day, span.first - DAY))
    after = any_settled(history, Span(span.last + DAY, min(today, market.last_day or today)))
    reach = Span(span.first if before else ALWAYS.first, span.last if after else ALWAYS.last)
    return FolderDays(span, followed, reach)
