"""A claim is assessed once its days are metered and priced; awards and levies become charges."""

from collections.abc import Iterator
from datetime import date, timedelta

from ntem_common.events import Event
from ntem_common.events.disputes import (
    LONGEST_ERROR,
    ClaimAssessed,
    ClaimDetermined,
    ClaimLodged,
    CompensationCharged,
    CompensationFundOpened,
    CompensationFundToppedUp,
    ExpectedOutputFound,
    HeadsSigned,
    SchedulingErrorDeclared,
)
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.parameters.disputes import MAX_RUN_ON_HOURS
from ntem_common.register import REGISTER
from ntem_common.runtime import Calculation, History, Now, Service
from ntem_common.submissions import SUBMISSIONS
from ntem_disputes import fund
from ntem_disputes.assessment import assessment

LONGEST_LOSS = LONGEST_ERROR + timedelta(hours=MAX_RUN_ON_HOURS)


def assess_claims(history: History, day: date, _: Now) -> Iterator[Event]:
    for claim in history.by_key(ClaimLodged, day).values():
        if assessed := assessment(history, claim):
            yield from assessed.succeeding(history.latest(ClaimAssessed, day, claim.claim))


def charge_compensation(history: History, day: date, _: Now) -> Iterator[Event]:
    determinations = history.all(ClaimDetermined, day)
    if charges := tuple(fund.charges(determinations, history.all(CompensationFundToppedUp, day))):
        charged = CompensationCharged(day=day, charges=charges)
        yield from charged.succeeding(history.latest(CompensationCharged, day))


SERVICE = Service(
    "disputes",
    reads=SUBMISSIONS,
    writes=(
        SchedulingErrorDeclared,
        ClaimLodged,
        ExpectedOutputFound,
        ClaimDetermined,
        CompensationFundOpened,
        CompensationFundToppedUp,
        HeadsSigned,
    ),
    calculations=(
        Calculation(
            "claim-assessment",
            assess_claims,
            reads=(
                *REGISTER,
                SchedulingErrorDeclared,
                ClaimLodged,
                ExpectedOutputFound,
                DayMetered,
                PriceDetermined,
            ),
            writes=(ClaimAssessed,),
            looks_back=1,
            looks_ahead=LONGEST_LOSS.days,
        ),
        Calculation(
            "compensation",
            charge_compensation,
            reads=(ClaimDetermined, CompensationFundToppedUp),
            writes=(CompensationCharged,),
        ),
    ),
)
