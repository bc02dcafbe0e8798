"""What a day's readings and loss factors did, beside a usual day's.

Settlement has only each retailer's total, so a cause names the retailer and its last meter file,
and never a customer.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ntem_common.events.metering import MeterDataAccepted
from ntem_common.events.standing import UnitMeterRegistered
from ntem_common.events.unusual import InputKind
from ntem_common.market.money import ZERO, rounded
from ntem_common.market.time import INTERVALS
from ntem_settlement.rules.causes.suspects import Inputs, Suspect, in_mwh
from ntem_settlement.rules.sharing import plain


class Metered(NamedTuple):
    """A unit's or a participant's loads' energy for the day."""

    mwh: Decimal = ZERO
    at_node_mwh: Decimal = ZERO

    @property
    def factor(self) -> Decimal:
        return self.at_node_mwh / self.mwh if self.mwh else Decimal(1)


def of_unit(unit: str, inputs: Inputs, usual: Inputs | None) -> list[Suspect]:
    """In MWh: its readings, and then its loss factor."""
    now, was = unit_energy(unit, inputs), unit_energy(unit, usual) if usual else Metered()
    beside = f", against {in_mwh(was.mwh)} on {usual.settled.day}" if usual else ""
    factor = f"{unit}'s MLF is {plain(rounded(now.factor, 6))}"
    by_factor = now.at_node_mwh - now.mwh * was.factor
    return [
        reading(
            now.mwh - was.mwh, unit, f"{unit} sent out {in_mwh(now.mwh)}{beside}", inputs.unit_files
        ),
        Suspect(by_factor, InputKind.LOSS_FACTOR, unit, factor, meter_entry(unit, inputs)),
    ]


def of_load(name: str, inputs: Inputs, usual: Inputs | None) -> list[Suspect]:
    """The same. Settlement has only a participant's total, with its DLFs already applied."""
    now, was = _load_energy(name, inputs), _load_energy(name, usual) if usual else Metered()
    beside = f", against {in_mwh(was.mwh)} on {usual.settled.day}" if usual else ""
    took = (
        f"{name}'s customers took {in_mwh(now.mwh)}{beside}: see their readings, DLFs and transfers"
    )
    factor = f"{name}'s customers have a mean MLF of {plain(rounded(now.factor, 6))}"
    return [
        reading(now.mwh - was.mwh, name, took, inputs.load_files),
        Suspect(now.at_node_mwh - now.mwh * was.factor, InputKind.LOSS_FACTOR, name, factor),
    ]


def unit_energy(unit: str, inputs: Inputs) -> Metered:
    found = inputs.day.metered.units.get(unit)
    if found is None:
        return Metered()
    return Metered(sum(found.sent_out_mwh, ZERO), sum(map(found.at_node, INTERVALS), ZERO))


def reading(
    weight: Decimal, name: str, detail: str, files: Mapping[str, Sequence[MeterDataAccepted]]
) -> Suspect:
    last = next(reversed(files.get(name, ())), None)
    detail += f". The last file was {last.file_name}" if last else ""
    return Suspect(weight, InputKind.READING, name, detail, last)


def meter_entry(unit: str, inputs: Inputs) -> UnitMeterRegistered | None:
    register = inputs.day.register
    entries = reversed(register.timeline(UnitMeterRegistered))
    return next((e for e in entries if e.unit == unit and e.period.covers(register.day)), None)


def _load_energy(name: str, inputs: Inputs) -> Metered:
    found = inputs.day.metered.loads.get(name)
    return (
        Metered(sum(found.served_mwh, ZERO), sum(found.at_node_mwh, ZERO)) if found else Metered()
    )
