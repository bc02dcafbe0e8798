"""A script: what is done to a simulated market, and when. Folders and the demo are both scripts."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Generic

from ntem_cli.market import Market
from ntem_common.actors import OPERATOR, Actor
from ntem_common.errors import Fault, Refused
from ntem_common.files.tables import at_place
from ntem_common.runtime import Command, Service
from ntem_common.runtime.service import R


@dataclass(frozen=True)
class Send(Generic[R]):
    """One command, as the API would run it."""

    service: Service
    command: Command[R]
    request: R
    actor: Actor = OPERATOR

    def __call__(self, market: Market) -> None:
        market.execute(self.service, self.command, self.request, self.actor)


@dataclass(frozen=True)
class Cue:
    at: datetime | None
    """None for setting up, before the clock moves."""
    act: Callable[[Market], object]
    place: str = ""
    """The file and line that a refusal should name."""
    places: Mapping[str, str] = field(default_factory=dict)
    """The same for each item of a request that holds many, by its path, such as `units.3`."""

    def perform(self, market: Market) -> None:
        try:
            self.act(market)
        except Refused as refusal:
            raise Refused(*map(self.placed, refusal.faults)) from None

    def placed(self, fault: Fault) -> Fault:
        """A fault or warning about the request, as one about the file."""
        item, _, rest = fault.place.partition(", ")
        if item in self.places:
            return at_place(replace(fault, place=rest), self.places[item])
        return at_place(fault, self.place) if self.place else fault


def in_order(cues: Iterable[Cue]) -> list[Cue]:
    """By time; cues with the same time keep their order."""
    return sorted(cues, key=lambda cue: cue.at.timestamp() if cue.at else float("-inf"))


def play(
    market: Market,
    cues: Iterable[Cue],
    on_time: Callable[[datetime], object] = lambda _: None,
    on_done: Callable[[Cue], object] = lambda _: None,
) -> None:
    """Perform each cue at its time, or at once if that has passed; then let the services finish."""
    for cue in in_order(cues):
        if cue.at:
            market.advance_to(cue.at)
            on_time(cue.at)
        cue.perform(market)
        on_done(cue)
    market.drain()
