"""How much of a unit's costs counts in prices and payments (Functional Specification, Table 2)."""

from decimal import Decimal

from ntem_common.market.costs import Band, Costs
from ntem_common.market.money import ZERO
from ntem_common.parameters.pricing import PricingParameters


def within_reference(costs: Costs, reference: Costs, parameters: PricingParameters) -> Costs:
    """What counts without approval. A band's reference is the cost at the middle of its MW.

    >>> reference = Costs(start_cost=900, bands=[{"mw": 10, "cost": 60}, {"mw": 20, "cost": 80}])
    >>> asked = Costs(start_cost=5000, bands=[{"mw": 10, "cost": 70}, {"mw": 20, "cost": 900}])
    >>> counted = within_reference(asked, reference, PricingParameters())
    >>> print(counted.start_cost, *(band.cost for band in counted.bands))
    1350.0 70 140.0
    """
    factor, bands, below_mw = parameters.reference_factor, [], ZERO
    for band in costs.bands:
        _, like = reference.band_holding(below_mw + band.mw / 2)
        most = max(like.cost, like.cost * factor) + parameters.reference_margin
        bands.append(at_cost(band, min(band.cost, most)))
        below_mw += band.mw
    start_cost = min(costs.start_cost, reference.start_cost * factor)
    return costs.model_copy(update={"bands": tuple(bands), "start_cost": start_cost})


def at_cost(band: Band, cost: Decimal) -> Band:
    return band.model_copy(update={"cost": cost})
