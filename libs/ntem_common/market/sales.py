"""A unit's ancillary contracts end when it is sold."""

from collections.abc import Iterable
from datetime import date

from ntem_common.events.ancillary import AncillaryContractAwarded
from ntem_common.events.base import stretches
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.register import Register
from ntem_common.market.time import DAY
from ntem_common.parameters.amendments import Amendment


def sold_on(contract: AncillaryContractAwarded, register: Register) -> date | None:
    """The first of the entry's days on which its unit has passed from the provider to another."""
    own = [each for each in register.timeline(UnitRegistered) if each.unit == contract.unit]
    first, last = contract.period
    owners = [(days, each.participant) for days, each in stretches(own) if days.last >= first]
    held_from = min((days.first for days, by in owners if by == contract.provider), default=first)
    sales = (
        max(days.first, first)
        for days, by in owners
        if by != contract.provider and days.last >= held_from and days.first <= last
    )
    return next(sales, None)


def unsold(
    contracts: Iterable[AncillaryContractAwarded], register: Register
) -> list[AncillaryContractAwarded]:
    """Those that pay on the day. Buying a unit back does not revive its contracts."""
    if Amendment.SALE_ENDS_COMMITMENTS not in register.amendments:
        return list(contracts)
    return [
        each
        for each in contracts
        if (
            (unit := register.units.get(each.unit or "")) is None
            or unit.participant == each.provider
        )
        and register.day < (sold_on(each, register) or date.max)
    ]


def as_it_stands(
    contract: AncillaryContractAwarded, register: Register
) -> AncillaryContractAwarded:
    """With the last day that a sale gave it, or withdrawn if the sale left it none."""
    sold = sold_on(contract, register)
    if sold is None or Amendment.SALE_ENDS_COMMITMENTS not in register.on(sold).amendments:
        return contract
    ending = {"last_day": sold - DAY} if sold > contract.first_day else {"withdrawn": True}
    return contract.model_copy(update=ending)
