"""Where a dispute stands, from its steps."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import TypeVar

from ntem_common.events import dispute_steps as events
from ntem_common.events.dispute_steps import About, DisputeStep, DisputeSubject

S = TypeVar("S", bound=DisputeStep)


class DisputeStatus(StrEnum):
    OPEN = "open"
    WITHDRAWN = "withdrawn"
    SETTLED = "settled"
    DISMISSED = "dismissed"
    DETERMINED = "determined"


@dataclass(frozen=True)
class Dispute:
    steps: tuple[DisputeStep, ...]
    """In order, from its notice."""

    def all(self, kind: type[S]) -> list[S]:
        return [each for each in self.steps if isinstance(each, kind)]

    def last(self, kind: type[S]) -> S | None:
        return next(reversed(self.all(kind)), None)

    @property
    def notice(self) -> events.DisputeNotified:
        return self.all(events.DisputeNotified)[0]

    @property
    def name(self) -> str:
        return self.notice.dispute

    @property
    def parties(self) -> tuple[str, ...]:
        """Whoever gave notice comes first."""
        return (self.last(events.PartyJoined) or self.notice).parties

    @property
    def determination(self) -> events.DisputeDetermined | None:
        """The one that stands."""
        return self.last(events.DisputeDetermined)

    @property
    def status(self) -> DisputeStatus:
        if determined := self.determination:
            dismissed = determined.orders.dismissal
            return DisputeStatus.DISMISSED if dismissed else DisputeStatus.DETERMINED
        if self.last(events.DisputeSettled):
            return DisputeStatus.SETTLED
        return DisputeStatus.WITHDRAWN if self.last(events.DisputeWithdrawn) else DisputeStatus.OPEN

    @property
    def is_open(self) -> bool:
        return self.status is DisputeStatus.OPEN

    @property
    def unheard(self) -> dict[str, date]:
        """The parties that have never responded, each with its last day to."""
        notice = self.notice
        asked = dict.fromkeys(notice.parties[1:], notice.respond_by)
        asked |= {each.participant: each.respond_by for each in self.all(events.PartyJoined)}
        heard = {each.by for each in self.all(events.DisputeResponded)}
        return {party: last_day for party, last_day in asked.items() if party not in heard}

    def awaited(self, today: date) -> dict[str, date]:
        """Those of them that still have time, while the panel could yet make an order."""
        if self.status in (DisputeStatus.WITHDRAWN, DisputeStatus.SETTLED):
            return {}
        return {party: last_day for party, last_day in self.unheard.items() if today <= last_day}

    @property
    def proposal(self) -> events.SettlementProposed | None:
        """The last, unless it has been declined or the dispute has ended."""
        last = self.last(events.SettlementProposed)
        if last is None or not self.is_open:
            return None
        answers = (e for e in self.all(events.SettlementAnswered) if e.number == last.number)
        return last if all(each.accepted for each in answers) else None

    @property
    def yet_to_agree(self) -> tuple[str, ...]:
        if (proposal := self.proposal) is None:
            return ()
        answers = (e for e in self.all(events.SettlementAnswered) if e.number == proposal.number)
        agreed = {proposal.by, *(each.by for each in answers)}
        return tuple(party for party in proposal.must_agree if party not in agreed)

    @property
    def correction_owed(self) -> events.Correction | None:
        """One that stands ordered, and has not been reported since it was first ordered."""
        ordered, reported = None, False
        for step in self.steps:
            if isinstance(step, events.DisputeDetermined) and step.orders.correction != ordered:
                ordered, reported = step.orders.correction, False
            reported |= isinstance(step, events.CorrectionReported)
        return None if reported else ordered


def line_in_words(line: str) -> str:
    """As a statement shows it.

    >>> line_in_words("energy_out_of_balance")
    'Energy out of balance'
    """
    return line.replace("_", " ").capitalize()


def subject_in_words(subject: DisputeSubject) -> str:
    """
    >>> subject_in_words(DisputeSubject(about="price", day="2025-03-03", interval=17))
    'the price in interval 17 of 2025-03-03'
    """
    when = f"on {subject.day}" if subject.day else f"in {subject.month}"
    if subject.interval:
        when = f"in interval {subject.interval} of {subject.day}"
    match subject.about:
        case About.LINE:
            return f"the statement line “{line_in_words(subject.line or '')}” {when}"
        case About.PRICE:
            return f"the price {when}"
        case About.READING:
            return f"the readings of {subject.nmi} {when}"
        case About.CONTRACT:
            return f"the contract {subject.contract} {when}"
        case About.SCHEDULING_ERROR:
            return f"a scheduling error from {subject.start:%F %R} to {subject.end:%F %R}"
