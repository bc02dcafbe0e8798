"""The Capacity Price (Functional Specification 4.1.5, 4.7.2)."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from ntem_common.events import Span
from ntem_common.market.money import cents, rounded
from ntem_common.market.time import day_end, day_start
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.parameters.capacity import CapacityParameters

HOURS_A_YEAR = 8760


def reference_plant_cost(parameters: CapacityParameters) -> Fraction:
    """The dollars a year that pay off one MW of the reference plant."""
    capital, years = parameters.reference_plant_dollars_per_mw, parameters.reference_plant_years
    rate = Fraction(parameters.reference_plant_rate)
    return Fraction(capital) * (rate / (1 - (1 + rate) ** -years) if rate else Fraction(1, years))


def hours_in(year: Span, amendments: Amendments) -> int:
    """The hours over which a year's price is spread."""
    if Amendment.HOURS_IN_THE_YEAR not in amendments:
        return HOURS_A_YEAR
    return (day_end(year.last) - day_start(year.first)) // timedelta(hours=1)


def price_per_mw_year(
    parameters: CapacityParameters, carries_mw: Decimal | None, hours: int = HOURS_A_YEAR
) -> Decimal:
    """The declared price; else the yearly cost of holding the standard with 1 MW more demand.

    That takes more than 1 MW of reference plant, since a study finds that the plant `carries_mw`,
    less than its size. Without a study, the price is the plant's own cost.
    """
    if parameters.capacity_price_per_mw_hour is not None:
        return cents(parameters.capacity_price_per_mw_hour * hours)
    size_mw = parameters.reference_plant_mw
    plant_per_mw = Fraction(size_mw) / Fraction(carries_mw or size_mw)
    return cents(reference_plant_cost(parameters) * plant_per_mw)


def price_per_mw_hour(per_mw_year: Decimal, hours: int = HOURS_A_YEAR) -> Decimal:
    return rounded(Fraction(per_mw_year) / hours, 6)
