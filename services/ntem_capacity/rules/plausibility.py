"""Figures that are lawful, but look like slips. Each gets a warning, and is recorded."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from ntem_capacity.rules.requirement import peak_demand_mw
from ntem_common.errors import Fault
from ntem_common.events.capacity import (
    FacilityAssessed,
    HourlyForecastIssued,
    PeakForecastIssued,
    RetailerForecastLodged,
)
from ntem_common.parameters.capacity import CapacityParameters

Yardsticks = Mapping[str, Decimal | None]
"""Figures that a forecast should be near, by description. Those that are not known are none."""


def of_peak(
    forecast: PeakForecastIssued,
    like: Yardsticks,
    fleet_mw: Decimal,
    parameters: CapacityParameters,
) -> Iterator[Fault]:
    fleet = {"the registered units' capacity": fleet_mw}
    yield from _far_from("peak_mw", forecast.peak_mw, parameters, like, ceilings=fleet)
    if forecast.fcas_mw > forecast.peak_mw:
        yield Fault("fcas_mw", f"{forecast.fcas_mw} MW is more than the peak itself")


def of_hours(
    forecast: HourlyForecastIssued,
    like: Yardsticks,
    fleet_mw: Decimal,
    parameters: CapacityParameters,
) -> Iterator[Fault]:
    fleet = {"the registered units' capacity": fleet_mw}
    yield from _far_from("demand_mw", max(forecast.demand_mw), parameters, like, ceilings=fleet)


def of_retailer(
    forecast: RetailerForecastLodged,
    like: Yardsticks,
    system_mw: Decimal | None,
    parameters: CapacityParameters,
) -> Iterator[Fault]:
    system = {"the whole system's forecast peak": system_mw}
    peak_mw = peak_demand_mw(forecast.peak_day_mw)
    yield from _far_from("peak_day_mw", peak_mw, parameters, like, ceilings=system)


def of_facility(facility: FacilityAssessed, parameters: CapacityParameters) -> Iterator[Fault]:
    if (rate := facility.forced_outage_rate or 0) >= parameters.implausible_outage_rate:
        yield Fault("forced_outage_rate", f"has {facility.unit} broken down {rate:.0%} of the time")
    for name in ("capacity_mw", "accredited_mw"):
        if getattr(facility, name) == 0:
            yield Fault(
                name, f"0 counts {facility.unit} for nothing; leave it out if it is unknown"
            )


def _far_from(
    place: str,
    peak_mw: Decimal,
    parameters: CapacityParameters,
    like: Yardsticks,
    ceilings: Yardsticks,
) -> list[Fault]:
    """One warning at most, for the first yardstick that it is far from."""
    if not peak_mw:
        return [Fault(place, "is 0 MW at its peak")]
    ratio = parameters.implausible_forecast_ratio
    above = [
        ("above", n, mw) for n, mw in {**like, **ceilings}.items() if mw and peak_mw > mw * ratio
    ]
    below = [("below", name, mw) for name, mw in like.items() if mw and peak_mw * ratio < mw]
    return [
        Fault(place, f"peaks at {peak_mw:,.1f} MW, far {side} {name} of {mw:,.1f} MW")
        for side, name, mw in (*above, *below)
    ][:1]
