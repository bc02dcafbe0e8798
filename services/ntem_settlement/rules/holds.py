"""What a final waits for, and how much of that each reader may know."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ntem_common.events.month_end import HoldKind


class Hold(NamedTuple):
    kind: HoldKind
    text: str
    day: date | None = None
    owner: str | None = None
    """The participant whose meters it names. Without one, anybody may read it."""


OTHERS = {
    HoldKind.MISSING_GENERATION: "another participant's generation",
    HoldKind.MISSING_LOAD: "another participant's load",
}


def as_told_to(participant: str | None, holds: Iterable[Hold]) -> list[str]:
    """Its own in full. Of others' meters, only that some lack data, and on how many days.

    >>> lacking = Hold(HoldKind.MISSING_LOAD, "7001 has none", date(2025, 3, 3), "B")
    >>> as_told_to("B", [lacking]), as_told_to("A", [lacking])
    (['7001 has none'], ["1 day lacks meter data for another participant's load"])
    """
    told, others = [], defaultdict(set)
    for hold in holds:
        if hold.owner in (None, participant):
            told.append(hold.text)
        else:
            others[OTHERS[hold.kind]].add(hold.day)
    for whose, days in sorted(others.items()):
        count = "1 day lacks" if len(days) == 1 else f"{len(days)} days lack"
        told.append(f"{count} meter data for {whose}")
    return told
