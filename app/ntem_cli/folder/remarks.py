"""What the services say of a folder's rows, on standard error, with the file and line."""

import logging
import sys
from collections.abc import Sequence

from ntem_cli.market import Market
from ntem_cli.script import Cue
from ntem_cli.storage import Storage
from ntem_common.actors import OPERATOR, Actor
from ntem_common.errors import Fault
from ntem_common.events import Event
from ntem_common.runtime import Command, Recorded, Service
from ntem_common.runtime.service import R

logger = logging.getLogger(__name__)


def remark(cue: Cue, note: str) -> Fault:
    """A command's note, with the file and line that it is about."""
    item, _, sentence = note.partition(": ")
    return cue.placed(Fault(item, sentence) if item in cue.places else Fault("", note))


class RemarkingMarket(Market):
    """Keeps each command's notes and warnings, until it is told which cue they are about."""

    def __init__(self, storage: Storage) -> None:
        super().__init__(storage)
        self._notes: list[str] = []
        self._warnings: list[Fault] = []

    def execute(
        self, service: Service, command: Command[R], request: R, actor: Actor = OPERATOR
    ) -> Sequence[Recorded[Event]]:
        answer = self.runners[service.name].execute(command, request, actor)
        self._notes += answer.notes
        self._warnings += answer.warnings
        return answer

    def remark_on(self, cue: Cue) -> None:
        for note in self._notes:
            print(f"NOTE: {remark(cue, note)}", file=sys.stderr)
        for warning in self._warnings:
            logger.warning("%s", cue.placed(warning))
        self._notes, self._warnings = [], []
