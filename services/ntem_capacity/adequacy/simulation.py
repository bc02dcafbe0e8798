"""The chronological study, which storage needs: seeded histories of failure and repair."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

from ntem_capacity.adequacy.system import WATTS_PER_MW, Facility, Floats, Risk, System, Watts
from ntem_common.events.standing import Technology

Indices = NDArray[np.intp]

BATCH_PERIODS = 2_000_000
"""Trials are run in batches of about this many periods in all, which bounds memory."""


@dataclass(frozen=True, eq=False)
class Trials:
    """A batch of histories, laid end to end. Every question is put to the same failures."""

    system: System
    spare: Watts
    """Firm capacity in service, less net load."""
    in_service: dict[str, NDArray[np.bool_]]
    """For each store."""

    @classmethod
    def draw(cls, system: System, count: int, seed: int, batch: int = 0) -> "Trials":
        def capacity_out(units: Sequence[Facility]) -> Watts:
            changes = np.zeros(count * len(system.net_load) + 1, np.int64)
            for unit in units:
                fails, returns = _forced_outages(unit, system, count, f"{seed} {batch} {unit.unit}")
                np.add.at(changes, fails, unit.watts)
                np.add.at(changes, returns, -unit.watts)
            return changes[:-1].cumsum()

        installed = sum(unit.watts for unit in system.firm)
        spare = np.tile(installed - system.net_load, count) - capacity_out(system.firm)
        return cls(system, spare, {each.unit: capacity_out([each]) == 0 for each in system.stores})

    def losses(self, stores: Sequence[Facility], extra_load: int = 0) -> tuple[Indices, Floats]:
        """The periods in which load is lost, and the watts lost in each.

        Stores start full, meet any shortage and recharge from any surplus. Nothing happens while
        they are full and supply is enough, so each trial skips to its next shortage.
        """
        short = np.flatnonzero(self.spare < extra_load)
        if not stores or not len(short):
            return short, (extra_load - self.spare[short]).astype(np.float64)
        periods, hours = len(self.system.net_load), self.system.period_hours
        periods_a_day = max(round(24 / hours), 1)
        shortages = np.append(short, len(self.spare))
        full = np.array([[each.energy_mwh * WATTS_PER_MW / hours] for each in stores]).round()
        at = np.arange(0, len(self.spare), periods)
        ends, held = at + periods, np.repeat(full, len(at), axis=1)
        lost_at, lost = [], []
        while len(at):
            at = np.where((held == full).all(axis=0), shortages[shortages.searchsorted(at)], at)
            running = at < ends
            at, ends, held = at[running], ends[running], held[:, running]
            spare = (self.spare[at] - extra_load).astype(np.float64)
            for store, level, brim in zip(stores, held, full, strict=True):
                power = store.watts * self.in_service[store.unit][at]
                if store.technology is Technology.DEMAND_RESPONSE:
                    level[at % periods % periods_a_day == 0] = brim
                else:
                    taken = np.minimum(spare.clip(0, power), (brim - level) / store.efficiency)
                    level[:] = np.minimum(np.rint(level + taken * store.efficiency), brim)
                    spare -= taken
                given = np.minimum((-spare).clip(0, power), level)
                level -= given
                spare += given
            lost_at.append(at[spare < 0])
            lost.append(-spare[spare < 0])
            at = at + 1
        return np.concatenate(lost_at), np.concatenate(lost)


def batches(system: System, trials: int, seed: int) -> Iterator[Trials]:
    size = max(BATCH_PERIODS // len(system.net_load), 1)
    for batch, first in enumerate(range(0, trials, size)):
        yield Trials.draw(system, min(size, trials - first), seed, batch)


def simulated_risk(system: System, trials: int, seed: int) -> Risk:
    """The mean of at least two trials, with its standard error."""
    periods, hours = len(system.net_load), system.period_hours
    by_period = np.zeros(periods)
    lost_hours, lost_mwh = [], []
    for batch in batches(system, trials, seed):
        at, watts = batch.losses(system.stores)
        count = len(batch.spare) // periods
        by_period += np.bincount(at % periods, minlength=periods) * hours / trials
        lost_hours.append(np.bincount(at // periods, minlength=count) * hours)
        lost_mwh.append(np.bincount(at // periods, watts, count) * hours / WATTS_PER_MW)
    samples = np.array([np.concatenate(lost_hours), np.concatenate(lost_mwh)])
    mean, error = samples.mean(axis=1), samples.std(axis=1, ddof=1) / np.sqrt(trials)
    return Risk(float(mean[0]), float(mean[1]), by_period, float(error[0]), float(error[1]))


def _forced_outages(
    unit: Facility, system: System, trials: int, seed: str
) -> tuple[Indices, Indices]:
    """The periods in which a unit fails, and in which it returns.

    It is a two-state Markov chain that starts in its steady state, so its chance of being out in
    any period is its forced outage rate. One long chain, cut into trials, would tie them together.
    """
    periods, rate = len(system.net_load), unit.forced_outage_rate
    offsets = np.arange(trials)[:, None] * periods
    if rate in (0, 1):
        return offsets.ravel(), offsets.ravel() + int(rate) * periods
    repair = min(system.period_hours / unit.repair_hours, (1 - rate) / rate, 1.0)
    failure = min(repair * rate / (1 - rate), 1.0)
    stream = np.random.PCG64(int.from_bytes(sha256(seed.encode()).digest()))
    cycles = int(periods * repair * rate * 1.2) + 4

    def spells(chance_of_ending: float) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            lengths = np.log(_uniform(stream, trials, cycles)) / np.log1p(-chance_of_ending)
        whole: Floats = np.floor(lengths.clip(max=periods)) + 1
        return whole

    edges = np.zeros((trials, 1))
    while edges[:, -1].min() < periods:
        lengths = np.stack([spells(failure), spells(repair)], axis=2).reshape(trials, -1)
        if edges.shape[1] == 1:
            lengths[:, :1] *= _uniform(stream, trials, 1) >= rate
        edges = np.hstack([edges, edges[:, -1:] + lengths.cumsum(axis=1)])
    at = edges.clip(max=periods).astype(np.intp) + offsets
    return at[:, 1::2].ravel(), at[:, 2::2].ravel()


def _uniform(stream: np.random.PCG64, rows: int, columns: int) -> Floats:
    """Between 0 and 1, from raw bits: numpy keeps those the same in every release."""
    return ((stream.random_raw((rows, columns)) >> np.uint64(12)) + 0.5) / 2.0**52
