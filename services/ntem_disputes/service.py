"""What the disputes service reads, writes and calculates."""

from ntem_common.events import disputes
from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.views import OFFERS, REGISTER, SUBMISSIONS
from ntem_disputes.calculations import assess_claims, charge_compensation
from ntem_disputes.views import LONGEST_LOSS

SERVICE = Service(
    "disputes",
    writes=(
        disputes.SchedulingErrorDeclared,
        disputes.ClaimLodged,
        disputes.ExpectedOutputFound,
        disputes.ClaimDetermined,
        disputes.LossCompensated,
        disputes.CompensationFundOpened,
        disputes.CompensationFundToppedUp,
        disputes.HeadsSigned,
    ),
    calculations=(
        Calculation(
            "claim-assessment",
            assess_claims,
            reads=(
                *(*REGISTER, *SUBMISSIONS, *OFFERS),
                disputes.SchedulingErrorDeclared,
                disputes.ClaimLodged,
                disputes.ExpectedOutputFound,
                disputes.LossCompensated,
                DayMetered,
                DispatchInstructed,
                PriceDetermined,
            ),
            writes=(disputes.ClaimAssessed,),
            looks_back=LONGEST_LOSS.days,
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
