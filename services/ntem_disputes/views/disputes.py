"""A dispute as one of its parties, or a market body, may read it."""

from datetime import date, datetime

from ntem_common.actors import Actor
from ntem_common.errors import NotFound
from ntem_common.events import dispute_steps as events
from ntem_common.market.disputes import Dispute, DisputeStatus, subject_in_words
from ntem_common.runtime import History
from ntem_common.runtime.disputes import disputes_in
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import Value, Wording
from ntem_disputes.views.record import FrozenRecord, frozen_record


class DisputeSummary(Value):
    dispute: str
    participant: str
    """Who gave notice."""
    subject: Wording[str]
    notified_at: datetime
    status: DisputeStatus
    parties: tuple[str, ...]
    awaited: dict[str, date]
    """The parties that have yet to respond and still have time, each with its last day."""
    yet_to_agree: tuple[str, ...]
    """To the settlement that stands proposed."""
    correction_owed: events.Correction | None


class StepTaken(Value):
    at: datetime
    what: Wording[str]
    words: str | None
    """What was written with it."""


class DisputeCase(DisputeSummary):
    notice: events.DisputeNotified
    steps: tuple[StepTaken, ...]
    files: tuple[events.DisputeFileAttached, ...]
    """Those that the reader may fetch."""
    record: FrozenRecord
    proposal: events.SettlementProposed | None
    """The one that stands, or on which the dispute was settled."""
    settlement: events.DisputeSettled | None
    determinations: tuple[events.DisputeDetermined, ...]
    """The last one stands."""


def dispute_named(history: History, name: str, reader: Actor) -> Dispute:
    """A dispute between others is as if it did not exist."""
    dispute = disputes_in(history, name).get(name)
    if dispute is None or not Viewer(reader).sees(dispute):
        raise NotFound(f"there is no dispute {name}")
    return dispute


def summaries(history: History, reader: Actor, today: date) -> list[DisputeSummary]:
    """Newest first."""
    own = Viewer(reader).rows(disputes_in(history, None).values())
    return [_summary(each, today) for each in reversed(own)]


def dispute_case(history: History, name: str, reader: Actor, today: date) -> DisputeCase:
    dispute = dispute_named(history, name, reader)
    settlement = dispute.last(events.DisputeSettled)
    return DisputeCase(
        **dict(_summary(dispute, today)),
        notice=dispute.notice,
        steps=tuple(_taken(each, reader) for each in dispute.steps),
        files=tuple(e for e in dispute.all(events.DisputeFileAttached) if _may_have(reader, e)),
        record=frozen_record(history, dispute.notice, reader),
        proposal=dispute.last(events.SettlementProposed) if settlement else dispute.proposal,
        settlement=settlement,
        determinations=tuple(dispute.all(events.DisputeDetermined)),
    )


def dispute_file(history: History, name: str, number: int, reader: Actor) -> tuple[str, bytes]:
    """Its name and its content."""
    for each in dispute_named(history, name, reader).all(events.DisputeFileAttached):
        if each.number == number and _may_have(reader, each):
            (stored,) = history.all(events.DisputeFileStored, key=f"{name}/{number}")
            return each.name, stored.content
    raise NotFound(f"dispute {name} has no file {number} that is open to {reader.name}")


def _may_have(reader: Actor, file: events.DisputeFileAttached) -> bool:
    return not file.confidential or reader.acts_for(file.by)


def _summary(dispute: Dispute, today: date) -> DisputeSummary:
    notice = dispute.notice
    return DisputeSummary(
        dispute=dispute.name,
        participant=notice.participant,
        subject=subject_in_words(notice.subject),
        notified_at=notice.at,
        status=dispute.status,
        parties=dispute.parties,
        awaited=dispute.awaited(today),
        yet_to_agree=dispute.yet_to_agree,
        correction_owed=dispute.correction_owed,
    )


def _taken(step: events.DisputeStep, reader: Actor) -> StepTaken:
    what, words = _told(step, reader)
    return StepTaken(at=step.at, what=what, words=words)


def _told(step: events.DisputeStep, reader: Actor) -> tuple[str, str | None]:
    match step:
        case events.DisputeNotified():
            late = ", which the panel admitted out of time" * step.late
            given = "Notice was recorded for {}" if step.on_its_behalf else "{} gave notice"
            return given.format(step.participant) + late, step.grounds
        case events.PartyJoined():
            return f"The panel joined {step.participant}", step.reasons
        case events.DisputeResponded():
            return f"{step.by} responded", step.response
        case events.DisputeFileAttached():
            what = f"{step.by} attached file {step.number}{', in confidence' * step.confidential}"
            return what, step.name if _may_have(reader, step) else None
        case events.DisputeWithdrawn():
            return "The notice was withdrawn", step.reason
        case events.SettlementProposed():
            return f"{step.by} proposed settlement {step.number}", step.terms
        case events.SettlementAnswered():
            answer = "accepted" if step.accepted else "declined"
            return f"{step.by} {answer} settlement {step.number}", None
        case events.DisputeSettled():
            return f"The dispute was settled on proposal {step.number}", None
        case events.DisputeDetermined():
            dismissed = ", and dismissed the dispute" * step.orders.dismissal
            return f"The panel made determination {step.number}{dismissed}", step.reasons
        case events.CorrectionReported():
            return f"{step.by} reported the correction made", step.report
    raise TypeError(f"{type(step).__name__} is not a step of a dispute")
