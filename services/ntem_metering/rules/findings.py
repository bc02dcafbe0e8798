"""What validation reports about a meter on a trading day."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from ntem_common.events.metering import FindingKind, MissingLoad, UnitEnergy
from ntem_common.market.money import HOURS_PER_INTERVAL
from ntem_common.values import Interval, Value
from ntem_metering.rules.roster import Roster

MISSING_NMIS_NAMED = 10
GAPS = (FindingKind.INTERPOLATED, FindingKind.LIKE_DAY, FindingKind.NO_DATA, FindingKind.NOT_LIVE)
MEANINGS = {
    FindingKind.INTERPOLATED: "gaps interpolated",
    FindingKind.LIKE_DAY: "gaps filled from another day",
    FindingKind.NO_DATA: "gaps with nothing to fill them from",
    FindingKind.NOT_LIVE: "nulls before a meter's first reading",
    FindingKind.RETIRED: "estimates of removed meters set aside",
    FindingKind.READ_AWAITED: "accumulation meters past their last read",
    FindingKind.CONFLICT: "conflicting readings",
    FindingKind.IMPLAUSIBLE: "units metered above their capacity",
    FindingKind.UNREGISTERED: "unregistered NMIs held",
}


class Finding(Value):
    kind: FindingKind
    nmi: str | None = None
    """None for a finding about a unit's meters together."""
    suffix: str | None = None
    """None for the whole meter."""
    participant: str | None = None
    unit: str | None = None
    first_interval: Interval = 1
    last_interval: Interval = 48
    energy_mwh: Decimal | None = None
    """What was substituted, or what is in doubt."""
    like_day: date | None = None
    """The calendar day that it was copied from."""

    @property
    def intervals(self) -> range:
        return range(self.first_interval, self.last_interval + 1)


def implausible_output(
    units: Mapping[str, UnitEnergy], limits_mw: Mapping[str, Decimal]
) -> Iterator[Finding]:
    """Output far above a unit's capacity is most often Wh sent as kWh. It is settled as sent."""
    for name, unit in units.items():
        if limit_mwh := limits_mw.get(name, 0) * HOURS_PER_INTERVAL:
            over = {i: mwh for i, mwh in enumerate(unit.sent_out_mwh, 1) if abs(mwh) > limit_mwh}
            if over:
                yield Finding(
                    kind=FindingKind.IMPLAUSIBLE,
                    participant=unit.participant,
                    unit=name,
                    first_interval=min(over),
                    last_interval=max(over),
                    energy_mwh=sum(over.values(), Decimal(0)),
                )


def missing_loads(nmis: Iterable[str], roster: Roster) -> dict[str, MissingLoad]:
    """By participant, those of some NMIs that are loads."""
    by_participant = defaultdict(list)
    for nmi in sorted(set(nmis)):
        if not (terms := roster.terms_of(nmi)).unit:
            by_participant[terms.participant].append(nmi)
    return {
        name: MissingLoad(meters=len(own), nmis=tuple(own[:MISSING_NMIS_NAMED]))
        for name, own in sorted(by_participant.items())
    }
