"""Who acts in the market."""

from enum import StrEnum
from typing import Annotated, Self

from pydantic import StringConstraints, model_validator

from ntem_common.errors import Forbidden
from ntem_common.values import Code, Value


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

    def acts_for(self, *participants: str | None) -> bool:
        """Market bodies act for anyone on the routes that admit them; others only for their own."""
        if self.role in MARKET_BODIES:
            return True
        return self.participant is not None and self.participant in participants

    def must_act_for(self, *participants: str | None) -> None:
        if not self.acts_for(*participants):
            raise Forbidden(f"{self.name} may act only for its own participant")


class Holder(Value):
    """An actor as a credential must name it."""

    name: Annotated[str, StringConstraints(pattern=r"^[^\x00-\x1f\x7f-\x9f]+$", max_length=300)]
    role: Role
    participant: Code | None = None

    @model_validator(mode="after")
    def _trades_for_someone(self) -> Self:
        if self.role in TRADERS and self.participant is None:
            raise ValueError(f"a {self.role} acts for a participant, and none is named")
        return self

    @property
    def actor(self) -> Actor:
        return Actor(name=self.name, role=self.role, participant=self.participant)


OPERATOR = Actor(name="operator", role=Role.MARKET_OPERATOR)
"""Whoever holds the log itself, at the command line."""
