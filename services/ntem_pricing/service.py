"""What the pricing service reads and calculates."""

from ntem_common.events.dispatch import DispatchInstructed, DispatchLogged, UnitTripped
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.events.ramps import RampLogged
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.views import OFFERS, REGISTER, SUBMISSIONS
from ntem_pricing.calculations import determine_prices

SERVICE = Service(
    "pricing",
    calculations=(
        Calculation(
            "price",
            determine_prices,
            reads=(
                *(*REGISTER, *SUBMISSIONS, *OFFERS),
                *(DayMetered, DispatchInstructed, DispatchLogged, RampLogged, UnitTripped),
            ),
            writes=(PriceDetermined, PriceHeld),
            looks_back=1,
        ),
    ),
)
