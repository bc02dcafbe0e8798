"""What the notifications service reads and writes. It calculates no result."""

from ntem_common.events import dispatch, notifications, settlement, unusual
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceHeld
from ntem_common.events.standing import AncillaryRateSet
from ntem_common.runtime import Service
from ntem_common.runtime.views import OFFERS, REGISTER, SUBMISSIONS
from ntem_notifications.rules.feed import HEADINGS

SERVICE = Service(
    "notifications",
    reads=(
        *(*REGISTER, *SUBMISSIONS, *OFFERS),
        *HEADINGS,
        AncillaryRateSet,
        DayMetered,
        dispatch.DispatchLogged,
        dispatch.ForecastIssued,
        dispatch.InstructionAcknowledged,
        dispatch.IntervalMissed,
        dispatch.PreDispatchPublished,
        HeadsSigned,
        PriceHeld,
        settlement.CreditSupportLodged,
        settlement.MonthBilled,
        settlement.PaymentRecorded,
        unusual.DayFlagged,
        unusual.DayReviewed,
    ),
    writes=(
        notifications.AlarmAcknowledged,
        notifications.AlarmCleared,
        notifications.AlarmRaised,
        notifications.MailChosen,
        notifications.MailClaimed,
        notifications.MailSent,
    ),
)
