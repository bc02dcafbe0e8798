"""Which I-NTEM offer speaks for a generator at a given moment."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from enum import StrEnum
from typing import TypeVar

from ntem_common.events.merit_order import RevisedOfferDecided, RevisedOfferTested
from ntem_common.events.offers import (
    DefaultGeneratorOfferDecided,
    DefaultGeneratorOfferReceived,
    GeneratorOfferReceived,
)
from ntem_common.market.rule_sets import RuleSet

Offer = GeneratorOfferReceived | DefaultGeneratorOfferReceived
AnOffer = TypeVar("AnOffer", GeneratorOfferReceived, DefaultGeneratorOfferReceived)


class Status(StrEnum):
    PENDING = "pending"
    ACCEPTED = "accepted"
    DECLINED = "declined"


def revised_offer_status(
    rules: RuleSet | None, tested: RevisedOfferTested | None, decided: RevisedOfferDecided | None
) -> Status:
    """A Revised Offer must pass its test, and under the 2016 draft System Control's too."""
    if (tested and tested.faults) or (decided and not decided.accepted):
        return Status.DECLINED
    undecided = rules and rules.controller_decides and not decided
    return Status.PENDING if undecided or not tested else Status.ACCEPTED


@dataclass(frozen=True)
class OfferBook:
    """A trading day's offers."""

    gate: datetime
    owners: dict[str, str]
    """By unit. An offer speaks only for the units that its generator holds on the day."""
    defaults: dict[str, DefaultGeneratorOfferReceived]
    """Each generator's Default Offer as it stood at gate closure."""
    accepted: tuple[GeneratorOfferReceived, ...]

    @property
    def revised(self) -> list[GeneratorOfferReceived]:
        return [each for each in self.accepted if each.revision]

    def revised_only_by(self, keys: Collection[str]) -> "OfferBook":
        kept = (each for each in self.accepted if not each.revision or each.key in keys)
        return replace(self, accepted=tuple(kept))

    def including(self, offer: GeneratorOfferReceived) -> "OfferBook":
        return replace(self, accepted=(*self.accepted, offer))

    def active_at(self, moment: datetime) -> dict[str, Offer]:
        """By generator: the highest version that counts by then, else its default."""
        counting = (each for each in self.accepted if each.counts_from <= moment)
        return {**self.defaults, **_highest(counting)}

    def by_unit(self, moment: datetime) -> dict[str, Offer]:
        """The active offer of each unit that has one."""
        active = self.active_at(moment)
        return {
            unit: active[owner]
            for unit, owner in self.owners.items()
            if owner in active and unit in active[owner].units
        }


def approved_defaults(
    offers: Iterable[DefaultGeneratorOfferReceived],
    decisions: Iterable[DefaultGeneratorOfferDecided],
    on: date,
) -> dict[str, DefaultGeneratorOfferReceived]:
    """A Default Offer counts from the day after its approval (definition 1)."""
    approved = {each.key for each in decisions if each.approved and each.decided_at.date() < on}
    return _highest(each for each in offers if each.key in approved)


def _highest(offers: Iterable[AnOffer]) -> dict[str, AnOffer]:
    return {each.participant: each for each in sorted(offers, key=lambda each: each.version)}
