"""The numbers and choices that the rules leave to the operator, grouped by who uses them.

Names are unique across groups. A market records every value when it opens, defaults included.
"""

from pydantic import JsonValue

from ntem_common.errors import Fault, Refused
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_common.parameters.capacity import CapacityParameters
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_common.parameters.disputes import DisputeParameters
from ntem_common.parameters.metering import MeteringParameters
from ntem_common.parameters.notifications import AlarmParameters
from ntem_common.parameters.offers import OfferParameters
from ntem_common.parameters.pricing import PricingParameters
from ntem_common.parameters.register import RegisterParameters
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.values import Value

GROUPS: tuple[type[Value], ...] = (
    OfferParameters,
    DispatchParameters,
    MeteringParameters,
    PricingParameters,
    CapacityParameters,
    DisputeParameters,
    SettlementParameters,
    RegisterParameters,
    AlarmParameters,
)
GROUP_OF = {name: group for group in GROUPS for name in group.model_fields}


def defaults() -> dict[str, JsonValue]:
    return {
        name: value for group in GROUPS for name, value in group().model_dump(mode="json").items()
    }


def checked(name: str, value: object) -> JsonValue:
    """A parameter's value as it is recorded."""
    if name in AMENDMENTS:
        if not isinstance(value, bool):
            raise Refused(Fault(name, "is an amendment, so it is true or false"))
        return value
    if name not in GROUP_OF:
        known = ", ".join(sorted(GROUP_OF))
        raise Refused(Fault(name, f"is not a parameter; the parameters are {known}"))
    recorded: JsonValue = GROUP_OF[name].model_validate({name: value}).model_dump(mode="json")[name]
    return recorded
