"""How much of a unit System Control could call on in time (`usable-capacity`)."""

from collections.abc import Mapping
from decimal import Decimal

from ntem_capacity.rules.plant import Plant
from ntem_common.events.standing import Technology
from ntem_common.market.costs import Costs
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO
from ntem_common.market.time import INTERVALS_PER_DAY
from ntem_common.parameters.capacity import CapacityParameters

MINUTES_PER_INTERVAL = 30


def reachable_mw(
    costs: Costs, within_minutes: int, running_mw: Decimal | None = None, rested_minutes: int = 0
) -> Decimal:
    """What a submission offers, as far as its start time, down time and ramp rate allow.

    >>> slow = Costs(start_minutes=241, bands=[{"mw": 35, "cost": 70}])
    >>> reachable_mw(slow, 240), reachable_mw(slow, 240, running_mw=Decimal(16))
    (Decimal('0'), Decimal('35'))
    """
    if running_mw is None:
        if max(costs.start_minutes, costs.min_down_minutes - rested_minutes) > within_minutes:
            return ZERO
        running_mw = costs.bands[0].mw
    if costs.ramp_up_mw_per_minute is None:
        return costs.capacity_mw
    return min(costs.capacity_mw, running_mw + costs.ramp_up_mw_per_minute * within_minutes)


def is_running(plant: Plant, sent_out_mwh: Decimal, parameters: CapacityParameters) -> bool:
    """A trickle through the meter is not running. A battery that is charging is."""
    mwh = abs(sent_out_mwh) if plant.technology is Technology.BATTERY else sent_out_mwh
    return mwh > plant.capacity_mw * parameters.running_output_share * HOURS_PER_INTERVAL


def usable_mw(
    plant: Plant,
    costs: Costs,
    sent_out_mwh: Mapping[int, Decimal],
    interval: int,
    parameters: CapacityParameters,
) -> Decimal:
    """What a unit could give in an interval. Its rest counts from the day before at most."""
    within_minutes = parameters.usable_within_minutes
    if is_running(plant, mwh := sent_out_mwh.get(interval, ZERO), parameters):
        return reachable_mw(costs, within_minutes, max(mwh / HOURS_PER_INTERVAL, ZERO))
    rested_minutes = 0
    for earlier in range(interval - 1, -INTERVALS_PER_DAY, -1):
        rested_enough = costs.min_down_minutes - rested_minutes <= within_minutes
        if rested_enough or is_running(plant, sent_out_mwh.get(earlier, ZERO), parameters):
            break
        rested_minutes += MINUTES_PER_INTERVAL
    return reachable_mw(costs, within_minutes, None, rested_minutes)
