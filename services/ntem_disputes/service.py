"""What the disputes service reads, writes and calculates."""

from datetime import timedelta

from ntem_common.events import disputes
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.parameters.disputes import MAX_RUN_ON_HOURS
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.views import REGISTER, SUBMISSIONS
from ntem_disputes.calculations import assess_claims, charge_compensation

LONGEST_LOSS = disputes.LONGEST_ERROR + timedelta(hours=MAX_RUN_ON_HOURS)


SERVICE = Service(
    "disputes",
    reads=SUBMISSIONS,
    writes=(
        disputes.SchedulingErrorDeclared,
        disputes.ClaimLodged,
        disputes.ExpectedOutputFound,
        disputes.ClaimDetermined,
        disputes.CompensationFundOpened,
        disputes.CompensationFundToppedUp,
        disputes.HeadsSigned,
    ),
    calculations=(
        Calculation(
            "claim-assessment",
            assess_claims,
            reads=(
                *REGISTER,
                disputes.SchedulingErrorDeclared,
                disputes.ClaimLodged,
                disputes.ExpectedOutputFound,
                DayMetered,
                PriceDetermined,
            ),
            writes=(disputes.ClaimAssessed,),
            looks_back=1,
            looks_ahead=LONGEST_LOSS.days,
        ),
        Calculation(
            "compensation",
            charge_compensation,
            reads=(disputes.ClaimDetermined, disputes.CompensationFundToppedUp),
            writes=(disputes.CompensationCharged,),
        ),
    ),
)
