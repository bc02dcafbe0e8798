"""The figures in dispute as they stood at the notice, beside what they are now."""

from collections.abc import Iterator
from decimal import Decimal

from ntem_common.actors import Actor
from ntem_common.answers import EventReference
from ntem_common.events import Event, Span
from ntem_common.events.capacity import CapacityContractRegistered
from ntem_common.events.dispute_steps import About, DisputeNotified
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import StatementIssued
from ntem_common.events.standing import ContractRegistered
from ntem_common.market.disputes import line_in_words
from ntem_common.market.money import ZERO, in_dollars, rounded
from ntem_common.market.time import INTERVALS, days, interval_end, interval_start
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.history import E
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import Value
from ntem_disputes.rules.notices import Contract, days_of, month_of

Figures = Iterator[tuple[str, str]]
CONTRACTS = (ContractRegistered, CapacityContractRegistered)


class RecordedFigure(Value):
    figure: str
    at_notice: str | None
    now: str | None


class FrozenRecord(Value):
    """As much of it as the reader may see. No correction changes what it has for the notice."""

    figures: tuple[RecordedFigure, ...]
    statement_version: int | None
    """That of the notifying participant's statement at the notice."""
    events: tuple[EventReference, ...]
    """Those that gave the figures at the notice."""


def frozen_record(history: History, notice: DisputeNotified, reader: Actor) -> FrozenRecord:
    then, now = (
        _Reading(_at_notice(history, notice), notice, reader),
        _Reading(history, notice, reader),
    )
    was, stands = dict(then.figures()), dict(now.figures())
    statements = (each.event for each in then.read if isinstance(each.event, StatementIssued))
    return FrozenRecord(
        figures=tuple(
            RecordedFigure(figure=name, at_notice=was.get(name), now=stands.get(name))
            for name in was | stands
        ),
        statement_version=next((each.version for each in statements), None),
        events=tuple(map(EventReference.of, then.read)),
    )


def inputs_have_changed(history: History, notice: DisputeNotified) -> bool:
    """Whether a day in dispute has been metered, priced or contracted for anew since the notice."""
    then, span = _at_notice(history, notice), days_of(notice.subject)
    return any(
        then.count(kind, span) != history.count(kind, span)
        for kind in (DayMetered, PriceDetermined, *CONTRACTS)
    )


def _at_notice(history: History, notice: DisputeNotified) -> History:
    (recorded,) = history.recorded(DisputeNotified, key=notice.dispute)
    return history.as_of(recorded.header.origin.seen)


class _Reading:
    """The figures at one position in the log. Another party sees none of the participant's own."""

    def __init__(self, history: History, notice: DisputeNotified, reader: Actor) -> None:
        self._history, self._reader = history, reader
        self._subject, self._participant = notice.subject, notice.participant
        self._days = days_of(notice.subject)
        self.read: list[Recorded[Event]] = []

    def figures(self) -> Figures:
        about, own = self._subject.about, self._reader.acts_for(self._participant)
        if about in (About.PRICE, About.SCHEDULING_ERROR):
            yield from self._prices()
        if about is About.CONTRACT:
            yield from self._contracts()
        if own and about in (About.READING, About.SCHEDULING_ERROR):
            yield from self._energy()
        if own:
            yield from self._statement()

    def _statement(self) -> Figures:
        month = month_of(self._subject)
        if statement := self._latest(StatementIssued, month, self._participant):
            name = f"{self._participant}'s statement for {statement.month}"
            yield name, f"{statement.stage}, version {statement.version}"
            yield from ((line_in_words(e.line), in_dollars(e.amount)) for e in statement.lines)

    def _prices(self) -> Figures:
        for day, intervals in self._intervals():
            if published := self._latest(PriceDetermined, day):
                prices = [published.prices[each - 1].price for each in intervals]
                mean = in_dollars(sum(prices, ZERO) / len(prices))
                name = f"Mean price on {day.first}, intervals {intervals[0]} to {intervals[-1]}"
                one = f"Price on {day.first}, interval {intervals[0]}"
                yield name if prices[1:] else one, f"{mean}/MWh, version {published.version}"

    def _energy(self) -> Figures:
        totals: dict[str, Decimal] = {}
        for day, intervals in self._intervals():
            if metered := self._latest(DayMetered, day):
                for name, series in self._own_series(metered):
                    energy_mwh = sum((series[each - 1] for each in intervals), ZERO)
                    totals[name] = totals.get(name, ZERO) + energy_mwh
        yield from ((name, f"{rounded(total, 3):,} MWh") for name, total in totals.items())

    def _own_series(self, metered: DayMetered) -> Iterator[tuple[str, tuple[Decimal, ...]]]:
        name = self._participant
        for unit, energy in metered.units.items():
            if energy.participant == name:
                yield f"Sent out by {unit}", energy.sent_out_mwh
        if name in metered.loads:
            yield f"Interval-metered load of {name}", metered.loads[name].served_mwh
        if name in metered.accumulation_mwh:
            yield f"Accumulation-metered load of {name}", metered.accumulation_mwh[name]

    def _contracts(self) -> Figures:
        recorded: list[Recorded[Contract]] = [
            *self._history.recorded(ContractRegistered, key=self._subject.contract),
            *self._history.recorded(CapacityContractRegistered, key=self._subject.contract),
        ]
        standing = {(type(each.event), each.event.first_day): each for each in recorded}
        for each in standing.values():
            terms = each.event
            if self._participant in (terms.seller, terms.buyer) and Viewer(self._reader).sees(
                terms
            ):
                self.read.append(each)
                kind = "Energy" if isinstance(terms, ContractRegistered) else "Capacity"
                yield f"{kind} contract {terms.contract}, from {terms.first_day}", _in_words(terms)

    def _intervals(self) -> Iterator[tuple[Span, list[int]]]:
        start, end, chosen = self._subject.start, self._subject.end, self._subject.interval
        for day in days(*self._days):
            intervals = [chosen] if chosen else list(INTERVALS)
            if start and end:
                intervals = [
                    each
                    for each in INTERVALS
                    if start < interval_end(day, each) and interval_start(day, each) < end
                ]
            yield Span(day, day), intervals

    def _latest(self, kind: type[E], span: Span, key: str | None = None) -> E | None:
        if not (found := self._history.recorded(kind, span, key)):
            return None
        self.read.append(found[-1])
        return found[-1].event


def _in_words(terms: Contract) -> str:
    if terms.withdrawn:
        return "withdrawn"
    volume = (
        f"{terms.mw} MW" if terms.mw is not None else "the output" if terms.unit else "its load"
    )
    unit = f" of {terms.unit}" if terms.unit else ""
    until = f", to {terms.last_day}" if terms.last_day else ""
    return f"{terms.seller} sells {terms.buyer} {volume}{unit}{until}"
