"""The daily figures of Functional Specification 4.8."""

from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.publication import DayPublished
from ntem_common.market_time import INTERVALS, INTERVALS_PER_DAY
from ntem_common.money import HOURS_PER_INTERVAL, ZERO, rounded


def daily_figures(prices: PriceDetermined, metered: DayMetered | None) -> DayPublished:
    """System demand is all sent-out energy, as average MW. Who set a price is left out."""
    figures = DayPublished(
        day=prices.day,
        provisional=prices.provisional,
        prices=tuple(each.price for each in prices.prices),
    )
    if metered is None:
        return figures
    units = metered.units.values()
    sent_out = [sum((unit.sent_out_mwh[i - 1] for unit in units), ZERO) for i in INTERVALS]
    demand_mw = [each / HOURS_PER_INTERVAL for each in sent_out]
    return figures.model_copy(
        update={
            "demand_mw": tuple(rounded(each, 3) for each in demand_mw),
            "generation_mwh": rounded(sum(sent_out), 3),
            "peak_demand_mw": rounded(max(demand_mw), 3),
            "average_demand_mw": rounded(sum(demand_mw, ZERO) / INTERVALS_PER_DAY, 3),
        }
    )
