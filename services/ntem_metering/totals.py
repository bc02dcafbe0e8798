"""From channels' calendar days to a trading day's energy (Functional Specification 4.7.7)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from ntem_common.events.metering import ChannelDay, DayMetered, LoadEnergy, UnitEnergy
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market_time import DAY, INTERVALS_PER_DAY
from ntem_common.money import ZERO

MWH_PER = {"wh": Decimal("0.000001"), "kwh": Decimal("0.001"), "mwh": Decimal(1)}
EXPORT_SIGN = {"B": 1, "E": -1}
LEAD_IN = 8
"""The intervals from midnight to the start of the trading day."""

Series = list[Decimal]


def day_totals(
    day: date, points: Iterable[ConnectionPointRegistered], readings: Iterable[ChannelDay]
) -> DayMetered | None:
    """The day's totals, or none while a registered meter lacks either calendar day."""
    exports: dict[tuple[str, date], Series] = {}
    for each in readings:
        if each.uom in MWH_PER and (sign := EXPORT_SIGN.get(each.suffix[:1])):
            key = each.nmi, each.day
            exports[key] = _add(exports.get(key, ()), _half_hours(each), sign * MWH_PER[each.uom])
    units: dict[str, UnitEnergy] = {}
    served: dict[str, Series] = defaultdict(list)
    at_node: dict[str, Series] = defaultdict(list)
    for point in points:
        if (point.nmi, day) not in exports or (point.nmi, day + DAY) not in exports:
            return None
        both_days = exports[point.nmi, day] + exports[point.nmi, day + DAY]
        export, owner = both_days[LEAD_IN : LEAD_IN + INTERVALS_PER_DAY], point.participant
        if point.unit:
            units[point.unit] = UnitEnergy(
                participant=owner,
                mlf=point.mlf,
                sent_out_mwh=tuple(export),
                lead_in_mwh=tuple(both_days[:LEAD_IN]),
            )
        elif point.dlf:
            served[owner] = _add(served[owner], export, -point.dlf)
            at_node[owner] = _add(at_node[owner], export, -point.dlf * point.mlf)
    loads = {
        owner: LoadEnergy(served_mwh=tuple(served[owner]), at_node_mwh=tuple(at_node[owner]))
        for owner in sorted(served)
    }
    return DayMetered(day=day, units=units, loads=loads) if units else None


def _half_hours(channel: ChannelDay) -> Series:
    step = len(channel.values) // INTERVALS_PER_DAY
    return [sum(channel.values[i : i + step], ZERO) for i in range(0, len(channel.values), step)]


def _add(total: Sequence[Decimal], more: Series, factor: Decimal) -> Series:
    return [a + b * factor for a, b in zip(total or [ZERO] * len(more), more, strict=True)]
