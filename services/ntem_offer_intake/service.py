"""Commands of the offer-intake service, and the closing of the gate."""

from collections.abc import Iterator
from datetime import date

from ntem_common.comparison import same
from ntem_common.events import Event
from ntem_common.events.offers import (
    DefaultGeneratorOfferApplied,
    DefaultGeneratorOfferDecided,
    DefaultGeneratorOfferReceived,
    DefaultOfferApplied,
    DefaultOfferReceived,
    GateClosed,
    GeneratorOfferReceived,
    OfferRejected,
    OfferSenderRegistered,
    OfferVersionReceived,
    OutOfHoursNoticeGiven,
)
from ntem_common.events.outages import OutageRecorded
from ntem_common.offer_book import OFFERS, OfferBook
from ntem_common.register import REGISTER, Register
from ntem_common.runtime import Calculation, History, Now, Service
from ntem_common.submissions import SUBMISSIONS, Book, gate_closure
from ntem_offer_intake.cost_submissions import CostSubmission, submit_costs
from ntem_offer_intake.generator_offers import (
    DefaultDecision,
    Notice,
    OfferSubmission,
    decide_default,
    give_notice,
    submit_offer,
)
from ntem_offer_intake.receipt import WorkbookSubmission, submit_workbook

__all__ = [
    "SERVICE",
    "CostSubmission",
    "DefaultDecision",
    "Notice",
    "OfferSubmission",
    "WorkbookSubmission",
    "decide_default",
    "give_notice",
    "submit_costs",
    "submit_offer",
    "submit_workbook",
]


def close_gate(history: History, day: date, now: Now) -> Iterator[Event]:
    """At gate closure, whoever has sent nothing gets its default."""
    register, gate = Register(history, day), gate_closure(history, day)
    if register.rules is None or not now.reached(gate):
        return
    if history.latest(GateClosed, day) is None:
        yield GateClosed(day=day, closed_at=gate)
    defaults = _default_costs if register.rules.central_commitment else _default_offers
    for due in defaults(register):
        if not same(history.latest(type(due), day, due.key), due):
            yield due


def _default_costs(register: Register) -> Iterator[Event]:
    book = Book.of(register.history, register.day)
    in_time = {each.unit for each in book.dated if each.received_at < book.gate}
    for unit in sorted((book.defaults.keys() & register.units.keys()) - in_time):
        yield DefaultOfferApplied(day=register.day, default=book.defaults[unit])


def _default_offers(register: Register) -> Iterator[Event]:
    book = OfferBook.of(register)
    in_time = {each.participant for each in book.accepted if each.revision is None}
    for name in sorted((book.defaults.keys() & register.participants.keys()) - in_time):
        version = book.defaults[name].version
        yield DefaultGeneratorOfferApplied(day=register.day, participant=name, version=version)


SERVICE = Service(
    "offer-intake",
    reads=(OutageRecorded,),
    writes=(
        OfferVersionReceived,
        DefaultOfferReceived,
        GeneratorOfferReceived,
        DefaultGeneratorOfferReceived,
        DefaultGeneratorOfferDecided,
        OutOfHoursNoticeGiven,
        OfferRejected,
        OfferSenderRegistered,
    ),
    calculations=(
        Calculation(
            "gate-closure",
            close_gate,
            reads=(*REGISTER, *SUBMISSIONS, *OFFERS),
            writes=(GateClosed, DefaultOfferApplied, DefaultGeneratorOfferApplied),
            urgent=True,
        ),
    ),
)
