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
    GateClosed,
    GeneratorOfferReceived,
)
from ntem_common.register import Register
from ntem_common.runtime import History
from ntem_common.submissions import gate_closure

Offer = GeneratorOfferReceived | DefaultGeneratorOfferReceived
AnOffer = TypeVar("AnOffer", GeneratorOfferReceived, DefaultGeneratorOfferReceived)

OFFERS = (
    DefaultGeneratorOfferDecided,
    DefaultGeneratorOfferReceived,
    GateClosed,
    GeneratorOfferReceived,
    RevisedOfferDecided,
    RevisedOfferTested,
)
"""What a service must read, besides the register, to have an `OfferBook`."""


class Status(StrEnum):
    PENDING = "pending"
    ACCEPTED = "accepted"
    DECLINED = "declined"


def status(history: History, offer: GeneratorOfferReceived) -> Status:
    """A Revised Offer must pass its test, and under the 2016 draft System Control's too."""
    if offer.revision is None:
        return Status.ACCEPTED
    tested = history.latest(RevisedOfferTested, offer.day, offer.key)
    decided = history.latest(RevisedOfferDecided, offer.day, offer.key)
    if (tested and tested.faults) or (decided and not decided.accepted):
        return Status.DECLINED
    rules = Register(history, offer.day).rules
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

    @classmethod
    def of(cls, register: Register) -> "OfferBook":
        history, day = register.history, register.day
        gate = gate_closure(history, day)
        offers = history.all(GeneratorOfferReceived, day)
        return cls(
            gate=gate,
            owners={name: unit.participant for name, unit in register.units.items()},
            defaults=defaults_in_force(history, gate.date()),
            accepted=tuple(each for each in offers if status(history, each) is Status.ACCEPTED),
        )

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


def defaults_in_force(history: History, on: date) -> dict[str, DefaultGeneratorOfferReceived]:
    """A Default Offer counts from the day after its approval (definition 1)."""
    decisions = history.by_key(DefaultGeneratorOfferDecided).items()
    approved = {key for key, each in decisions if each.approved and each.decided_at.date() < on}
    return _highest(e for e in history.all(DefaultGeneratorOfferReceived) if e.key in approved)


def _highest(offers: Iterable[AnOffer]) -> dict[str, AnOffer]:
    return {each.participant: each for each in sorted(offers, key=lambda each: each.version)}
