"""From channels to a trading day's energy by unit and participant (Functional Specification 4.7.7).

Sums are taken in whole numbers of any size, and become decimals only at the end, unrounded.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntem_common.events.metering import DayMetered, LoadEnergy, UnitEnergy
from ntem_common.market.money import ZERO, mwh
from ntem_common.market.time import (
    INTERVAL,
    INTERVALS,
    INTERVALS_PER_DAY,
    day_end,
    day_start,
    interval_start,
)
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments
from ntem_metering.rules.accumulation import Usage, shaped
from ntem_metering.rules.profile import SECOND
from ntem_metering.rules.readings import PLACES, Codes, Integers, exact, nmi_codes
from ntem_metering.rules.roster import Roster, Terms
from ntem_metering.rules.validation import LEAD, TRADING_DAY, WINDOW, Flows

MWH_PLACES = PLACES["MWH"]
FACTOR_PLACES = 8

Period = tuple[datetime, datetime]
Sums = NDArray[Any]
"""Python integers, which cannot overflow."""


def day_totals(
    day: date,
    roster: Roster,
    flows: Sequence[Flows],
    accumulation: Mapping[str, Usage],
    missing_units: Iterable[str],
    amendments: Amendments = UNAMENDED,
) -> DayMetered:
    export = _by_terms(roster, ((each.nmis, each.export) for each in flows))
    estimated = _by_terms(roster, ((each.nmis, each.estimated) for each in flows))
    unit_meters, load_meters, estimated_meters = (
        defaultdict(list),
        defaultdict(list),
        defaultdict(list),
    )
    for number in roster.numbers_in_use():
        terms = roster.terms[number]
        if terms.unit:
            unit_meters[terms.unit].append((terms, export.get(number, _zeros())))
        elif number in export:
            load_meters[terms.participant].append((terms, -export[number][TRADING_DAY]))
        if number in estimated and estimated[number][TRADING_DAY].any():
            estimated_meters[terms.participant].append((terms, estimated[number][TRADING_DAY]))
    units = {name: _unit_energy(meters) for name, meters in sorted(unit_meters.items())}
    loads = {
        name: LoadEnergy(served_mwh=_served(meters), at_node_mwh=_at_node(meters))
        for name, meters in sorted(load_meters.items())
    }
    whole_profile = non_interval_load(units, loads)
    shares: dict[str, tuple[Decimal, ...]] = {}
    estimates = {name: _at_node(meters) for name, meters in estimated_meters.items()}
    by_piece = Amendment.PROFILED_READS in amendments
    for (name, period), taken_mwh, estimated_mwh in _accumulated(
        day, roster, accumulation, by_piece
    ):
        profile = _within(day, period, whole_profile) if by_piece else whole_profile
        share = shaped(taken_mwh, profile)
        shares[name] = _add(shares[name], share) if name in shares else share
        if estimated_mwh:
            by_interval = estimates.get(name, [ZERO] * INTERVALS_PER_DAY)
            estimates[name] = _add(by_interval, shaped(estimated_mwh, profile))
    return DayMetered(
        day=day,
        units=units,
        loads=loads,
        accumulation_mwh=shares,
        estimated_mwh={name: tuple(map(mwh, estimates[name])) for name in sorted(estimates)},
        missing_units=tuple(sorted(set(missing_units))),
    )


def _unit_energy(meters: Sequence[tuple[Terms, Sums]]) -> UnitEnergy:
    """A unit's price is referred to the node by the MLF of its first meter."""
    first = meters[0][0]
    sent_out = _decimals(sum((export for _, export in meters), _zeros()), MWH_PLACES)
    differ = any(terms.mlf != first.mlf for terms, _ in meters)
    return UnitEnergy(
        participant=first.participant,
        mlf=first.mlf,
        sent_out_mwh=sent_out[TRADING_DAY],
        lead_in_mwh=sent_out[:LEAD],
        lead_out_mwh=sent_out[-LEAD:],
        at_node_mwh=_at_node(meters)[TRADING_DAY] if differ else None,
    )


def _served(meters: Sequence[tuple[Terms, Sums]]) -> tuple[Decimal, ...]:
    total = np.sum([energy * _dlf(terms) for terms, energy in meters], axis=0)
    return _decimals(total, MWH_PLACES + FACTOR_PLACES)


def _at_node(meters: Sequence[tuple[Terms, Sums]]) -> tuple[Decimal, ...]:
    total = np.sum([energy * (_dlf(terms) * _whole(terms.mlf)) for terms, energy in meters], axis=0)
    return _decimals(total, MWH_PLACES + 2 * FACTOR_PLACES)


def non_interval_load(
    units: Mapping[str, UnitEnergy], loads: Mapping[str, LoadEnergy]
) -> tuple[Decimal, ...]:
    served = ([-each for each in load.served_mwh] for load in loads.values())
    return _add(*(unit.sent_out_mwh for unit in units.values()), *served)


def _accumulated(
    day: date, roster: Roster, accumulation: Mapping[str, Usage], by_piece: bool
) -> Iterator[tuple[tuple[str, Period], Decimal, Decimal]]:
    """For a participant and a time: what was taken, times each DLF, and how much is estimated."""
    whole_day = day_start(day), day_end(day)
    numbers = roster.numbers_of(nmi_codes(list(accumulation))).tolist()
    meters = defaultdict(list)
    for number, usage in zip(numbers, accumulation.values(), strict=True):
        terms = roster.terms[number]
        for piece in usage.pieces:
            period = (piece.since, piece.until) if by_piece else whole_day
            energy = np.array([piece.taken, piece.estimated], object)
            meters[terms.participant, period].append((terms, energy))
    for key in sorted(meters):
        taken_mwh, estimated_mwh = _served(meters[key])
        yield key, taken_mwh, estimated_mwh


def seconds_in_intervals(day: date, period: Period) -> list[int]:
    since, until = period
    starts = (interval_start(day, each) for each in INTERVALS)
    return [max((min(until, e + INTERVAL) - max(since, e)) // SECOND, 0) for e in starts]


def _within(day: date, period: Period, profile: Sequence[Decimal]) -> Sequence[Decimal]:
    """The part of a day's profile that falls in a time; flat within it, if none is positive."""
    seconds = seconds_in_intervals(day, period)
    part = [load * each for load, each in zip(profile, seconds, strict=True)]
    return part if max(part) > 0 else list(map(Decimal, seconds))


def _by_terms(roster: Roster, parts: Iterable[tuple[Codes, Integers]]) -> dict[int, Sums]:
    """Rows summed by their NMIs' terms: in two halves of 32 bits, so that no sum can overflow."""
    sums: dict[int, Sums] = {}
    for nmis, rows in parts:
        numbers = roster.numbers_of(nmis)
        order = numbers.argsort()
        rows = rows[order]
        used, starts = np.unique(numbers[order], return_index=True)
        high, low = (np.add.reduceat(half, starts) for half in (rows >> 32, rows & 0xFFFF_FFFF))
        totals = (high.astype(object) << 32) + low.astype(object)
        for number, total in zip(used.tolist(), totals, strict=True):
            sums[number] = sums[number] + total if number in sums else total
    return sums


def _dlf(terms: Terms) -> int:
    return _whole(terms.applied_dlf)


def _whole(factor: Decimal) -> int:
    return int(factor.scaleb(FACTOR_PLACES))


def _zeros() -> Sums:
    return np.zeros(WINDOW, object)


def _decimals(sums: Sums, places: int) -> tuple[Decimal, ...]:
    return tuple(exact(each, places) for each in sums)


def _add(*series: Sequence[Decimal]) -> tuple[Decimal, ...]:
    return tuple(sum((each[i] for each in series), ZERO) for i in range(INTERVALS_PER_DAY))
