"""The rows that ramp rates add. A row that cannot bind is not made, so quick units cost nothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ntem_dispatch_engine.optimiser.fleet import UNLIMITED, Fleet, earlier
from ntem_dispatch_engine.optimiser.program import (
    ABSENT,
    Flags,
    Floats,
    Indices,
    Program,
    Terms,
    scaled,
)


@dataclass(frozen=True)
class Ramps:
    program: Program
    fleet: Fleet
    on: Indices
    start: Indices
    stop: Indices

    def cap(self, where: Flags, terms: Terms, width_mw: Floats, top_mw: Floats) -> None:
        """A slice of output is empty when off, and cut short after a start or before a stop."""
        fleet, capped = self.fleet, [*terms, (self.on, -width_mw)]
        if not fleet.slow.any():
            self.program.rows(where, capped, high=0)
            return

        def beyond(limit_mw: Floats) -> Floats:
            # A limit below the minimum load cuts more than there is, and so forbids the switch.
            cut: Floats = np.clip(top_mw - limit_mw, 0, width_mw + (limit_mw < fleet.floor_mw))
            return cut

        next_stop = earlier(self.stop, -1, ABSENT)
        after_start = beyond(fleet.start_mw)
        before_stop = beyond(earlier(fleet.stop_mw, -1, UNLIMITED))

        # Cuts may share a row if the minimum run keeps their switches from happening together.
        apart = self._sure_run > 1
        cuts: Terms = [
            (self.start, after_start),
            (next_stop, np.where(apart, before_stop, np.maximum(before_stop - after_start, 0))),
        ]
        for lag in range(1, min(int(self._sure_run.max()) - 1, fleet.shape[1])):
            climbing = beyond(earlier(fleet.start_mw, lag, UNLIMITED) + lag * fleet.ramp_up_mw)
            if not climbing.any():
                break
            cuts.append((earlier(self.start, lag, ABSENT), climbing * (self._sure_run > lag + 1)))
        self.program.rows(where, [*capped, *cuts], high=0)

        cuts = [(next_stop, before_stop), (self.start, np.maximum(after_start - before_stop, 0))]
        brief = where & ~apart & (after_start > 0) & (before_stop > 0)
        self.program.rows(brief, [*capped, *cuts], high=0)

    def limit_changes(self, output: Terms, spare: Indices) -> None:
        """From one period to the next. Reserve counts against the ramp up."""
        fleet, first = self.fleet, self.fleet.t == 0
        min_before_mw = earlier(fleet.min_mw, 1, fleet.min_mw[:, :1])
        stop_mw = np.minimum(fleet.stop_mw, min_before_mw + fleet.ramp_down_mw)
        # `cap` has dealt with stops, but for those at the start and those that the ramp limits.
        stop_limited = (stop_mw < fleet.max_before_mw) & (first | (stop_mw < fleet.stop_mw))
        fall_limited = fleet.fall_limited | (fleet.linked & stop_limited)
        if not (fleet.rise_limited | fall_limited).any():
            return
        before: Terms = [
            (earlier(columns, 1, ABSENT), earlier(np.broadcast_to(weights, columns.shape), 1, 0))
            for columns, weights in output
        ]
        rise, was_mw = [*output, *scaled(before, -1)], fleet.was_mw * first

        may_rise: Terms = [
            (self.on, fleet.ramp_up_mw),
            (self.start, np.minimum(fleet.start_mw, fleet.max_mw) - fleet.ramp_up_mw),
            (self.stop, -min_before_mw * ~first),
        ]
        excess: Terms = [*rise, (spare, 1), *scaled(may_rise, -1)]
        self.program.rows(fleet.rise_limited, excess, high=was_mw)

        down_mw = np.minimum(fleet.ramp_down_mw, fleet.max_before_mw - np.minimum(fleet.min_mw, 0))
        may_fall: Terms = [
            (self.on, down_mw),
            (self.start, -down_mw - fleet.floor_mw),
            (self.stop, np.minimum(stop_mw, fleet.max_before_mw)),
        ]
        self.program.rows(fall_limited, [*rise, *may_fall], low=was_mw)

    @cached_property
    def _sure_run(self) -> Floats:
        """Each unit's minimum run, if no outage or change of terms could cut it short; else 1."""
        fleet = self.fleet
        terms = np.array([fleet.max_mw, fleet.min_run, fleet.ramp_up_mw])
        steady = np.all(terms == terms[..., :1], axis=(0, 2))
        return np.where(steady[:, None], fleet.min_run, 1)
