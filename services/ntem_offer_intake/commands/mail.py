"""Acting on a letter (Generator Offer Procedure, instructions 1 to 5, 10 and 13)."""

import re
from collections.abc import Iterator

from ntem_common.actors import Actor, Role
from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events import Event
from ntem_common.events.offers import OfferSenderRegistered
from ntem_common.events.standing import ParticipantRegistered
from ntem_common.files import cells
from ntem_common.runtime import Context, Execute, History
from ntem_offer_intake.commands.generator_offers import give_notice
from ntem_offer_intake.commands.receipt import Rejection, T, receive_workbook, record_rejection
from ntem_offer_intake.formats.mail import Letter, vouched_for
from ntem_offer_intake.rules.entries import instruction
from ntem_offer_intake.rules.generator_offers import Notice

OFFER = re.compile(r"(?P<default>default\s+)?generator\s+offer", re.IGNORECASE)
NOTICE = re.compile(r"out[\s-]of[\s-]hours\s+notice\W*(?:for\s+)?(?P<day>\S*)", re.IGNORECASE)


def author(history: History, letter: Letter, authserv_id: str, tenant: str = "") -> Actor:
    """The generator that a letter speaks for. A stranger learns nothing of who is registered."""
    if not vouched_for(letter, authserv_id, tenant):
        cause = "the mail relay could not confirm the sender by DKIM or DMARC"
        raise Refused(Fault("From", cause, instruction("1")))
    registered = history.latest(OfferSenderRegistered, key=letter.sender)
    if registered is None or registered.withdrawn:
        cause = "this address is not registered for any generator"
        raise Refused(Fault("From", cause, instruction("1")))
    return Actor(name=letter.sender, role=Role.GENERATOR, participant=registered.participant)


def act_on(execute: Execute[T], letter: Letter, generator: str) -> T:
    """Take the offer or the notice that a letter holds. Its body is a Revised Offer's cause."""
    if (notice := NOTICE.search(letter.subject)) and not letter.workbooks:
        return execute(give_notice, _notice(notice["day"], letter, generator))
    offer = OFFER.search(letter.subject)
    if faults := tuple(_faults(letter)):
        execute(record_rejection, Rejection(faults=faults))
    refuse_any(faults)
    default = bool(offer and offer["default"])
    return receive_workbook(execute, letter.workbooks[0].data, default, letter.body or None)


def _notice(day: str, letter: Letter, generator: str) -> Notice:
    try:
        trading_day = cells.day(day)
    except ValueError as error:
        raise Refused(Fault("Subject", f"must end with the trading day: {error}")) from None
    with located("the notice"):
        return Notice(trading_day=trading_day, participant=generator, details=letter.body)


def _faults(letter: Letter) -> Iterator[Fault]:
    if not OFFER.search(letter.subject):
        yield Fault("Subject", "must contain 'Generator Offer'", instruction("3 and 10"))
    if len(letter.workbooks) != 1:
        cause = f"the message has {len(letter.workbooks)} .xlsx attachments, and needs exactly one"
        yield Fault("", cause, instruction("4 and 10"))


def register_sender(context: Context, sender: OfferSenderRegistered) -> Iterator[Event]:
    entries = context.history.timeline(ParticipantRegistered, sender.participant)
    if all(each.role is not Role.GENERATOR for each in entries):
        cause = f"{sender.participant} is not a registered generator"
        raise Refused(Fault("participant", cause, instruction("1")))
    if context.history.latest(OfferSenderRegistered, key=sender.key) != sender:
        yield sender
