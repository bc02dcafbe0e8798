"""A claim is assessed once its days are metered and priced; awards and levies become charges."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events import Event, disputes
from ntem_common.runtime import History, Now
from ntem_disputes.rules import fund
from ntem_disputes.views import assessment


def assess_claims(history: History, day: date, _: Now) -> Iterator[Event]:
    for claim in history.by_key(disputes.ClaimLodged, day).values():
        if assessed := assessment(history, claim):
            yield from assessed.succeeding(history.latest(disputes.ClaimAssessed, day, claim.claim))


def charge_compensation(history: History, day: date, _: Now) -> Iterator[Event]:
    determinations = history.all(disputes.ClaimDetermined, day)
    if charges := tuple(
        fund.charges(determinations, history.all(disputes.CompensationFundToppedUp, day))
    ):
        charged = disputes.CompensationCharged(day=day, charges=charges)
        yield from charged.succeeding(history.latest(disputes.CompensationCharged, day))
