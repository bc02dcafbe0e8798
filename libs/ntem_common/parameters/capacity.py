from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from ntem_common.values import Added, Dollars, Minutes, Mw, Share, Value

Factor = Annotated[Decimal, Field(ge=0, le=100, decimal_places=6)]
HourOfDay = Annotated[int, Field(ge=0, le=24)]


class ScalingPoint(Value):
    reserve_units: Factor
    """Reserve, as a multiple of the largest unit."""
    factor: Factor


class CapacityParameters(Value):
    largest_units_covered: Annotated[int, Field(ge=0, le=20)] = 3
    """The 3 of the transitional n-3 standard (Functional Specification 4.1.5)."""
    solar_allowance: Share = Decimal("0.05")
    """The share of a solar unit's nameplate that counts in the transition."""
    solar_allowance_from_hour: HourOfDay = 9
    solar_allowance_to_hour: HourOfDay = 19

    reliability_standard_hours: Annotated[Decimal, Field(gt=0, le=1000)] = Decimal(3)
    """Loss-of-load hours a year (Functional Specification 4.1.1)."""
    forced_outage_rate: Share = Decimal("0.05")
    """For a unit that the Reliability Manager has not assessed, and for the reference plant."""
    repair_hours: Annotated[Decimal, Field(ge=1, le=8760)] = Decimal(50)
    """The mean length of a forced outage, for a unit that has not been assessed."""
    study_trials: Annotated[int, Field(ge=2, le=2000)] = 200
    """Years simulated where there is storage."""
    study_seed: Annotated[int, Field(ge=0, le=2**32)] = 1
    study_round_trip: Annotated[Share, Field(ge=Decimal("0.01"))] = Decimal("0.85")
    """The share of a battery's charging energy that it gives back."""
    renewable_minimum: Share = Decimal(0)
    """The share of each retailer's obligation that must be renewable (3.2)."""
    credible_forecast_share: Added[Share] = Decimal("0.5")
    """A forecast of a retailer's peak is set aside on a day when it is under this share of its
    metered load (`metered-obligations`)."""

    reference_plant_mw: Annotated[Mw, Field(ge=1, le=1000)] = Decimal(30)
    reference_plant_dollars_per_mw: Dollars = Decimal(1_200_000)
    reference_plant_years: Annotated[int, Field(ge=1, le=100)] = 25
    reference_plant_rate: Share = Decimal("0.096")
    """The cost of capital at which the reference plant is paid off."""
    capacity_price_per_mw_hour: Annotated[Dollars, Field(le=10**6)] | None = None
    """A declared Capacity Price, in place of the calculated one (4.7.8)."""

    scaling_curve: Annotated[tuple[ScalingPoint, ...], Field(min_length=1, max_length=20)] = (
        ScalingPoint(reserve_units=Decimal(1), factor=Decimal(3)),
        ScalingPoint(reserve_units=Decimal(2), factor=Decimal(1)),
        ScalingPoint(reserve_units=Decimal(3), factor=Decimal(0)),
    )
    """The Scaling Factor: linear between these points, and level beyond them (4.7.3)."""
    storage_reserve_hours: Annotated[int, Field(ge=1, le=24)] = 4
    """A store counts towards reserve at the output that it can hold for this long."""
    outage_reserve_units: Factor = Decimal(2)
    """The reserve that a planned outage should leave, as a multiple of the largest unit."""
    full_notice_business_days: Annotated[int, Field(ge=1, le=260)] = 10
    approved_outage_days: Annotated[int, Field(ge=0, le=366)] = 30
    """The trading days in a year on which an approval can lower a unit's Scaling Factor."""
    usable_within_minutes: Added[Minutes] = 240
    """A unit presents only the output that it could reach in this time (`usable-capacity`)."""
    running_output_share: Added[Share] = Decimal("0.05")
    """A unit is off unless its meter shows more than this share of its capacity."""

    capacity_forecast_version_limit: Added[Annotated[int, Field(ge=1, le=100_000)]] = 50
    """For each retailer and year. The Reliability Manager may lodge more."""
    capacity_forecast_years_ahead: Added[Annotated[int, Field(ge=1, le=300)]] = 10
    """How many years after this one a retailer may forecast."""
    implausible_forecast_ratio: Added[Annotated[Factor, Field(gt=1)]] = Decimal(2)
    """A forecast gets a warning if it is this many times above, or below, a figure like it."""
    implausible_outage_rate: Added[Share] = Decimal("0.5")
    """An assessed forced outage rate gets a warning from here up."""

    @model_validator(mode="after")
    def _curve_runs_left_to_right(self) -> Self:
        reserves = [point.reserve_units for point in self.scaling_curve]
        if reserves != sorted(set(reserves)):
            raise ValueError("the points of scaling_curve must rise in reserve_units")
        return self
