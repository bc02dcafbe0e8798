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
    control_desks.cues,
    meters.cues,
    capacity.cues,
    settlement.cues,
    notary.cues,
)


def script(setting: Setting) -> list[Cue]:
    return [cue for cues in CAST for cue in cues(setting)]
