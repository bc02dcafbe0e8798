"""The n-3 requirement, and each retailer's share of it (Functional Specification 4.1.4, 4.1.5)."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from ntem_capacity.rules.plant import Plant, largest_units_mw, mw
from ntem_common.events.capacity import PeakForecastIssued
from ntem_common.events.standing import Technology
from ntem_common.market.money import ZERO
from ntem_common.market.time import DAY_STARTS, INTERVALS, INTERVALS_PER_DAY
from ntem_common.parameters.capacity import CapacityParameters

STUDY_CLAUSE = "Functional Specification 4.1.2"
TRANSITIONAL_CLAUSE = "Functional Specification 4.1.5"
HIGHEST_HALF_HOURS = 10
IDLE = (ZERO,) * INTERVALS_PER_DAY


def transitional_requirement_mw(
    forecast: PeakForecastIssued, fleet: Iterable[Plant], parameters: CapacityParameters
) -> dict[str, Decimal]:
    """The parts of the requirement: 10 POE peak, FCAS and the three largest units."""
    return {
        "peak": forecast.peak_mw,
        "fcas": forecast.fcas_mw,
        "largest_units": largest_units_mw(fleet, parameters.largest_units_covered),
    }


def transitional_capacity_mw(plant: Plant, parameters: CapacityParameters) -> Decimal:
    """What a unit counts for without a study."""
    if plant.technology is Technology.SOLAR:
        return mw(plant.capacity_mw * parameters.solar_allowance)
    return plant.sustained_mw(parameters.storage_reserve_hours)


def highest_intervals(demand_mw: Sequence[Decimal]) -> list[int]:
    """A day's ten highest half hours; the earlier among equals."""
    return sorted(INTERVALS, key=lambda interval: -demand_mw[interval - 1])[:HIGHEST_HALF_HOURS]


def peak_demand_mw(demand_mw: Sequence[Decimal]) -> Decimal:
    """The mean of a retailer's ten highest half hours on the system's peak day."""
    highest = (demand_mw[interval - 1] for interval in highest_intervals(demand_mw))
    return max(sum(highest, ZERO) / HIGHEST_HALF_HOURS, ZERO)


def daylight_share(demand_mw: Sequence[Decimal], parameters: CapacityParameters) -> Fraction:
    """The part of a retailer's ten highest half hours in which solar counts."""
    window = range(2 * parameters.solar_allowance_from_hour, 2 * parameters.solar_allowance_to_hour)
    since_midnight = (
        (2 * DAY_STARTS.hour + interval - 1) % INTERVALS_PER_DAY
        for interval in highest_intervals(demand_mw)
    )
    return Fraction(sum(half_hour in window for half_hour in since_midnight), HIGHEST_HALF_HOURS)


def pro_rata(total_mw: Decimal, weights: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Shares that sum exactly to the total, or zeros if nothing has any weight.

    >>> pro_rata(Decimal(100), {"A": Decimal(1), "B": Decimal(2)})
    {'A': Decimal('33.333333'), 'B': Decimal('66.666667')}
    """
    whole = Fraction(sum(weights.values(), ZERO)) or 1
    shares, weight_so_far, given = {}, ZERO, ZERO
    for name, weight in sorted(weights.items()):
        weight_so_far += weight
        shares[name] = mw(Fraction(total_mw) * Fraction(weight_so_far) / whole) - given
        given += shares[name]
    return shares
