from ntem_cli.folder.files import Folder
from ntem_cli.script import Cue


def cues(folder: Folder) -> list[Cue]:
    return []
