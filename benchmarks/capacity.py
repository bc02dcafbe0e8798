"""The exact study beside assetra's 1,000 trials, on the IEEE Reliability Test System of 1979.

Each is timed in CPU seconds, from figures in memory to loss-of-load hours and unserved energy.
"""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time

import numpy as np
import xarray as xr
from assetra.metrics import ExpectedUnservedEnergy, LossOfLoadHours
from assetra.simulation import ProbabilisticSimulation
from assetra.system import EnergySystemBuilder
from assetra.units import DemandUnit, StochasticUnit

from ntem_capacity.adequacy.convolution import exact_risk
from ntem_capacity.adequacy.simulation import simulated_risk
from ntem_capacity.adequacy.system import System
from ntem_capacity.formats.adequacy_files import read_load, read_units

EXAMPLES = Path(__file__).parent.parent / "examples" / "adequacy"
TRIALS = 1000
TARGET = 100

Figures = tuple[float, float]


def exact(system: System) -> Figures:
    risk = exact_risk(system.having(system.facilities))  # A copy, so that nothing is cached.
    return risk.loss_of_load_hours, risk.unserved_mwh


def simulated(system: System) -> Figures:
    risk = simulated_risk(system.having(system.facilities), TRIALS, seed=1)
    return risk.loss_of_load_hours, risk.unserved_mwh


def assetra(system: System) -> Figures:
    hours = xr.date_range("2001-01-01", periods=len(system.demand_mw), freq="h")

    def hourly(values: object) -> xr.DataArray:
        return xr.DataArray(np.full(len(hours), values), coords={"time": hours})

    builder = EnergySystemBuilder()
    builder.add_unit(DemandUnit(id=0, hourly_demand=hourly(system.demand_mw)))
    for number, unit in enumerate(system.facilities, 1):
        capacity, outage_rate = hourly(unit.capacity_mw), hourly(unit.forced_outage_rate)
        builder.add_unit(StochasticUnit(number, unit.capacity_mw, capacity, outage_rate))
    simulation = ProbabilisticSimulation(hours[0], hours[-1], TRIALS)
    simulation.assign_energy_system(builder.build())
    simulation.run()
    return LossOfLoadHours(simulation).evaluate(), ExpectedUnservedEnergy(simulation).evaluate()


def measure(name: str, study: Callable[[], Figures], runs: int) -> float:
    seconds = []
    for _ in range(runs):
        began = process_time()
        hours, unserved_mwh = study()
        seconds.append(process_time() - began)
    print(f"{name:<24}{median(seconds):>10.5f} s{hours:>10.5f} hours{unserved_mwh:>10.1f} MWh")
    return median(seconds)


def main() -> None:
    warnings.filterwarnings("ignore", "Converting non-nanosecond")
    units, load = (EXAMPLES / f"rts-79-{name}.csv" for name in ("units", "load"))
    facilities = read_units(units.name, units.read_bytes())
    system = read_load(load.name, load.read_bytes()).served_by(facilities)
    peer = measure("assetra, 1,000 trials", partial(assetra, system), 3)
    own = measure("ntem, 1,000 trials", partial(simulated, system), 5)
    best = measure("ntem, exact", partial(exact, system), 101)
    verdict = "met" if peer / best >= TARGET else "missed"
    print(f"The simulation is {peer / own:,.0f}x as fast as assetra's.")
    print(f"The exact study is {peer / best:,.0f}x as fast; the target of {TARGET}x is {verdict}.")


if __name__ == "__main__":
    main()
