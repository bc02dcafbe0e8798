"""What the capacity service reads and writes. Nothing is due for a year with no peak forecast."""

from datetime import date

from ntem_capacity import balance, determination, reconciliation, reserve, studies
from ntem_capacity.outlook import OUTLOOK, PLANT
from ntem_capacity.years import YEAR, year_start
from ntem_common.events.capacity import (
    AdequacyStudied,
    CapacityBalanced,
    CapacityCharged,
    CapacityContractProposed,
    CapacityContractRegistered,
    CapacityDetermined,
    CapacityTruedUp,
    FacilityAssessed,
    HourlyForecastIssued,
    OutageAllowancesSpent,
    PeakForecastIssued,
    ReserveChecked,
    RetailerForecastLodged,
    ScalingFactorsFixed,
)
from ntem_common.events.metering import DayMetered
from ntem_common.events.outages import OutageRecorded
from ntem_common.runtime import Calculation, Service
from ntem_common.values import EARLIEST_DAY, LATEST_DAY

ANY_DISTANCE = (LATEST_DAY - EARLIEST_DAY).days
"""A forecast or an outage request is acted on at once, however far ahead its days are."""

POSITIONS = (CapacityContractRegistered, CapacityDetermined, RetailerForecastLodged)


def all_time(_: date) -> date:
    """One period for the whole market, for work on days that are not open yet."""
    return EARLIEST_DAY


SERVICE = Service(
    "capacity",
    writes=(
        CapacityContractProposed,
        CapacityContractRegistered,
        FacilityAssessed,
        HourlyForecastIssued,
        PeakForecastIssued,
        RetailerForecastLodged,
    ),
    calculations=(
        Calculation(
            "adequacy-study",
            studies.study_years,
            reads=(*YEAR, HourlyForecastIssued),
            writes=(AdequacyStudied,),
            looks_ahead=ANY_DISTANCE,
            period=all_time,
            check=studies.check_studies,
        ),
        Calculation(
            "capacity-determination",
            determination.determine_years,
            reads=(*YEAR, AdequacyStudied, HourlyForecastIssued, RetailerForecastLodged),
            writes=(CapacityDetermined,),
            looks_ahead=ANY_DISTANCE,
            period=all_time,
        ),
        Calculation(
            "reserve-check",
            reserve.check_reserves,
            reads=OUTLOOK,
            writes=(ReserveChecked,),
            looks_ahead=ANY_DISTANCE,
            period=all_time,
        ),
        Calculation(
            "scaling-factors",
            reserve.fix_scaling_factors,
            reads=OUTLOOK,
            writes=(ScalingFactorsFixed,),
        ),
        Calculation(
            "outage-allowances",
            reserve.count_outage_days,
            reads=(*YEAR, OutageRecorded),
            writes=(OutageAllowancesSpent,),
            period=year_start,
        ),
        Calculation(
            "capacity-true-up",
            reconciliation.true_up_year,
            reads=(*YEAR, *POSITIONS, DayMetered),
            writes=(CapacityTruedUp,),
            period=year_start,
        ),
        Calculation(
            "capacity-balance",
            balance.balance_day,
            reads=(*PLANT, *POSITIONS, CapacityTruedUp, OutageAllowancesSpent, ScalingFactorsFixed),
            writes=(CapacityBalanced, CapacityCharged),
        ),
    ),
)
