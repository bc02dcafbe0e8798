"""Who acts in the market."""

from enum import StrEnum

from ntem_common.errors import Forbidden
from ntem_common.values import Value


class Role(StrEnum):
    GENERATOR = "generator"
    RETAILER = "retailer"
    METER_DATA_PROVIDER = "meter_data_provider"
    NETWORK_PROVIDER = "network_provider"
    SYSTEM_CONTROLLER = "system_controller"
    MARKET_OPERATOR = "market_operator"
    RELIABILITY_MANAGER = "reliability_manager"
    REGULATOR = "regulator"


TRADERS = (Role.GENERATOR, Role.RETAILER)
MARKET_BODIES = (
    Role.SYSTEM_CONTROLLER,
    Role.MARKET_OPERATOR,
    Role.RELIABILITY_MANAGER,
    Role.REGULATOR,
)


class Actor(Value):
    """A person or a program. A service that acts by itself has no role."""

    name: str
    role: Role | None = None
    participant: str | None = None

    def acts_for(self, *participants: str) -> bool:
        """Market bodies act for anyone on the routes that admit them; others only for their own."""
        return self.role in MARKET_BODIES or self.participant in participants

    def must_act_for(self, *participants: str) -> None:
        if not self.acts_for(*participants):
            raise Forbidden(f"{self.name} may act only for its own participant")


OPERATOR = Actor(name="operator", role=Role.MARKET_OPERATOR)
"""Whoever holds the log itself, at the command line."""
