"""Answers for the public. Each names the fields that it takes, so a new one cannot slip out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from heapq import merge
from itertools import islice
from operator import itemgetter
from typing import Self, TypeVar

from ntem_common.events import DayEvent, Span, publication
from ntem_common.events.capacity import CapacityDetermined, Design
from ntem_common.events.dispatch import PreDispatchPublished
from ntem_common.events.restores import LogRestored
from ntem_common.events.standing import MarketOpened, RuleSetAdopted
from ntem_common.market.money import ZERO
from ntem_common.market.rule_sets import RULE_SETS, RuleSet
from ntem_common.market.time import DAY, days, trading_day
from ntem_common.runtime import History
from ntem_common.runtime.views import register_on
from ntem_common.values import EARLIEST_DAY, LATEST_DAY, Value
from ntem_publication.rules.restores import notice_of

D = TypeVar("D", bound=DayEvent)
A = TypeVar("A", bound=publication.Announcement)
Posting = tuple[datetime, publication.Announcement]

RECENT = timedelta(days=14)
GATE_SEARCH_DAYS = 31


class Gate(Value):
    day: date
    closes_at: datetime


class Overview(Value):
    """Where the market has got to. Until one is opened, there is only the time."""

    now: datetime
    today: date
    """The trading day that holds `now`."""
    market: MarketOpened | None = None
    latest_day: date | None = None
    """The last day with published prices."""
    latest_metered_day: date | None = None
    next_gate: Gate | None = None
    """The first trading day that is still open for offers."""

    @classmethod
    def of(cls, history: History, now: datetime) -> Self:
        market, today = history.latest(MarketOpened), trading_day(now)
        if market is None:
            return cls(now=now, today=today)
        last = min(today, market.last_day or today)
        published = history.all(publication.DayPublished, Span(last - RECENT, last))
        published = published or by_day(history, publication.DayPublished, Span(EARLIEST_DAY, last))
        calendar = register_on(history, today).calendar
        ahead = days(max(today, market.first_day), market.last_day or LATEST_DAY)
        gates = (Gate(day=day, closes_at=calendar.gate_closure(day)) for day in ahead)
        still_open = (gate for gate in islice(gates, GATE_SEARCH_DAYS) if gate.closes_at > now)
        return cls(
            now=now,
            today=today,
            market=market,
            latest_day=max((each.day for each in published), default=None),
            latest_metered_day=max((e.day for e in published if e.demand_mw), default=None),
            next_gate=next(
                (gate for gate in still_open if register_on(history, gate.day).rules), None
            ),
        )


class DayReport(Value):
    """All that is public about a trading day. A part that is not out yet is null."""

    day: date
    rules: RuleSet | None
    """Null if the market does not trade on the day."""
    scheduled: bool
    """A pre-dispatch exists, whether or not it has been released."""
    figures: publication.DayPublished | None
    generation: publication.GenerationPublished | None
    constraints: publication.ConstraintsPublished | None
    forecast: publication.ForecastPublished | None
    pre_dispatch: publication.PreDispatchReleased | None

    @classmethod
    def of(cls, history: History, day: date) -> Self:
        return cls(
            day=day,
            rules=register_on(history, day).rules,
            scheduled=history.latest(PreDispatchPublished, day) is not None,
            figures=history.latest(publication.DayPublished, day),
            generation=history.latest(publication.GenerationPublished, day),
            constraints=history.latest(publication.ConstraintsPublished, day),
            forecast=history.latest(publication.ForecastPublished, day),
            pre_dispatch=history.latest(publication.PreDispatchReleased, day),
        )


class DailyHistory(Value):
    """Daily figures as columns, with one entry for each published day."""

    day: list[date]
    provisional: list[bool]
    generation_mwh: list[Decimal | None]
    peak_demand_mw: list[Decimal | None]
    average_demand_mw: list[Decimal | None]
    lowest_price: list[Decimal]
    average_price: list[Decimal]
    highest_price: list[Decimal]

    @classmethod
    def of(cls, history: History, span: Span) -> Self:
        published = by_day(history, publication.DayPublished, span)
        return cls(**{name: [getattr(day, name) for day in published] for name in cls.model_fields})


class CapacityRequirement(Value):
    """A year's requirement and Capacity Price (Functional Specification 4.1, 4.7.2)."""

    year: str
    design: Design
    requirement_mw: Decimal
    accredited_mw: Decimal
    """The sum over all units."""
    price_per_mw_year: Decimal
    price_per_mw_hour: Decimal
    clause: str


class PublicAnnouncement(Value):
    """A market notice or an incident report as it stands, and when it came to."""

    day: date
    reference: str
    title: str
    text: str
    """Empty once it is withdrawn, since it may have said what should not be public."""
    withdrawn: bool
    posted_at: datetime
    amended_at: datetime | None
    """When it was last changed, or posted again after a withdrawal."""
    withdrawn_at: datetime | None

    @classmethod
    def of(cls, versions: Sequence[Posting]) -> Self:
        public = [number for number, (_, each) in enumerate(versions) if not each.withdrawn]
        (changed_at, last), *withdrawals = versions[public[-1] :]
        return cls(
            day=last.day,
            reference=last.reference,
            title=last.title,
            text="" if withdrawals else last.text,
            withdrawn=bool(withdrawals),
            posted_at=versions[0][0],
            amended_at=changed_at if public[-1] else None,
            withdrawn_at=withdrawals[0][0] if withdrawals else None,
        )


def by_day(history: History, kind: type[D], span: Span) -> list[D]:
    """The latest version for each day, oldest day first.

    It asks for every day, so that one answer in memory serves whatever span the public chooses.
    """
    latest = {each.day: each for each in history.all(kind)}
    return [latest[day] for day in sorted(latest) if span.covers(day)]


def announcements(
    history: History, kind: type[A], include_withdrawn: bool = False
) -> list[PublicAnnouncement]:
    """The one last posted first. A restore has a notice, which the operator may replace."""
    posted: list[Posting] = [
        (each.header.origin.recorded_at, each.event) for each in history.recorded(kind)
    ]
    restores: list[Posting] = [
        (each.header.origin.recorded_at, notice_of(each.event))
        for each in (
            history.recorded(LogRestored) if kind is publication.MarketNoticePosted else ()
        )
    ]
    versions: dict[str, list[Posting]] = {}
    for at, each in merge(restores, posted, key=itemgetter(0)):
        if each.key in versions or not each.withdrawn:
            versions[each.key] = [*versions.pop(each.key, ()), (at, each)]
    shown = map(PublicAnnouncement.of, reversed(versions.values()))
    return [each for each in shown if include_withdrawn or not each.withdrawn]


def output_by_fuel(generation: publication.GenerationPublished) -> dict[str, list[Decimal]]:
    units = defaultdict(list)
    for unit in generation.units.values():
        units[str(unit.technology or "unknown")].append(unit.mw)
    return {
        fuel: [sum(interval, ZERO) for interval in zip(*units[fuel], strict=True)]
        for fuel in sorted(units)
    }


def capacity_requirements(history: History) -> Iterator[CapacityRequirement]:
    """A determination lapses if the rule sets change so that its design no longer applies."""
    for each in history.by_key(CapacityDetermined).values():
        if each.design in _designs(history, each.span):
            yield CapacityRequirement(
                **each.model_dump(include=set(CapacityRequirement.model_fields)),
                accredited_mw=sum(unit.mw for unit in each.accredited.values()),
            )


def _designs(history: History, year: Span) -> Iterator[Design]:
    market, adopted = history.latest(MarketOpened), history.timeline(RuleSetAdopted)
    span = Span(max(year.first, market.first_day) if market else year.first, year.last)
    changes = (day for each in adopted for day in (each.period.first, each.period.last + DAY))
    for day in filter(span.covers, (span.first, *changes)):
        in_force = history.in_force(RuleSetAdopted, day).get("")
        if in_force and (rules := RULE_SETS[in_force.rule_set]).central_commitment:
            yield Design.LONG_TERM if rules.long_term else Design.TRANSITIONAL
