"""From what was sent for a meter to what its participant's statement counts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from enum import StrEnum

import numpy as np

from ntem_common.events.metering import FindingKind
from ntem_common.market.money import ZERO
from ntem_common.market.time import INTERVALS_PER_DAY
from ntem_common.values import Value
from ntem_metering.rules.findings import Finding
from ntem_metering.rules.readings import Mask
from ntem_metering.rules.roster import Terms
from ntem_metering.rules.substitution import runs

MOST_ROUNDING_MWH = INTERVALS_PER_DAY * Decimal("0.0000005")

WHY = {
    FindingKind.INTERPOLATED: "no readings, so interpolated",
    FindingKind.LIKE_DAY: "no readings, so copied from {like_day}",
    FindingKind.NO_DATA: "no readings, and nothing to substitute from",
    FindingKind.NOT_LIVE: "null before the meter's first reading, so not substituted",
    FindingKind.RETIRED: "estimated for a channel that has been removed, so not counted",
    FindingKind.READ_AWAITED: "past the last read, so taken at its rate",
    FindingKind.CONFLICT: "readings differ but have the same update time",
    FindingKind.UNREGISTERED: "nobody is registered for the NMI, so held",
}
SUPERSEDED = "other readings for the same time prevail"
COVERED = "null while the channel is not live, so not substituted"


class Direction(StrEnum):
    IMPORT = "import"
    EXPORT = "export"


class MeterLine(Value):
    """A channel's or register's trading day. Sent, less replaced, plus substituted, is settled."""

    nmi: str
    suffix: str | None = None
    """None for a meter of which nothing is known."""
    direction: Direction | None = None
    participant: str | None = None
    unit: str | None = None
    sent_mwh: Decimal = ZERO
    """Every version of every reading."""
    replaced_mwh: Decimal = ZERO
    """What of that does not count."""
    substituted_mwh: Decimal = ZERO
    """By the market. A provider's own substitutes are among what it sent."""
    settled_mwh: Decimal = ZERO
    at_node_mwh: Decimal | None = None
    """After loss factors, and signed as in the participant's statement."""
    why: str = ""


class ParticipantTotal(Value):
    """A participant's meters beside its `energy_out_of_balance` line for the day."""

    participant: str
    meters_mwh: Decimal
    """The sum of its lines at the node."""
    non_interval_mwh: Decimal
    """For the host retailer, the load that no meter accounts for."""
    statement_mwh: Decimal | None = None
    """The metered energy that was settled; none until the day is."""
    rounding_mwh: Decimal | None = None
    """That, less the two above. Settlement rounds each interval."""
    amount: Decimal | None = None
    """The line's amount for the day."""
    day_version: int | None = None
    """As a statement names it in `day_versions`."""
    ties: bool = False
    """False while the day, or a correction to it, has yet to be settled."""

    def settled_as(self, mwh: Decimal, amount: Decimal, version: int) -> "ParticipantTotal":
        rounding = mwh - self.meters_mwh - self.non_interval_mwh
        settled = {"statement_mwh": mwh, "amount": amount, "day_version": version}
        ties = abs(rounding) <= MOST_ROUNDING_MWH
        return self.model_copy(update=settled | {"rounding_mwh": rounding, "ties": ties})


def loss_factor(terms: Terms, accumulation: bool) -> Decimal:
    """An accumulation meter is settled at an MLF of 1 (Functional Specification 4.7.7)."""
    return terms.applied_dlf if accumulation else terms.applied_dlf * terms.mlf


def reasons(findings: Iterable[Finding]) -> Iterator[str]:
    """Findings are cut at midnight, and are joined again here."""
    by_reason: dict[str, Mask] = defaultdict(lambda: np.zeros(1 + INTERVALS_PER_DAY, bool))
    for each in findings:
        by_reason[WHY[each.kind].format(like_day=each.like_day)][each.intervals] = True
    for reason, intervals in by_reason.items():
        spans = ", ".join(f"{run[0]} to {run[-1]}" for run in runs(intervals))
        yield reason if intervals[1:].all() else f"intervals {spans}: {reason}"
