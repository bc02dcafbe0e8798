"""Routes for choosing mail, and for what a new market still lacks."""

from datetime import datetime

from ntem_common.settings import from_environment
from ntem_common.values import Value
from ntem_common.web import Api, Page, Receipt
from ntem_common.web.callers import AnyRole, MarketBody
from ntem_notifications import commands, service
from ntem_notifications.api.mailer import RelaySettings
from ntem_notifications.rules.feed import kinds_for
from ntem_notifications.views import mail, setup

NO_RELAY = "The operator has set no mail relay, so nothing is sent until it does."

api = Api(service.SERVICE, "notifications")


class MailAddress(Value):
    address: str
    kinds: tuple[str, ...]
    last_sent_at: datetime | None
    refusal: str | None
    """Why the last message was not delivered."""


class MailChoices(Value):
    kinds: tuple[str, ...]
    """Those that the caller's feed has."""
    addresses: tuple[MailAddress, ...]


@api.get("/mail")
def mail_choices(call: AnyRole) -> MailChoices:
    """The addresses that get mail for the caller's role and participant."""
    own = commands.choices_of(call.history, call.actor)
    addresses = (
        MailAddress(
            address=each.choice.address,
            kinds=each.choice.kinds,
            last_sent_at=each.last.header.origin.recorded_at if each.last else None,
            refusal=each.last.event.refusal if each.last else None,
        )
        for each in mail.mailings(call.history)
        if each.choice in own
    )
    return MailChoices(kinds=tuple(kinds_for(call.actor.role)), addresses=tuple(addresses))


@api.post("/mail")
def choose_mail(choice: commands.MailChoice, call: AnyRole) -> Receipt:
    """Have an address told of new items in the caller's feed, from now on."""
    receipt = call.execute(commands.choose_mail, choice)
    if choice.kinds and not from_environment(RelaySettings).host:
        return receipt.model_copy(update={"notes": (*receipt.notes, NO_RELAY)})
    return receipt


@api.get("/setup")
def setup_steps(call: MarketBody, page: Page) -> list[setup.SetupStep]:
    """The steps from an empty server to a market that dispatches and bills, and what each lacks."""
    return page.of(setup.setup_steps(call.history, call.now, call.runner.wall_clock()))
