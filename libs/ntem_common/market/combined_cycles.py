"""Combined-cycle blocks: which gas turbines feed a steam unit (Generator Offer Procedure 9.8)."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import ROUND_UP, Decimal

from ntem_common.events.standing import Technology, UnitRegistered
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.parameters.amendments import Amendment

STEP = Decimal("0.000001")
"""A ratio is rounded up, so that turbines at full load do feed steam's full load."""


@dataclass(frozen=True)
class Feed:
    steam: str
    turbines: tuple[str, ...]
    ratio: Decimal
    """MW of steam for each of theirs: all reach their Base Maximum Capacity together."""

    @property
    def name(self) -> str:
        """That of its equation."""
        return f"steam:{self.steam}"


def feeds(register: Register) -> Iterator[Feed]:
    """Under `combined-cycle`, one for each steam unit that names a block."""
    if Amendment.COMBINED_CYCLE not in register.amendments:
        return
    members = [unit for _, unit in sorted(register.units.items()) if unit.combined_cycle]
    turbines = [unit for unit in members if unit.technology is not Technology.STEAM]
    for steam in (unit for unit in members if unit.technology is Technology.STEAM):
        own = [each for each in turbines if each.combined_cycle == steam.combined_cycle]
        their_mw = sum((each.base_max_mw for each in own), ZERO)
        ratio = steam.base_max_mw / their_mw if their_mw else ZERO
        yield Feed(steam.unit, tuple(each.unit for each in own), ratio.quantize(STEP, ROUND_UP))


def without_turbines(units: Collection[UnitRegistered]) -> list[UnitRegistered]:
    """Steam units. One that names no block runs by itself; one whose block is empty does not."""
    steam = [unit for unit in units if unit.technology is Technology.STEAM]
    blocks = {unit.combined_cycle for unit in units if unit.technology is not Technology.STEAM} - {
        None
    }
    return [unit for unit in steam if unit.combined_cycle not in blocks]


def steam_without_turbines(register: Register) -> tuple[str, ...]:
    """What each interval reports under `combined-cycle`."""
    if Amendment.COMBINED_CYCLE not in register.amendments:
        return ()
    return tuple(sorted(unit.unit for unit in without_turbines(register.units.values())))
