"""Each year with a peak forecast has a requirement, a price, accreditations and obligations.

Every registered unit is accredited, whether or not the system needs it.
"""

from collections.abc import Mapping

from ntem_capacity.rules import requirement
from ntem_capacity.rules.capacity_price import hours_in, price_per_mw_hour, price_per_mw_year
from ntem_capacity.rules.holdings import total
from ntem_capacity.rules.plant import RENEWABLE, Plant, mw
from ntem_capacity.rules.years import CapacityYear, retailers_on
from ntem_common.events.capacity import (
    Accreditation,
    AdequacyStudied,
    CapacityDetermined,
    Design,
    RetailerForecastLodged,
)
from ntem_common.events.standing import Technology


def determination(
    year: CapacityYear,
    study: AdequacyStudied | None,
    forecasts: Mapping[str, RetailerForecastLodged],
) -> CapacityDetermined:
    """A long-term year with no hourly forecast to study is held to the n-3 standard."""
    parts_mw = (
        {"reliability_standard": study.requirement_mw, "fcas": year.forecast.fcas_mw}
        if study
        else requirement.transitional_requirement_mw(
            year.forecast, year.fleet.values(), year.parameters
        )
    )
    peaks_mw = {name: requirement.peak_demand_mw(e.peak_day_mw) for name, e in forecasts.items()}
    awaiting = tuple(name for name in retailers_on(year.register) if name not in forecasts)
    hours = hours_in(year.span, year.amendments)
    carries_mw = study.reference_plant_carries_mw if study else None
    price = price_per_mw_year(year.parameters, carries_mw, hours)
    return CapacityDetermined(
        year=year.name,
        design=year.design,
        clause=requirement.STUDY_CLAUSE if study else requirement.TRANSITIONAL_CLAUSE,
        study_version=study.version if study else None,
        requirement_mw=mw(total(parts_mw)),
        parts_mw=parts_mw,
        price_per_mw_year=price,
        price_per_mw_hour=price_per_mw_hour(price, hours),
        accredited={
            name: _accreditation(year, plant, study)
            for name, plant in sorted((year.fleet | year.entrants).items())
        },
        obligations_mw={} if awaiting else requirement.pro_rata(total(parts_mw), peaks_mw),
        awaiting=awaiting,
    )


def _accreditation(
    year: CapacityYear, plant: Plant, study: AdequacyStudied | None
) -> Accreditation:
    if plant.assessed.accredited_mw is not None:
        accredited_mw = min(plant.assessed.accredited_mw, plant.capacity_mw)
    elif study:
        accredited_mw = study.carried_mw[plant.registered.unit]
    else:
        accredited_mw = requirement.transitional_capacity_mw(plant, year.parameters)
    unfirmed_solar = plant.technology is Technology.SOLAR and not plant.assessed.storage_backed
    return Accreditation(
        participant=plant.registered.participant,
        mw=mw(accredited_mw),
        renewable=plant.technology in RENEWABLE,
        daylight_only=unfirmed_solar and year.design is Design.TRANSITIONAL,
    )
