"""The last steps of any change to the register: check it, speak of it, and list its events.

A change to the register is one append, however large.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from ntem_common import parameters
from ntem_common.actors import TRADERS
from ntem_common.changes import Changes
from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events import Dated, Event, standing
from ntem_common.market.time import trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.register import RegisterParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_standing_data.commands.outages import end_sellers_outages
from ntem_standing_data.rules.announcements import announcement
from ntem_standing_data.rules.consistency import Review
from ntem_standing_data.rules.plausibility import Doubts
from ntem_standing_data.rules.proposed_register import ProposedRegister, identity
from ntem_standing_data.rules.sales import sales
from ntem_standing_data.views import proposed_register, with_those_affected

MAX_ALIKE = 20
"""This many notes or warnings about one section and field are given, and the rest counted."""


def opened(history: History) -> standing.MarketOpened:
    if (market := history.latest(standing.MarketOpened)) is None:
        raise Refused(Fault("", "no market is open yet"))
    return market


def as_stated(history: History, changes: Changes) -> ProposedRegister:
    """The changes beside the register, with each parameter's value as it would be recorded."""
    checked = []
    for index, each in enumerate(changes.parameters):
        with located(f"parameters.{index}"):
            value = parameters.checked(each.name, each.value)
        checked.append(each.model_copy(update={"value": value}))
    return proposed_register(history, changes.model_copy(update={"parameters": tuple(checked)}))


def recording(context: Context, register: ProposedRegister, reason: str | None) -> list[Event]:
    """The events for some entries, leaving out what the register already says."""
    history, today = context.history, trading_day(context.now)
    market, register = opened(history), with_those_affected(history, register)
    refuse_any(Review(register).faults())
    current, by_operator = register_on(history, today), context.actor.role not in TRADERS
    limits = current.parameters(RegisterParameters)
    doubts = Doubts(register, limits, market.first_day, today, by_operator)
    context.warn(*_first_few(doubts.warnings()))
    news = [fact for _, fact in register.news]
    events: list[Event] = [*news, *_unit_meters(history, register, news)]
    for sale in sales(register):
        if Amendment.SALE_ENDS_COMMITMENTS in current.on(sale.day).amendments:
            context.note(str(sale))
            events += end_sellers_outages(context, sale)
    return [*events, *_announced(context, market, register, reason)]


def reconsider(context: Context, events: Sequence[Event]) -> Sequence[Event]:
    """Entries that have waited for a second person must fit the register as it now is.

    They are announced afresh, since more days may have begun, and other restatements come first.
    """
    history, entries = context.history, {identity(e): e for e in events if isinstance(e, Dated)}
    if not entries or history.latest(standing.MarketOpened) is None:
        return events
    register = with_those_affected(
        history, proposed_register(history, Changes.of(entries.values()))
    )
    refuse_any(Review(register).faults())
    market = next((e for e in events if isinstance(e, standing.MarketOpened)), opened(history))
    reason = next((e.reason for e in events if isinstance(e, standing.ChangeAnnounced)), None)
    kept = (each for each in events if not isinstance(each, standing.ChangeAnnounced))
    return [*kept, *_announced(context, market, register, reason)]


def _announced(
    context: Context, market: standing.MarketOpened, register: ProposedRegister, reason: str | None
) -> Iterator[Event]:
    if context.actor.role in TRADERS:
        return
    earlier = sum(bool(e.restatement) for e in context.history.all(standing.ChangeAnnounced))
    for each in announcement(market, trading_day(context.now), register, reason, earlier):
        if each.restatement:
            days = f"{each.first_day} to {each.restated_to}"
            context.note(f"This is restatement {each.restatement}, of the days from {days}.")
        yield each


def tell(context: Context, notes: Iterable[tuple[str, str]]) -> None:
    """Sentences about items of the request, each with its place."""
    for each in _first_few(Fault(place, sentence) for place, sentence in notes):
        context.note(str(each))


def _first_few(remarks: Iterable[Fault]) -> Iterator[Fault]:
    counts: Counter[tuple[str, str]] = Counter()
    next_places = {}
    for each in remarks:
        item, _, field = each.place.partition(", ")
        counts[alike := (item.partition(".")[0], field)] += 1
        if counts[alike] <= MAX_ALIKE:
            yield each
        elif counts[alike] == MAX_ALIKE + 1:
            next_places[alike] = each.place
    for alike, place in next_places.items():
        yield Fault(place, f"is the first of {counts[alike] - MAX_ALIKE:,} more like those above")


def _unit_meters(
    history: History, register: ProposedRegister, news: list[Dated]
) -> Iterator[Dated]:
    """Repeats for NMIs that have measured a unit. One that starts to brings its past entries."""
    points = [fact for fact in news if isinstance(fact, standing.ConnectionPointRegistered)]
    known = history.by_key(standing.UnitMeterRegistered).keys()
    starting = sorted({each.nmi for each in points if each.unit} - known)
    for nmi in starting:
        for entry in register.after(standing.ConnectionPointRegistered, nmi):
            yield standing.UnitMeterRegistered(**dict(entry))
    yield from (standing.UnitMeterRegistered(**dict(each)) for each in points if each.nmi in known)
