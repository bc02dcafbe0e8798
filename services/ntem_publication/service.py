"""What the publication service reads, writes and calculates."""

from ntem_common.events import publication
from ntem_common.events.capacity import CapacityDetermined
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    ForecastIssued,
    PreDispatchPublished,
    UnitTripped,
)
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.merit_order import TieBreakPublished
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.views import REGISTER
from ntem_publication import calculations

SERVICE = Service(
    "publication",
    reads=(CapacityDetermined, HeadsSigned, TieBreakPublished),
    writes=(publication.IncidentReported, publication.MarketNoticePosted),
    calculations=(
        Calculation(
            "daily-figures",
            calculations.publish_day,
            reads=(DayMetered, PriceDetermined),
            writes=(publication.DayPublished,),
        ),
        Calculation(
            "public-generation",
            calculations.publish_generation,
            reads=(*REGISTER, DayMetered),
            writes=(publication.GenerationPublished,),
        ),
        Calculation(
            "public-constraints",
            calculations.publish_constraints,
            reads=(*REGISTER, DispatchInstructed, DispatchLogged, PriceDetermined, UnitTripped),
            writes=(publication.ConstraintsPublished,),
        ),
        Calculation(
            "public-forecast",
            calculations.publish_forecast,
            reads=(ForecastIssued,),
            writes=(publication.ForecastPublished,),
        ),
        Calculation(
            "public-pre-dispatch",
            calculations.release_pre_dispatch,
            reads=(*REGISTER, PreDispatchPublished),
            writes=(publication.PreDispatchReleased,),
        ),
    ),
)
