"""Starting fast-start units when they are needed, and stopping them at the first opportunity.

2020 paper, section 4, and section 6 for short runs, ties and the decommitment order.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal

from ntem_common.market.market_price import EVENING
from ntem_common.market.time import whole_intervals
from ntem_common.market.unit_offers import FastStart, SelfCommitment
from ntem_dispatch_engine.rules.merit_order.conditions import Conditions, OfferedUnit, Past, Policy
from ntem_dispatch_engine.rules.merit_order.lineup import Lineup

Need = Callable[[Lineup], Decimal | int]


@dataclass(frozen=True)
class Block:
    """Capacity that is committed as one: a fast-start unit, or any running unit's band 3."""

    plant: OfferedUnit
    price: Decimal
    band3: bool = False

    def added_to(self, lineup: Lineup) -> Lineup:
        if self.band3:
            return replace(lineup, band3=lineup.band3 | {self.plant.name})
        return lineup.starting(self.plant.name)

    def taken_from(self, lineup: Lineup) -> Lineup:
        if self.band3:
            return replace(lineup, band3=lineup.band3 - {self.plant.name})
        return lineup.stopping(self.plant.name)


def carried_into(conditions: Conditions, running: frozenset[str]) -> Lineup:
    """Every self-committed unit, with the fast-start units that are already running."""
    return Lineup(
        conditions,
        frozenset(
            name
            for name, plant in conditions.plants.items()
            if name in running or plant.must_run or isinstance(plant.terms, SelfCommitment)
        ),
    )


@dataclass(frozen=True)
class FastStarts:
    policy: Policy
    past: Past
    later: Sequence[Conditions] = ()
    """The rest of the day, to tell a short need from a long one."""

    def secured(self, lineup: Lineup) -> Lineup:
        """Security comes first: frame units, then capacity for the south and for the system."""
        lineup = self.meeting(lineup, lambda each: each.frames_short)
        lineup = self.meeting(lineup, lambda each: each.south_short_mw)
        return self.meeting(lineup, lambda each: each.short_mw)

    def meeting(self, lineup: Lineup, need: Need) -> Lineup:
        """Commit in merit order, skipping what would not help, until the need is met."""
        while need(lineup):
            short_run = self.policy.rules.short_run_commitment and self._passes(lineup, need)
            trials = (block.added_to(lineup) for block in self.merit_order(lineup, short_run))
            better = next((trial for trial in trials if need(trial) < need(lineup)), None)
            if better is None:
                break
            lineup = better
        return lineup

    def merit_order(self, lineup: Lineup, short_run: bool = False) -> list[Block]:
        """What could be committed next. A tie goes by the random day process."""
        blocks = [
            Block(plant, plant.terms.price(2, short_run))
            for name, plant in lineup.conditions.plants.items()
            if name not in lineup.on and self._can_start(plant, lineup.conditions)
        ]
        blocks += [
            Block(plant, plant.terms.band3_price, band3=True)
            for plant in lineup.plants
            if plant.terms.band3_mw and plant.name not in lineup.band3
        ]
        band3_last = self.policy.rules.short_run_commitment and not short_run
        return sorted(
            blocks,
            key=lambda block: (
                block.band3 and band3_last,
                block.price,
                self.policy.day_rank(block.plant),
                block.plant.name,
            ),
        )

    def _passes(self, lineup: Lineup, need: Need) -> bool:
        """Whether the need is gone within a short run. One that outlasts the day is long."""
        soon = self.later[: self.policy.short_run_intervals]
        return any(not need(carried_into(conditions, lineup.on)) for conditions in soon)

    def _can_start(self, plant: OfferedUnit, conditions: Conditions) -> bool:
        """It needs T1 + T2 to reach minimum load, and T4 before that if it has just run."""
        terms = plant.terms
        if not isinstance(terms, FastStart):
            return False
        if plant.name in self.past.running:
            return True
        to_start = terms.t1_minutes + terms.t2_minutes
        stopped = self.past.stopped.get(plant.name)
        rest = whole_intervals(terms.t4_minutes + to_start)
        rested = stopped is None or conditions.interval - stopped >= rest
        return rested and timedelta(minutes=to_start) <= conditions.notice

    def in_merit(self, lineup: Lineup) -> Lineup:
        """Replace a running unit that new offers, or a unit's return, have put out of merit."""
        while cheaper := next(self._replacements(lineup), None):
            lineup = cheaper
        return lineup

    def _replacements(self, lineup: Lineup) -> Iterator[Lineup]:
        """Only for a long run, and never by a unit that its decommitment order took off."""
        waiting = {
            block.plant.name: block.price
            for block in self.merit_order(lineup)
            if not block.band3 and not self._decommitted(block.plant)
        }
        for block in self.stopping_order(lineup):
            cheaper = {name for name, price in waiting.items() if price < block.price}
            if block.band3 or not cheaper:
                continue
            rest = block.taken_from(lineup)
            trial = self.secured(rest)
            if (
                trial.on != rest.on
                and trial.on - rest.on <= cheaper
                and trial.band3 <= lineup.band3
                and trial.as_secure_as(lineup)
                and trial.surplus_mw <= lineup.surplus_mw
                and not self._passes(rest, lambda each: each.short_mw + each.frames_short)
            ):
                yield trial

    def _decommitted(self, plant: OfferedUnit) -> bool:
        """Whether it is in a decommitment order, and has come off since 18:00."""
        listed = isinstance(plant.terms, FastStart) and plant.terms.decommitment_order
        return bool(listed) and self.past.stopped.get(plant.name) in EVENING

    def trimmed(self, lineup: Lineup) -> Lineup:
        """Take off, dearest first, whatever is not needed."""
        while block := next(self._unneeded(lineup), None):
            lineup = (self._first_in_order(lineup, block) or block).taken_from(lineup)
        return lineup

    def _unneeded(self, lineup: Lineup) -> Iterator[Block]:
        """Below a block that the system needs, only capacity that is shut in may come off."""
        below_margin = False
        for block in self.stopping_order(lineup):
            rest = block.taken_from(lineup)
            if rest.as_secure_as(lineup):
                if not below_margin or rest.spare_mw == lineup.spare_mw:
                    yield block
            elif (rest.frames_short, rest.south_short_mw) == (
                lineup.frames_short,
                lineup.south_short_mw,
            ):
                below_margin = True

    def stopping_order(self, lineup: Lineup) -> list[Block]:
        """Dearest first. In a tie priority stays on; from 2020, the first on is the first off."""
        interval = lineup.conditions.interval
        blocks = [
            Block(plant, plant.terms.price(2))
            for plant in lineup.plants
            if self._can_stop(plant, interval)
        ]
        blocks += [
            Block(plant, plant.terms.band3_price, band3=True)
            for plant in lineup.plants
            if plant.name in lineup.band3
        ]

        def turn(block: Block) -> tuple[int, int]:
            rank = self.policy.day_rank(block.plant)
            running = block.plant.name in self.past.running and not block.band3
            if self.policy.rules.shared_ties and running:
                return self.past.started[block.plant.name], rank
            return interval, -rank

        return sorted(blocks, key=lambda block: (-block.price, turn(block), block.plant.name))

    def _can_stop(self, plant: OfferedUnit, interval: int) -> bool:
        """A run lasts at least T2 + T4."""
        terms = plant.terms
        if plant.must_run or not isinstance(terms, FastStart):
            return False
        if plant.name not in self.past.running:
            return True
        least = whole_intervals(terms.t2_minutes + terms.t4_minutes)
        return interval - self.past.started[plant.name] >= least

    def _first_in_order(self, lineup: Lineup, selected: Block) -> Block | None:
        """After 18:00 the selected unit's owner may have another come off ahead of it.

        Each unit in the order comes off once, and one that security needs is passed over.
        """
        evening = lineup.conditions.interval in EVENING
        if not (self.policy.rules.decommitment_order and evening) or selected.band3:
            return None
        listed = {
            terms.decommitment_order: block
            for block in self.stopping_order(lineup)
            if block.plant.owner == selected.plant.owner and not block.band3
            if isinstance(terms := block.plant.terms, FastStart) and terms.decommitment_order
            if block.plant.name in self.past.running
            and not self._decommitted(block.plant)
            and block.taken_from(lineup).as_secure_as(lineup)
        }
        return listed[min(listed)] if listed else None
