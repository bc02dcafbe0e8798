"""What the composition root gives this service: the whole log, every calculation, and the key."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sqlalchemy import Engine

from ntem_common.actors import Actor
from ntem_common.log import Log
from ntem_common.runtime import Service
from ntem_common.runtime.replay import Replayer
from ntem_disputes.explain import Explainer
from ntem_disputes.notary import Notary
from ntem_disputes.versions import Tracer


@dataclass(frozen=True)
class Desk:
    replayer: Replayer
    notary: Notary

    @classmethod
    def over(cls, services: Iterable[Service], log: Log, index: Engine, keys: Path | None) -> Self:
        replayer = Replayer(services, log, index)
        return cls(replayer, Notary(replayer.archive, keys))

    def explainer(self, reader: Actor) -> Explainer:
        return Explainer(Tracer(self.replayer.calculations, self.replayer.archive.read()), reader)

    def close(self) -> None:
        self.replayer.close()
