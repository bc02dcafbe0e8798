"""The part of a day's reconciliation that a caller asks for, and may see."""

from collections.abc import Iterator
from dataclasses import dataclass

from ntem_common.actors import Actor, Role
from ntem_common.events.base import in_force
from ntem_common.events.metering import MeterDataAccepted
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market.nmis import bare_nmi
from ntem_metering.rules.expectation import days_before
from ntem_metering.rules.readings import names_of
from ntem_metering.rules.reconciliation import MeterLine, ParticipantTotal
from ntem_metering.views.assessment import Assessment
from ntem_metering.views.reconciliation import Meter, Reconciliation
from ntem_metering.views.roster import bare_timeline

NOT_FOR_PROVIDERS = dict.fromkeys(("participant", "unit", "at_node_mwh"))


@dataclass(frozen=True)
class Extract:
    whole: Reconciliation
    actor: Actor
    nmi: str | None = None
    participant: str | None = None
    adjusted: bool = False
    """Only the meters that were not settled just as they were sent."""

    def meters(self) -> Iterator[Meter]:
        """A provider's are not filtered by participant, which would tell it whose they are."""
        provided = provided_by(self.actor, self.whole.assessment) if self._by_provider else None
        for meter in self.whole.meters():
            if self.nmi and bare_nmi(meter.nmi) != bare_nmi(self.nmi):
                continue
            if provided is None:
                terms = self.whole.terms_of(meter.nmi)
                wanted = self._wants(terms.participant if terms else None)
            else:
                wanted = bare_nmi(meter.nmi) in provided
            if wanted and (not self.adjusted or self.whole.why(meter)):
                yield meter

    def line(self, meter: Meter) -> MeterLine:
        line = self.whole.line(meter)
        return line.model_copy(update=NOT_FOR_PROVIDERS) if self._by_provider else line

    def totals(self) -> list[ParticipantTotal]:
        """None for a part of a participant's meters, which would not add up to it."""
        if self._by_provider or self.nmi or self.adjusted:
            return []
        return [each for each in self.whole.totals() if self._wants(each.participant)]

    def _wants(self, participant: str | None) -> bool:
        owners = [participant] if participant else []
        return self.participant in (None, participant) and self.actor.acts_for(*owners)

    @property
    def _by_provider(self) -> bool:
        return self.actor.role is Role.METER_DATA_PROVIDER


def same_sender(one: Actor, other: Actor) -> bool:
    return one.participant == other.participant if one.participant else one == other


def provided_by(provider: Actor, assessment: Assessment) -> set[str]:
    """Bare NMIs: those that name it and, where none is named, those that it alone has lately sent.

    Anyone may send for an NMI that names no provider, so having sent for it is not enough.
    """
    history, archive, day = assessment.history, assessment.archive, assessment.day
    own_files = {
        each.event.key
        for each in history.recorded(MeterDataAccepted, archive.span)
        if same_sender(provider, each.header.origin.actor)
    }
    own, others = set[str](), set[str]()
    for each in (*assessment.search.own, *days_before(day)):
        for part in archive.parts(each):
            (own if part.file in own_files else others).update(
                names_of(archive.index(part, each).nmis)
            )
    for part, reads in assessment.accumulated.reads.items():
        (own if part.file in own_files else others).update(read.nmi for read in reads)
    points = in_force(bare_timeline(history.all(ConnectionPointRegistered)), day)
    named = {nmi: point.provider for nmi, point in points.items() if point.provider}
    alone = set(map(bare_nmi, own)) - set(map(bare_nmi, others)) - named.keys()
    return alone | {nmi for nmi, name in named.items() if name == provider.participant}
