"""A Darwin-Katherine market under invented companies, played on a simulated clock."""

from ntem_cli.demo import (
    capacity,
    control_desks,
    generators,
    meters,
    notary,
    registrar,
    settlement,
    system_control,
)
from ntem_cli.demo.setting import Setting
from ntem_cli.script import Cue

__all__ = ["Setting", "script"]

CAST = (
    registrar.cues,
    generators.cues,
    system_control.cues,
    meters.cues,
    capacity.cues,
    settlement.cues,
    notary.cues,
)


def script(setting: Setting, acknowledged: bool = False) -> list[Cue]:
    """Instructions are left for the caller to acknowledge, unless the demo's own desks are to."""
    cast = (*CAST, control_desks.cues) if acknowledged else CAST
    return [cue for cues in cast for cue in cues(setting)]
