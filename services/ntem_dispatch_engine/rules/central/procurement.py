"""The reserve that is under contract, for `contracted-reserve` (Functional Specification 4.3.1).

Enablement prices, and the cost of moving output to make room, are part of a run's cost. The
priority list moves no output for a contract. A new or changed contract has units committed afresh.

The engine does not enable a contract that names no unit, and does not know that one is logged as
unavailable.
"""

from collections.abc import Collection, Sequence

from ntem_common.events.ancillary import AncillaryContractAwarded
from ntem_common.events.standing import AncillaryService, Technology, UnitRegistered
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_dispatch_engine.rules.central.problem import Contract, Procurement


def procurement(
    awarded: Collection[AncillaryContractAwarded],
    holders: Collection[UnitRegistered],
    parameters: DispatchParameters,
    periods: Sequence[int],
) -> Procurement:
    """A contract counts only if it names a unit that can hold reserve."""
    fast = {Technology.BATTERY: float(parameters.fast_response_weight)}
    weights = {unit.unit: fast.get(unit.technology, 1.0) for unit in holders}

    def cheapest_first(service: AncillaryService) -> tuple[Contract, ...]:
        return tuple(
            Contract(each.unit, float(each.mw), float(each.enablement_price), weights[each.unit])
            for each in sorted(awarded, key=lambda each: (each.enablement_price, each.contract))
            if each.service is service and each.unit in weights
        )

    return Procurement(
        periods,
        cheapest_first(AncillaryService.CONTINGENCY_RAISE),
        float(parameters.spinning_reserve_mw),
        float(parameters.uncontracted_reserve_cost),
        lower=cheapest_first(AncillaryService.CONTINGENCY_LOWER),
        regulating=cheapest_first(AncillaryService.REGULATING),
    )
