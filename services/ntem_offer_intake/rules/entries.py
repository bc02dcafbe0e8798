"""The rules for completing the offer template (Generator Offer Procedure, instructions 1 to 12).

A fault's place is its path in the form, such as `units.3.fast_start.t2_minutes`.
"""

import dataclasses
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import time
from decimal import Decimal

from ntem_common.errors import Fault
from ntem_common.events.standing import Technology, UnitRegistered
from ntem_common.market.limits import PriceLimits
from ntem_common.market.money import ZERO
from ntem_common.market.rule_sets import RuleSet
from ntem_common.market.time import DAY_STARTS, INTERVALS_PER_DAY
from ntem_common.market.unit_offers import FastStart, SelfCommitment, UnitOffer
from ntem_offer_intake.rules.limits import capacity_fault, price_fault
from ntem_offer_intake.rules.offer_form import (
    BandsEntry,
    FastStartEntry,
    OfferForm,
    SelfCommitmentEntry,
    UnitRow,
)

OWN_TIES = "Generator Offer Procedure (2020) 5.6"
DECOMMITMENT = "Generator Offer Procedure (2020), instruction 9.9"
INVERTERS = (Technology.SOLAR, Technology.BATTERY)
PRICES = ("band2_price", "long_run_price", "short_run_price", "band3_price")


def instruction(number: str) -> str:
    return f"Generator Offer Procedure, instruction {number}"


@dataclass(frozen=True)
class OfferContext:
    """What an offer is checked against."""

    rules: RuleSet
    generator: str | None
    units: Mapping[str, UnitRegistered]
    under_request: Collection[str] = ()
    """The units with an outage or test request on the day."""
    revising: Mapping[str, UnitOffer] | None = None
    """For a Revised Offer: the offer that it replaces."""
    price_limits: PriceLimits = dataclasses.field(default_factory=PriceLimits)
    limits_mw: Mapping[str, Decimal] = dataclasses.field(default_factory=dict)

    def unit(self, name: str | None) -> UnitRegistered | None:
        """A unit by its ID, in whatever case it was typed."""
        alike = (unit for key, unit in self.units.items() if key.upper() == (name or "").upper())
        return self.units.get(name or "") or next(alike, None)


def faults(form: OfferForm, standing: OfferContext) -> Iterator[Fault]:
    for index, row in enumerate(form.units):
        yield from _under(f"units.{index}", _row_faults(row, standing))
    yield from _repeats(form, standing)


def _under(path: str, found: Iterator[Fault]) -> Iterator[Fault]:
    return (replace(fault, place=f"{path}.{fault.place}") for fault in found)


def _sections(row: UnitRow) -> dict[str, SelfCommitmentEntry | FastStartEntry]:
    """Those that are filled in. A blank row is no offer (9.1), and nor is a section of zeros."""
    both = {"self_commitment": row.self_commitment, "fast_start": row.fast_start}
    return {mode: entry for mode, entry in both.items() if entry and any(dict(entry).values())}


def _row_faults(row: UnitRow, standing: OfferContext) -> Iterator[Fault]:
    sections, unit = _sections(row), standing.unit(row.unit)
    if not sections:
        return
    if unit is None:
        cause = f"{row.unit} is not a registered unit" if row.unit else "the unit ID is missing"
        yield Fault("unit", cause, instruction("10"))
    elif standing.generator not in (None, unit.participant):
        cause = f"{unit.unit} is not registered to {standing.generator}"
        yield Fault("unit", cause, instruction("10"))
        unit = None
    before = (standing.revising or {}).get(unit.unit) if unit else None
    if len(sections) > 1:
        cause = "a unit is either self-committed or fast start, and this row fills in both"
        yield Fault("unit", cause, instruction("1"))
    elif before and before.mode not in sections:
        yield Fault("unit", "a unit keeps one mode for the whole trading day", instruction("1"))
    for mode, entry in sections.items():
        if isinstance(entry, SelfCommitmentEntry):
            yield from _under(mode, _self_commitment(entry))
        else:
            yield from _under(mode, _fast_start(entry))
        for field, price in ((name, dict(entry).get(name)) for name in PRICES):
            yield from price_fault(f"{mode}.{field}", price or ZERO, standing.price_limits)
        if unit and len(sections) == 1:
            yield from _under(mode, _capacity(entry, unit, standing))


def _self_commitment(entry: SelfCommitmentEntry) -> Iterator[Fault]:
    if entry.band1_price:
        yield Fault("band1_price", "the band 1 price must be zero", instruction("9.2"))
    if entry.band2_mw and entry.band2_price is None:
        yield Fault("band2_price", "band 2 has capacity but no price", instruction("9.2"))
    if (entry.band2_price or ZERO) < 0:
        yield Fault("band2_price", "band 2 is priced below band 1", instruction("9.2"))
    yield from _band3(entry, entry.band2_price or ZERO, instruction("9.2"))
    yield from _times(entry)
    order = _offload_order(entry.offload_order)
    if order is None and entry.band1_mw:
        yield Fault("offload_order", "the off-load order is required", instruction("9.5"))
    elif order and not re.fullmatch(r"[A-Z]+|[1-9][0-9]*a?", order):
        cause = (
            f"{entry.offload_order!r} is not an off-load order: use letters, or a number from 1;"
            " the only suffix allowed is a"
        )
        yield Fault("offload_order", cause, instruction("9.5"))


def _times(entry: SelfCommitmentEntry) -> Iterator[Fault]:
    times = {"sync": entry.sync, "desync": entry.desync}
    for field, clock in times.items():
        if clock is None and any(times.values()):
            cause = "give both times, or neither for a unit that is on line all day"
            yield Fault(field, cause, instruction("9.4 and 9.11"))
        elif clock and _interval_ending(clock) is None:
            cause = f"{clock:%H%M} is not the end of a trading interval"
            yield Fault(field, cause, instruction("9.11"))
    first, last = _interval_ending(entry.sync), _interval_ending(entry.desync)
    if first and last and last < first:
        cause = "comes before the time of synchronising; the day's intervals end from 0430 to 0400"
        yield Fault("desync", cause, instruction("9.11"))


def _fast_start(entry: FastStartEntry) -> Iterator[Fault]:
    required = {
        "t1_minutes": "T1",
        "t2_minutes": "T2",
        "t4_minutes": "T4",
        "long_run_price": "the long-run (set 1) price",
        "short_run_price": "the short-run (set 2) price",
    }
    for field, name in required.items():
        if (value := getattr(entry, field)) is None:
            yield Fault(field, f"{name} is required", instruction("9.6"))
        elif value < 0:
            yield Fault(field, f"{name} may not be negative", instruction("9.7"))
    if not entry.band2_mw:
        yield Fault("band2_mw", "a fast-start unit always needs band 2", instruction("9.7"))
    band2_price = max(entry.long_run_price or ZERO, entry.short_run_price or ZERO, ZERO)
    yield from _band3(entry, band2_price, instruction("9.6"))


def _band3(entry: BandsEntry, band2_price: Decimal, clause: str) -> Iterator[Fault]:
    if entry.band3_mw and entry.band3_price is None:
        yield Fault("band3_price", "band 3 has capacity but no price", clause)
    elif (entry.band3_mw or entry.band3_price) and (entry.band3_price or ZERO) < band2_price:
        yield Fault("band3_price", "band 3 is priced below band 2", clause)


def _capacity(entry: BandsEntry, unit: UnitRegistered, standing: OfferContext) -> Iterator[Fault]:
    """An outage or test request, or a Revised Offer's cause, excuses a unit from its range."""
    band1_mw, band2_mw = entry.band1_mw or ZERO, entry.band2_mw or ZERO
    base = f"the Base Maximum Capacity of {unit.base_max_mw:f} MW"
    total_mw = band1_mw + band2_mw + (entry.band3_mw or ZERO)
    if band1_mw + band2_mw > unit.base_max_mw:
        cause = f"bands 1 and 2 come to {band1_mw + band2_mw:f} MW, which exceeds {base}"
        yield Fault("band2_mw" if band2_mw else "band1_mw", cause, instruction("10"))
    elif entry.band3_mw:
        yield from capacity_fault("band3_mw", total_mw, standing.limits_mw.get(unit.unit))
    if unit.unit in standing.under_request:
        return
    physical = standing.rules.physical_bands
    if band1_mw < unit.min_stable_mw or (physical and band2_mw and band1_mw > unit.min_stable_mw):
        cause = f"band 1 must be the minimum stable load of {unit.min_stable_mw:f} MW"
        yield Fault(
            "band1_mw", cause, instruction("9.7" if isinstance(entry, FastStartEntry) else "9.3")
        )
    excused = standing.revising is not None or (physical and unit.technology in INVERTERS)
    if total_mw < unit.base_max_mw and not excused:
        cause = f"the bands come to {total_mw:f} MW, below {base}, with no outage or test request"
        yield Fault("band2_mw", cause, instruction("9.10"))


def _repeats(form: OfferForm, standing: OfferContext) -> Iterator[Fault]:
    """What no two rows may share. The later row is at fault.

    A Revised Offer may tie, since it prices a replacement as the unit it replaces (Attachment C).
    """
    first_with: dict[tuple[str, object], int] = {}
    for index, row in enumerate(form.units):
        for path, value, what, clause in _distinctive(row, standing):
            first = first_with.setdefault((path, value), index)
            if first != index:
                cause = f"{what} {form.units[first].unit or 'an earlier row'}"
                yield Fault(f"units.{index}.{path}", cause, clause)


def _distinctive(row: UnitRow, standing: OfferContext) -> Iterator[tuple[str, object, str, str]]:
    sections = _sections(row)
    if sections and row.unit:
        yield "unit", row.unit.upper(), "is a second row for", instruction("1")
    for mode, entry in sections.items():
        values = dict(entry)
        for field in PRICES if standing.revising is None else ():
            if values.get(field):
                yield f"{mode}.{field}", values[field], "the price is tied with", OWN_TIES
        if order := _offload_order(values.get("offload_order")):
            yield f"{mode}.offload_order", order, "has the same place as", instruction("9.5")
        if standing.rules.decommitment_order and (place := values.get("decommitment_order")):
            yield f"{mode}.decommitment_order", place, "has the same place as", DECOMMITMENT


def unit_offers(form: OfferForm, standing: OfferContext) -> dict[str, UnitOffer]:
    """What a form without faults offers, by unit."""
    offers = {
        unit.unit: _terms(entry, standing.rules)
        for row in form.units
        for entry in _sections(row).values()
        if (unit := standing.unit(row.unit))
    }
    return dict(sorted(offers.items()))


def _terms(entry: SelfCommitmentEntry | FastStartEntry, rules: RuleSet) -> UnitOffer:
    """A decommitment order has no meaning before 2020, and is not read."""
    given = {"band1_mw": ZERO} | entry.model_dump(exclude_none=True)
    if isinstance(entry, FastStartEntry):
        order = entry.decommitment_order if rules.decommitment_order else None
        return FastStart.model_validate(given | {"decommitment_order": order})
    given |= {
        "offload_order": _offload_order(entry.offload_order),
        "sync_interval": _interval_ending(entry.sync),
        "desync_interval": _interval_ending(entry.desync),
    }
    return SelfCommitment.model_validate(given, extra="ignore")


def _offload_order(typed: str | None) -> str | None:
    """Letters in capitals, and a number's suffix in lower case."""
    order = "".join((typed or "").split())
    return (order.lower() if order[:1].isdigit() else order.upper()) or None


def _interval_ending(clock: time | None) -> int | None:
    """The interval of the trading day that ends at this time, if one does.

    >>> [_interval_ending(time(*each)) for each in ((4, 30), (0, 0), (4, 0), (6, 45))]
    [1, 40, 48, None]
    """
    if clock is None or clock.minute % 30:
        return None
    half_hours = (clock.hour - DAY_STARTS.hour) * 2 + clock.minute // 30
    return half_hours % INTERVALS_PER_DAY or INTERVALS_PER_DAY
