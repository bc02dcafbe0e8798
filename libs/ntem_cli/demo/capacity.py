from ntem_cli.demo.setting import Setting
from ntem_cli.script import Cue


def cues(setting: Setting) -> list[Cue]:
    return []
