"""The daily figures of Functional Specification 4.8."""

from collections.abc import Mapping

from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.publication import DayPublished, GenerationPublished, UnitOutput
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents, rounded
from ntem_common.market.time import INTERVALS, INTERVALS_PER_DAY


def daily_figures(determined: PriceDetermined, metered: DayMetered | None) -> DayPublished:
    """System demand is all sent-out energy, as average MW. Who set a price is left out."""
    prices = tuple(each.price for each in determined.prices)
    figures = DayPublished(
        day=determined.day,
        provisional=determined.provisional,
        prices=prices,
        lowest_price=min(prices),
        average_price=cents(sum(prices, ZERO) / INTERVALS_PER_DAY),
        highest_price=max(prices),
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


def generation(metered: DayMetered, units: Mapping[str, UnitRegistered]) -> GenerationPublished:
    """Each unit's output to the kilowatt. Its owner and its loss factor are left out."""
    output = {
        name: UnitOutput(
            technology=units[name].technology if name in units else None,
            zone=units[name].zone if name in units else None,
            mw=tuple(rounded(mwh / HOURS_PER_INTERVAL, 3) for mwh in energy.sent_out_mwh),
        )
        for name, energy in sorted(metered.units.items())
    }
    return GenerationPublished(day=metered.day, units=output)
