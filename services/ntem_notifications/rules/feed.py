"""What a feed holds. Each type is for the roles that may read it from the service that owns it.

Most kinds of news hold what their names say. Besides that, `instructions` has trips; `offers` has
rejections and decisions; `proposals` has each step of a contract; `statements` has queries and held
finals; `invoices` has defaults; `disputes` has scheduling errors, claims and awards; `bank_details`
has changes to the caller's account and the operator's; and `access` has requests for a second
person, and tokens issued over the API. `restatements`, `notices` and `restores` are for everyone.
"""

from enum import StrEnum
from typing import NamedTuple

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events import (
    Event,
    approvals,
    banking,
    capacity,
    credentials,
    dispatch,
    dispute_steps,
    disputes,
    merit_order,
    month_end,
    notifications,
    offers,
    publication,
    settlement,
    standing,
)
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.restores import LogRestored
from ntem_common.events.transfers import TransferRecorded
from ntem_common.market.disputes import subject_in_words

GENERATORS = (Role.GENERATOR, *MARKET_BODIES)
RETAILERS = (Role.RETAILER, *MARKET_BODIES)
MEMBERS = (*TRADERS, *MARKET_BODIES)
SETTLED = (*MEMBERS, Role.NETWORK_PROVIDER)
PAYING = (*TRADERS, Role.NETWORK_PROVIDER, Role.MARKET_OPERATOR)
EVERYONE = tuple(Role)


class News(StrEnum):
    """The kinds of item, by which a feed is narrowed and mail is chosen."""

    INSTRUCTIONS = "instructions"
    OFFERS = "offers"
    OUTAGES = "outages"
    PROPOSALS = "proposals"
    TRANSFERS = "transfers"
    STATEMENTS = "statements"
    INVOICES = "invoices"
    BANK_DETAILS = "bank_details"
    MARGIN_CALLS = "margin_calls"
    DISPUTES = "disputes"
    RESTATEMENTS = "restatements"
    NOTICES = "notices"
    RESTORES = "restores"
    ALARMS = "alarms"
    ACCESS = "access"


class Heading(NamedTuple):
    kind: News
    roles: tuple[Role, ...]
    page: str
    title: str
    """The same for every event of the type, so that mail may hold it."""


def _under(
    kind: News, roles: tuple[Role, ...], page: str, titles: dict[type[Event], str]
) -> dict[type[Event], Heading]:
    return {event: Heading(kind, roles, page, title) for event, title in titles.items()}


HEADINGS = {
    **_under(News.INSTRUCTIONS, MEMBERS, "instructions", {
        dispatch.DispatchInstructed: "Instructions were issued",
        dispatch.ComplianceFailed: "A unit cannot comply",
        dispatch.UnitTripped: "A trip was logged or ended",
    }),
    **_under(News.OFFERS, GENERATORS, "offers", {
        offers.OfferRejected: "An offer was rejected",
        merit_order.RevisedOfferTested: "A Revised Offer was tested",
        merit_order.RevisedOfferDecided: "System Control decided on a Revised Offer",
        offers.DefaultGeneratorOfferDecided: "The operator decided on a Default Offer",
        offers.DefaultGeneratorOfferApplied: "No offer came, so the Default Offer stands",
    }),
    **_under(News.OFFERS, MEMBERS, "cost-reviews", {
        offers.CostsReviewed: "The regulator decided on a submission's costs",
    }),
    **_under(News.OUTAGES, MEMBERS, "capacity", {
        OutageRecorded: "An outage request was made, decided or withdrawn",
    }),
    **_under(News.PROPOSALS, MEMBERS, "contracts", {
        standing.ContractProposed: "An energy contract's proposal was made or closed",
        standing.ContractRegistered: "An energy contract was registered",
        capacity.CapacityContractProposed: "A capacity contract's proposal was made or closed",
        capacity.CapacityContractRegistered: "A capacity contract was registered",
    }),
    **_under(News.TRANSFERS, RETAILERS, "customers", {
        TransferRecorded: "A customer transfer was asked for, objected to or closed",
    }),
    **_under(News.STATEMENTS, SETTLED, "settlement", {
        settlement.StatementIssued: "A statement was issued",
        settlement.QueryRaised: "A statement was queried",
        settlement.QueryAnswered: "A query was answered",
        month_end.FinalHeld: "A final was held, or let go",
        month_end.AbnMissing: "An ABN was found missing, or is no longer",
    }),
    **_under(News.INVOICES, SETTLED, "payments", {
        settlement.InvoiceIssued: "An invoice was issued",
        banking.InvoiceOverdue: "An invoice is overdue, or is no longer",
        banking.CreditSupportDrawn: "Credit support was drawn or restored",
        banking.PaymentWithheld: "A payment was withheld or released",
    }),
    **_under(News.BANK_DETAILS, PAYING, "payments", {
        banking.BankAccountRecorded: "Bank details were changed",
    }),
    **_under(News.MARGIN_CALLS, SETTLED, "settlement", {
        settlement.MarginCalled: "A margin call was made",
        settlement.MarginCallMet: "A margin call was met",
    }),
    **_under(News.DISPUTES, EVERYONE, "dispute", {
        dispute_steps.DisputeNotified: "Notice of a dispute was given",
        dispute_steps.PartyJoined: "A party was joined to a dispute",
        dispute_steps.DisputeResponded: "A party to a dispute responded",
        dispute_steps.DisputeFileAttached: "A file was attached to a dispute",
        dispute_steps.DisputeWithdrawn: "A dispute was withdrawn",
        dispute_steps.SettlementProposed: "A settlement was proposed",
        dispute_steps.SettlementAnswered: "A settlement was accepted or declined",
        dispute_steps.DisputeSettled: "A dispute was settled",
        dispute_steps.DisputeDetermined: "The panel determined a dispute",
        dispute_steps.CorrectionReported: "An ordered correction was reported made",
    }),
    **_under(News.DISPUTES, GENERATORS, "disputes", {
        disputes.SchedulingErrorDeclared: "A scheduling error was declared",
        disputes.ClaimLodged: "A claim was lodged",
        disputes.ClaimDetermined: "The panel determined a claim",
    }),
    **_under(News.RESTATEMENTS, EVERYONE, "rules", {
        standing.ChangeAnnounced: "A change or restatement was announced",
    }),
    **_under(News.NOTICES, EVERYONE, "notices", {
        publication.MarketNoticePosted: "A market notice was posted or changed",
        publication.IncidentReported: "An incident report was posted or changed",
    }),
    **_under(News.RESTORES, EVERYONE, "notices", {
        LogRestored: "The market was restored from a backup: send again what it has lost",
    }),
    **_under(News.ALARMS, EVERYONE, "feed", {
        notifications.AlarmRaised: "An alarm was raised",
        notifications.AlarmCleared: "An alarm cleared",
    }),
    **_under(News.ACCESS, EVERYONE, "approvals", {
        **dict.fromkeys(approvals.APPROVALS.values(), "A request for approval was made or decided"),
        credentials.FourEyesSet: "Four eyes was turned on or off",
    }),
    **_under(News.ACCESS, EVERYONE, "tokens", {
        credentials.TokenIssued: "A token was issued or ended",
    }),
}  # fmt: skip
PUBLIC = (
    standing.ChangeAnnounced,
    publication.Announcement,
    disputes.SchedulingErrorDeclared,
    LogRestored,
)


def kinds_for(role: Role | None) -> list[News]:
    return list(dict.fromkeys(each.kind for each in HEADINGS.values() if role in each.roles))


def subject(event: Event) -> str:
    """What an event is about, in a few words. It has been cut down to what its reader may see."""
    match event:
        case dispatch.DispatchInstructed():
            return f"Interval {event.interval} of {event.day}, version {event.version}"
        case dispatch.ComplianceFailed() | dispatch.UnitTripped():
            return event.unit
        case merit_order.RevisedOfferTested():
            outcome = "failed" if event.faults else "passed"
            return f"{event.participant}'s version {event.version} for {event.day}: {outcome}"
        case merit_order.RevisedOfferDecided():
            outcome = "accepted" if event.accepted else "declined"
            return f"{event.participant}'s version {event.version} for {event.day}: {outcome}"
        case offers.DefaultGeneratorOfferDecided() | offers.CostsReviewed():
            return f"{event.key}: {'approved' if event.approved else 'declined'}"
        case offers.OfferRejected() | offers.DefaultGeneratorOfferApplied():
            return f"{event.participant}, for {event.day}"
        case OutageRecorded():
            return f"{event.reference}, for {event.unit}: {event.status}"
        case standing.ContractProposed() | capacity.CapacityContractProposed():
            return f"{event.key}, by {event.by}: {event.closed or 'proposed'}"
        case TransferRecorded():
            return f"{event.nmi}, from {event.first_day}: {event.status}"
        case settlement.StatementIssued():
            return f"{event.participant}, {event.month}: {event.stage}, version {event.version}"
        case month_end.FinalHeld():
            return f"{event.month}: {'; '.join(event.reasons) or 'it is no longer held'}"
        case month_end.AbnMissing():
            return (
                f"{event.participant}, {event.month}: {'missing' if event.missing else 'no longer'}"
            )
        case dispute_steps.DisputeNotified():
            return f"{event.dispute}, by {event.participant}: {subject_in_words(event.subject)}"
        case standing.ChangeAnnounced():
            return str(event)
        case publication.Announcement():
            return f"{event.reference}: {event.title}"
        case LogRestored():
            return event.loss
        case notifications.Alarm():
            return event.message
        case approvals.Approval():
            return f"{event.id}, for {event.grounds_in_words}: {event.status}"
        case credentials.FourEyesSet():
            return "It is on" if event.on else "It is off"
        case credentials.TokenIssued():
            ends = "revoked" if event.revoked else f"until {event.expires_at:%Y-%m-%d}"
            return f"{event.caption}: {ends}"
    return event.key
