"""The margin that a unit gives up to hold reserve (Functional Specification 4.3.1).

A provider is to be indifferent between energy and reserve.

For a unit that is dispatched for energy, the MW that count are those enabled beyond its contracts.
For one held for `reserve`, they are all that are enabled, and its enablement payments are deducted.
If that output was set by hand, they are all up to its capacity, unless it was started for reserve
that day. They must lie above its metered and its instructed output, so falling short earns nothing.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ntem_common.events.dispatch import Reason
from ntem_common.events.settlement import Charge
from ntem_common.market.costs import Costs
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents, mwh
from ntem_settlement.rules.make_whole import LINES
from ntem_settlement.rules.running import Running
from ntem_settlement.rules.sharing import money, plain


@dataclass(frozen=True)
class Room:
    """A unit's room for more output in one interval."""

    capacity_mw: Decimal
    instructed_mw: Decimal = ZERO
    enabled_mw: Decimal | None = None
    """For raise reserve and regulation; none where System Control set its output by hand."""
    contracted_mw: Decimal = ZERO
    """The part of that which its contracts pay for."""
    enablement_paid: Decimal = ZERO


class HeldBack(NamedTuple):
    """The MW that a unit kept as reserve in one interval."""

    from_mw: Decimal
    to_mw: Decimal
    enablement_paid: Decimal


def held_back(unit: Running, rooms: Mapping[int, Room]) -> Iterator[tuple[int, HeldBack]]:
    """Contracted MW count only where the unit is logged as held for reserve."""
    for interval in sorted(rooms.keys() & unit.sent_out_mwh.keys() & unit.costs.keys()):
        room, reason = rooms[interval], unit.held_for.get(interval, Reason.ENERGY)
        if reason is Reason.RESERVE and room.enabled_mw is not None:
            width_mw = room.enabled_mw
        elif reason is Reason.RESERVE and Reason.RESERVE not in unit.started_for.values():
            width_mw = room.capacity_mw  # A unit that was started for reserve is held on, not down.
        elif reason is Reason.ENERGY and room.enabled_mw:
            width_mw = max(room.enabled_mw - room.contracted_mw, ZERO)
        else:
            continue
        # Falling short of its instruction gives a unit no more to claim.
        from_mw = max(unit.sent_out_mwh[interval] / HOURS_PER_INTERVAL, room.instructed_mw)
        paid = room.enablement_paid if reason is Reason.RESERVE else ZERO
        yield interval, HeldBack(from_mw, min(from_mw + width_mw, room.capacity_mw), paid)


def forgone_margin(
    unit: Running, rooms: Mapping[int, Room], prices: Mapping[int, Decimal], account: str
) -> Iterator[Charge]:
    """What the reserve would have earned as energy, less its cost and its enablement."""
    margin = paid = energy_mwh = ZERO
    for interval, held in held_back(unit, rooms):
        price = prices[interval] * unit.at_node_mwh[interval] / unit.sent_out_mwh[interval]
        lost = list(_in_the_money(unit.costs[interval], held.from_mw, held.to_mw, price))
        dollars = sum((each_mwh * gain for each_mwh, gain in lost), ZERO)
        energy_mwh += sum(each_mwh for each_mwh, _ in lost)
        margin += dollars
        paid += min(held.enablement_paid, dollars)
    if amount := cents(margin) - cents(paid):
        line, clause = LINES[Reason.RESERVE]
        yield Charge(
            participant=unit.participant,
            line=line,
            account=account,
            amount=amount,
            clause=clause,
            working=f"{unit.unit}: {money(cents(margin))} of margin on {plain(mwh(energy_mwh))} MWh"
            f" held in reserve - {money(cents(paid))} paid for its enablement",
        )


def _in_the_money(
    costs: Costs, from_mw: Decimal, to_mw: Decimal, price: Decimal
) -> Iterator[tuple[Decimal, Decimal]]:
    """MWh, and the margin on each.

    No band counts as cheaper than nothing, or than one below it. Band 1 aside: it bears the cost of
    being on at all.
    """
    bottom_mw = least = ZERO
    for number, band in enumerate(costs.bands, 1):
        cost = max(least, band.cost)
        least = cost if band.mw and number > 1 else least
        width_mw = min(bottom_mw + band.mw, to_mw) - max(bottom_mw, from_mw)
        if width_mw > 0 and price > cost:
            yield width_mw * HOURS_PER_INTERVAL, price - cost
        bottom_mw += band.mw
