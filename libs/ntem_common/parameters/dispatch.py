from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.values import Added, Mw, Share, Value

Penalty = Annotated[Decimal, Field(gt=0, le=10**6, decimal_places=6)]


class DispatchParameters(Value):
    scheduling: bool = True
    """The engine schedules. Without it, System Control dispatches by hand and keeps the log."""

    min_frame_units: Annotated[int, Field(ge=0, le=100)] = 2
    """Frame units on line at all times (Functional Specification 3.7.2)."""
    spinning_reserve_mw: Mw = Decimal(25)
    """Contingency raise reserve, with the fewest frame units on line and no battery."""
    reserve_relief_per_frame_mw: Mw = Decimal(2)
    """How far that falls for each further frame unit."""
    fast_response_weight: Annotated[Decimal, Field(ge=1, le=10, decimal_places=6)] = Decimal("1.25")
    """The MW of spinning reserve that one MW of a battery's replaces."""
    lower_reserve_mw: Mw = Decimal(5)
    """Contingency lower reserve."""
    regulating_reserve_mw: Mw = Decimal(5)
    """Room held both up and down, on units that can regulate."""
    island_reserve_mw: Mw = Decimal(3)
    """Reserve held in Katherine while the line is out."""
    line_limit_mw: Mw = Decimal(40)
    """The 132 kV line's limit, in either direction, without batteries."""
    line_limit_per_battery_mw: Share = Decimal("0.5")
    """How far each available MW of Darwin battery raises the northward limit."""

    battery_efficiency: Annotated[Share, Field(ge=Decimal("0.1"))] = Decimal("0.88")
    """Round trip, for a battery that submits none."""
    battery_resting_charge: Share = Decimal("0.7")
    """The share of its storage that a battery first holds, and is left with by each horizon."""
    battery_reserve_minutes: Annotated[int, Field(ge=1, le=24 * 60)] = 15
    """How long a battery must be able to sustain its reserve."""

    unserved_energy_cost: Penalty = Decimal(10_000)
    """$/MWh, as are the costs below."""
    surplus_energy_cost: Penalty = Decimal(10_000)
    inertia_shortfall_cost: Penalty = Decimal(200_000)
    """For each frame unit missing for an hour."""
    reserve_shortfall_cost: Penalty = Decimal(2_000)
    constraint_violation_cost: Penalty = Decimal(30_000)
    stored_energy_cost: Penalty = Decimal(500)
    """For leaving a battery with less charge than planned."""
    overrun_cost: Added[Penalty] = Decimal(100_000)
    """For each hour that a unit runs beyond its run limit, where it cannot come off in time."""
    uncontracted_reserve_cost: Added[Penalty] = Decimal(25)
    """The most that a schedule spends to hold a MW of raise reserve under contract instead."""

    commitment_gap: Share = Decimal("0.005")
    """How near to the least cost a run aims to come when a day joins the horizon."""
    recommitment_gap: Share = Decimal("0.01")
    """The same when circumstances change, and the answer is urgent."""
    commitment_steps: Annotated[int, Field(ge=0, le=10**6)] = 8
    """The most work that branch and bound may do to close the gap. At 0 it does none."""

    trip_report_minutes: Added[Annotated[int, Field(ge=0, le=24 * 60)]] = 60
    """How long after a trip its unit's owner may still report it."""
    max_unit_reports: Added[Annotated[int, Field(ge=1, le=10_000)]] = 50
    """The trips and "cannot comply" answers of one unit's day, after which its owner must call."""

    forecast_miss_mw: Mw = Decimal(10)
    """An observed error in net demand beyond this has units committed afresh."""
    forecast_error_intervals: Annotated[int, Field(ge=1, le=48)] = 8
    """An observed error fades to nothing over this many intervals."""
    southern_demand_share: Share = Decimal("0.1")
    """The part of the baseline forecast's demand that is put south of Channel Island."""
