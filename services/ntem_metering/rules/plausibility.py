"""Readings that are lawful, and are settled as sent, but look like slips."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import partial

import numpy as np

from ntem_common.events.metering import AccumulationRead
from ntem_metering.rules.accumulation import micro_units
from ntem_metering.rules.calendar_day import among, are_settled
from ntem_metering.rules.readings import ENERGY_UNITS, Block, Mask, nmi_codes
from ntem_metering.rules.remarks import Remarks, channel_day, read_period
from ntem_metering.rules.roster import Roster

MICRO_WH_PER_MW_MINUTE = 1e12 / 60
ABOVE_UNIT = "is far above its unit's capacity; check its unit of measure. It is settled as sent"
ABOVE_FLEET = "is more than all units can supply; check its unit of measure. It is settled as sent"
TOO_EARLY = "is given as an actual reading, but its day has not come"
OF_A_UNIT = "is kept, not settled: a unit is settled only on interval readings"
UNREGISTERED = "is held: no one is settled for the NMI on that day. It counts once someone is"


@dataclass(frozen=True)
class Bounds:
    """What is believable on one day."""

    rosters: tuple[Roster, ...]
    """Of the trading days that the calendar day overlaps, its own last."""
    unit_limits_mw: Mapping[str, Decimal]
    now: datetime

    @property
    def fleet_mw(self) -> float:
        return float(sum(self.unit_limits_mw.values())) or np.inf

    def check_block(self, block: Block, remarks: Remarks) -> None:
        def remark(cause: str, rows: Mask) -> None:
            found, place = np.flatnonzero(rows), partial(channel_day, block.day, block.columns)
            remarks.add(cause, map(place, found), len(found))

        columns, roster = block.columns, self.rosters[-1]
        nmis = nmi_codes(columns["nmi"])
        settled = are_settled(np.array(columns["suffix"], "S2"), columns["uom"])
        peak_mw = block.readings.max(axis=1) / (columns["minutes"][0] * MICRO_WH_PER_MW_MINUTE)
        of_unit, limit_mw = among(nmis, roster.unit_nmis), np.full(len(block), self.fleet_mw)
        for row in np.flatnonzero(of_unit).tolist():
            unit = roster.terms_of(columns["nmi"][row]).unit
            limit_mw[row] = self.unit_limits_mw.get(unit or "") or self.fleet_mw
        too_large = settled & (peak_mw > limit_mw)
        remark(ABOVE_UNIT, too_large & of_unit)
        remark(ABOVE_FLEET, too_large & ~of_unit)
        if block.day > self.now.date():
            remark(TOO_EARLY, np.array(columns["method"], "S1") == b"A")
        remark(UNREGISTERED, ~np.any([among(nmis, each.nmis) for each in self.rosters], axis=0))

    def check_read(self, read: AccumulationRead, remarks: Remarks) -> None:
        minutes = max((read.ends - read.starts).total_seconds() / 60, 30)
        most = self.fleet_mw * minutes * MICRO_WH_PER_MW_MINUTE
        if read.uom in ENERGY_UNITS and abs(micro_units(read)) > most:
            remarks.add(ABOVE_FLEET, [read_period(read)])
        if read.method[0] == "A" and read.ends.date() > self.now.date():
            remarks.add(TOO_EARLY, [read_period(read)])
        nmi = nmi_codes([read.nmi])
        if not any(among(nmi, each.nmis)[0] for each in self.rosters):
            remarks.add(UNREGISTERED, [read_period(read)])
        elif among(nmi, self.rosters[-1].unit_nmis)[0]:
            remarks.add(OF_A_UNIT, [read_period(read)])
