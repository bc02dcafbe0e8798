"""The peers of `benchmarks.dispatch`, each run in a process of its own.

    python -m benchmarks.dispatch_peers PEER < request.json

Each is modelled as its own documentation suggests. Libraries are imported before the clock starts;
reading the case and building the model are timed. This module needs nothing from ntem.
"""

import json
import logging
import resource
import sys
import warnings
from math import ceil
from pathlib import Path
from time import process_time
from typing import NamedTuple


class Outcome(NamedTuple):
    cpu_seconds: float
    cost: float
    bound: float


def start_clock(limit_seconds: float) -> float:
    """The process is ended once it has used this much more CPU time."""
    logging.disable(logging.WARNING)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    limit = ceil(process_time() + limit_seconds)
    resource.setrlimit(resource.RLIMIT_CPU, (limit, limit + 1))
    return process_time()


def egret(path: str, highs_options: dict, limit_seconds: float) -> Outcome:
    """Egret's tight formulation, from its own pglib-uc parser."""
    import numpy as np

    np.float_, np.complex_ = np.float64, np.complex128  # Egret 0.6 predates NumPy 2.
    import pyomo.environ as pyomo
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.appsi.solvers import Highs

    started = start_clock(limit_seconds)
    model = create_tight_unit_commitment_model(
        create_ModelData(path), network_constraints="copperplate_power_flow"
    )
    if extra := json.loads(Path(path).read_text()).get("x_ntem"):
        model.security = pyomo.ConstraintList()
        for t, demand_mw in zip(model.TimePeriods, extra["katherine_demand"], strict=True):
            frames = sum(model.UnitOn[f"{name}_T", t] for name in extra["frame_units"])
            model.security.add(frames >= extra["min_frame_on"])
            south = sum(
                model.PowerGenerated[f"{name}_T", t]
                if f"{name}_T" in model.ThermalGenerators
                else model.NondispatchablePowerUsed[f"{name}_R", t]
                for name in extra["katherine_units"]
            )
            model.security.add((-extra["line_limit"], south - demand_mw, extra["line_limit"]))
    solver = Highs()
    solver.config.load_solution = False
    solver.highs_options = highs_options
    result = solver.solve(model)
    return Outcome(
        process_time() - started, result.best_feasible_objective, result.best_objective_bound
    )


def pypsa(path: str, highs_options: dict, limit_seconds: float) -> Outcome:
    """Committable generators at two buses, with cost segments and reserve added through linopy.

    It covers what the Darwin-sized cases use: one start cost a unit, and ramps that never bind.
    """
    import pandas as pd
    import pypsa as library

    started = start_clock(limit_seconds)
    case = json.loads(Path(path).read_text())
    extra, thermal = case["x_ntem"], case["thermal_generators"]
    network = library.Network()
    network.set_snapshots(range(case["time_periods"]))

    def series(values: list[float]) -> pd.Series:
        return pd.Series(values, network.snapshots)

    def bus(name: str) -> str:
        return "south" if name in extra["katherine_units"] else "north"

    network.add("Bus", ["north", "south"])
    network.add("Link", "line", bus0="south", bus1="north", p_nom=extra["line_limit"], p_min_pu=-1)
    south_mw = series(extra["katherine_demand"])
    network.add("Load", "south", bus="south", p_set=south_mw)
    network.add("Load", "north", bus="north", p_set=series(case["demand"]) - south_mw)
    for name, unit in case["renewable_generators"].items():
        limits = series(unit["power_output_maximum"])
        network.add("Generator", name, bus=bus(name), p_nom=1, p_max_pu=limits)

    points = [unit["piecewise_production"] for unit in thermal.values()]
    names = pd.Index(thermal, name="name")
    mw, cost = (pd.DataFrame([[p[k] for p in ps] for ps in points], names) for k in ("mw", "cost"))
    slope = cost.diff(axis=1) / mw.diff(axis=1)
    units = pd.DataFrame(thermal.values(), names)
    network.add(
        "Generator",
        names,
        bus=[bus(name) for name in names],
        committable=True,
        p_nom=units.power_output_maximum,
        p_min_pu=units.power_output_minimum / units.power_output_maximum,
        marginal_cost=slope[1],
        stand_by_cost=cost[0] - slope[1] * mw[0],
        start_up_cost=[each[0]["cost"] for each in units.startup],
        min_up_time=units.time_up_minimum,
        min_down_time=units.time_down_minimum,
        up_time_before=units.time_up_t0,
        down_time_before=units.time_down_t0,
    )
    model = network.optimize.create_model()
    on, output = model["Generator-status"], model["Generator-p"].sel(name=names)
    for k in mw.columns[1:-1]:
        above = model.add_variables(lower=0, coords=[network.snapshots, names], name=f"above {k}")
        model.add_constraints(above - output + on * mw[k].to_xarray() >= 0)
        model.objective += (above * (slope[k + 1] - slope[k]).to_xarray()).sum()
    headroom = (on * units.power_output_maximum.to_xarray() - output).sum("name")
    model.add_constraints(headroom >= series(case["reserves"]).to_xarray())
    model.add_constraints(on.sel(name=extra["frame_units"]).sum("name") >= extra["min_frame_on"])
    model.solve(solver_name="highs", io_api="direct", output_flag=False, **highs_options)
    info = model.solver_model.getInfo()
    return Outcome(process_time() - started, info.objective_function_value, info.mip_dual_bound)


def nempy(intervals: list[dict], security: dict | None = None) -> list[tuple[float, float]]:
    """The CPU seconds and the price of each interval, from its offers and demand."""
    import pandas as pd
    from nempy.markets import SpotMarket

    results = []
    for interval in intervals:
        started, offers = process_time(), interval["offers"]
        volumes, prices = (
            pd.DataFrame(
                {"unit": unit, **{str(number): band[part] for number, band in enumerate(bands, 1)}}
                for unit, bands in offers.items()
            )
            for part in (0, 1)
        )
        units = pd.DataFrame({"unit": list(offers), "region": "NT"})
        market = SpotMarket(market_regions=["NT"], unit_info=units)
        if security:
            _secure(market, volumes, prices, **security)
        else:
            market.set_unit_volume_bids(volumes)
            market.set_unit_price_bids(prices)
        market.set_demand_constraints(pd.DataFrame({"region": ["NT"], "demand": interval["mw"]}))
        market.dispatch()
        market.get_unit_dispatch()
        price = float(market.get_energy_prices().price[0])
        results.append((process_time() - started, price))
    return results


def _secure(market, volumes, prices, reserve_mw: float, steam_ratio: float) -> None:
    """Reserve is a raise service that shares each unit's capacity, and a loss is a constraint."""
    import pandas as pd

    *_, first, second, steam = names = list(volumes.unit)
    holders, capacity = names[:-1], volumes.drop(columns="unit").sum(axis=1)[:-1]
    reserve = pd.DataFrame({"unit": holders, "service": "raise_6s"})
    for bids, own, give in (
        (volumes, capacity, market.set_unit_volume_bids),
        (prices, 0.0, market.set_unit_price_bids),
    ):
        both = [bids.assign(service="energy"), reserve.assign(**{"1": own})]
        give(pd.concat(both, ignore_index=True).fillna(0.0))
    corners = dict.fromkeys(("enablement_min", "low_break_point", "high_break_point"), 0.0)
    trapezium = reserve.assign(max_availability=capacity, enablement_max=capacity, **corners)
    market.set_joint_capacity_constraints(trapezium)

    fed = {steam: -1.0, first: steam_ratio, second: steam_ratio}
    losses = {"standing": (None, {})} | {f"loss of {name}": (name, {name: -1.0}) for name in names}
    losses |= {f"steam of {name}": (name, fed | {name: -1.0}) for name in (first, second)}
    terms = [("steam", name, "energy", weight) for name, weight in fed.items()]
    for label, (lost, weights) in losses.items():
        terms += ((label, name, "energy", weight) for name, weight in weights.items())
        terms += ((label, name, "raise_6s", 1.0) for name in holders if name != lost)
    limits = dict.fromkeys(["steam", *losses], 0.0) | {"standing": float(reserve_mw)}
    market.set_generic_constraints(
        pd.DataFrame({"set": list(limits), "type": ">=", "rhs": list(limits.values())})
    )
    market.link_units_to_generic_constraints(
        pd.DataFrame(terms, columns=["set", "unit", "service", "coefficient"])
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    peer = {each.__name__: each for each in (egret, pypsa, nempy)}[sys.argv[1]]
    print("\n" + json.dumps(peer(**json.load(sys.stdin))))
