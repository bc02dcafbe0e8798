"""Which earlier record each event of a write takes the place of, and what differs from it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ntem_common.errors import Outdated
from ntem_common.events import (
    ALWAYS,
    Dated,
    DayEvent,
    Event,
    Span,
    ancillary,
    approvals,
    capacity,
    dispatch,
    dispute_steps,
    disputes,
    merit_order,
    metering,
    notifications,
    offers,
    settlement,
    standing,
    transfers,
)
from ntem_common.market.time import in_darwin
from ntem_common.runtime.history import History, Recorded

READ_TOGETHER = 100
"""With more events of one type than this, all the earlier ones are read in one query."""

NEVER_REPLACING = (
    approvals.Approval,
    dispatch.InstructionAcknowledged,
    dispute_steps.DisputeStep,
    disputes.CompensationFundToppedUp,
    disputes.HeadsSigned,
    metering.AccumulationStored,
    metering.MeterDataClosed,
    metering.ReadingsStored,
    notifications.AlarmAcknowledged,
    offers.OfferRejected,
    offers.OutOfHoursNoticeGiven,
    settlement.StatementsRequested,
    standing.CalendarRecorded,
    standing.ChangeAnnounced,
    standing.ClockAdvanced,
    standing.UnitMeterRegistered,
    transfers.TransferRecorded,
)
"""Each of these adds to those before it, or only repeats another event of its write."""

KEYED_BY_DAY = (
    ancillary.AncillaryServiceLogged,
    ancillary.LineFlowLogged,
    ancillary.VariabilityMeasured,
    dispatch.ComplianceFailed,
    dispatch.ForecastIssued,
    merit_order.RepublishingOrdered,
    merit_order.RevisedOfferDecided,
    offers.GeneratorOfferReceived,
    offers.OfferVersionReceived,
)
"""Their keys recur each day. Any other key, such as a claim's reference, is one for all time."""

BY_GENERATOR = (offers.DefaultGeneratorOfferReceived, offers.GeneratorOfferReceived)
"""Their keys hold their version, and each replaces its generator's last."""

NUMBERED = (*BY_GENERATOR, offers.DefaultOfferReceived, offers.OfferVersionReceived)
"""They carry their own version. Any other's is its count among the records about one thing."""

RESTS_ON: dict[type[Event], type[Event]] = {
    capacity.CapacityContractProposed: capacity.CapacityContractRegistered,
    disputes.ClaimDetermined: disputes.ClaimAssessed,
    standing.ContractProposed: standing.ContractRegistered,
}
"""Whoever records the first has the second before them, under the same key."""


class Succession(NamedTuple):
    version: int
    replaced: Recorded[Event] | None
    replaced_version: int | None


@dataclass(frozen=True)
class ExpectedVersion:
    """The version that a caller means to replace. At 0 it means to replace nothing."""

    version: int

    def check(self, history: History, events: Sequence[Event]) -> None:
        """It is compared with the first record that the write replaces."""
        versions = (each.replaced_version for each in successions(history, events))
        found = next(filter(None, versions), 0)
        if events and found != self.version:
            expected, now = (f"version {n}" if n else "nothing" for n in (self.version, found))
            raise Outdated(f"this was meant to replace {expected}, and would replace {now}")


@dataclass(frozen=True)
class AsRead:
    """How far the caller had read each topic. Its write must not go over anything newer."""

    positions: Mapping[str, int]

    def check(self, history: History, events: Sequence[Event]) -> None:
        """Anyone's record about the same thing counts, such as the other side's proposal."""
        about: dict[type[Event], list[Event]] = defaultdict(list)
        for event in events:
            if not isinstance(event, NEVER_REPLACING):
                for kind in filter(None, (type(event), RESTS_ON.get(type(event)))):
                    about[kind].append(event)
        for kind, written in about.items():
            if unread := self._unread(history, kind, written):
                when = f"{in_darwin(unread.header.origin.recorded_at):%H:%M on %Y-%m-%d}"
                what = unread.event.caption or "this"
                raise Outdated(f"{what} was changed at {when}, after it was read")

    def _unread(
        self, history: History, kind: type[Event], written: Sequence[Event]
    ) -> Recorded[Event] | None:
        read = self.positions.get(kind.topic)
        if read is None or read >= history.seen.get(kind.topic, 0):
            return None
        subjects = {_about(event) for event in written}
        by_key = len(subjects) <= READ_TOGETHER and kind not in BY_GENERATOR
        questions = subjects if by_key else {(span, None) for span, _ in subjects}
        found = (each for span, key in questions for each in history.recorded(kind, span, key))
        newer = (each for each in found if each.seq > read and _about(each.event) in subjects)
        return max(newer, key=lambda each: each.seq, default=None)


Expectation = ExpectedVersion | AsRead


def _about(event: Event) -> tuple[Span, str]:
    """A record's key, and its days if the key alone does not say what it is about."""
    by_day = isinstance(event, KEYED_BY_DAY) or (isinstance(event, DayEvent) and not event.key)
    key = event.participant if isinstance(event, BY_GENERATOR) else event.key
    return event.span if by_day else ALWAYS, key


def successions(history: History, events: Sequence[Event]) -> Iterator[Succession]:
    """For each event of a write, from the history that it was decided on."""
    many = {kind for kind, n in Counter(map(type, events)).items() if n > READ_TOGETHER}
    read: dict[type[Event], dict[Hashable, list[Recorded[Any]]]] = {}
    for event in events:
        kind, subject = type(event), _subject(event)
        if isinstance(event, NEVER_REPLACING):
            earlier = []
        elif kind in many and kind not in KEYED_BY_DAY:
            if kind not in read:
                read[kind] = defaultdict(list)
                for each in history.recorded(kind):
                    read[kind][_subject(each.event)].append(each)
            earlier = read[kind].get(subject, [])
        else:
            span = event.span if kind in KEYED_BY_DAY else ALWAYS
            alike = history.recorded(kind, span, None if kind in BY_GENERATOR else event.key)
            earlier = [each for each in alike if _subject(each.event) == subject]
        replaced = _standing(event, earlier)
        yield Succession(
            _version(event, len(earlier) + 1),
            replaced,
            _version(earlier[-1].event, len(earlier)) if replaced else None,
        )


def _subject(event: Event) -> Hashable:
    if isinstance(event, BY_GENERATOR):
        return event.participant
    if isinstance(event, standing.ContractProposed | capacity.CapacityContractProposed):
        return event.key, event.by
    return event.key


def _version(event: Event, count: int) -> int:
    return event.version if isinstance(event, NUMBERED) else count


def _standing(event: Event, earlier: Sequence[Recorded[Any]]) -> Recorded[Event] | None:
    """The last; of standing data, the entry that it corrects, else the one that it follows."""
    if not isinstance(event, Dated):
        return earlier[-1] if earlier else None
    entries = {each.event.first_day: each for each in earlier}
    covering = [
        each
        for _, each in sorted(entries.items())
        if not each.event.withdrawn and each.event.period.covers(event.first_day)
    ]
    return covering[-1] if covering else None
