"""What has become of an I-NTEM offer, for its sender."""

from ntem_common.errors import Fault
from ntem_common.events import offers
from ntem_common.events.merit_order import RevisedOfferDecided, RevisedOfferTested
from ntem_common.market.offer_book import Offer, Status
from ntem_common.runtime import History
from ntem_common.runtime.views import offer_status

SEND_ANOTHER = "To ask again, send a higher version."


def fate(history: History, offer: Offer) -> str:
    if isinstance(offer, offers.DefaultGeneratorOfferReceived):
        return f"Default Offer {offer.version} {_of_default(history, offer)}"
    name = f"Version {offer.version} for {offer.day}"
    if not offer.revision:
        return f"{name} came before the gate closed, and is accepted."
    match offer_status(history, offer):
        case Status.PENDING:
            return f"{name} is a Revised Offer, and counts only once it is accepted."
        case Status.ACCEPTED:
            return f"{name} is a Revised Offer, and has been accepted."
    causes = "; ".join(each.cause for each in why_declined(history, offer))
    return f"{name} was declined, and stays so ({causes}). {SEND_ANOTHER}"


def why_declined(history: History, offer: offers.GeneratorOfferReceived) -> tuple[Fault, ...]:
    tested = history.latest(RevisedOfferTested, offer.day, offer.key)
    decided = history.latest(RevisedOfferDecided, offer.day, offer.key)
    faults = tested.faults if tested else ()
    if decided and not decided.accepted:
        cause = f"System Control declined it: {decided.reason or 'no reason was given'}"
        faults += (Fault("", cause, "Generator Offer Procedure (2016 draft), Attachment B"),)
    return faults


def _of_default(history: History, offer: offers.DefaultGeneratorOfferReceived) -> str:
    decision = history.latest(offers.DefaultGeneratorOfferDecided, key=offer.key)
    if decision is None:
        return "waits for the operator's approval, and does not count until the day after that."
    if decision.approved:
        return f"was approved on {decision.decided_at:%Y-%m-%d}."
    why = f' ("{decision.reason}")' if decision.reason else ""
    return f"was declined on {decision.decided_at:%Y-%m-%d}, and stays so{why}. {SEND_ANOTHER}"
