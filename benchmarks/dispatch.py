"""The dispatch engine against PyPSA, Egret and nempy, and the baseline forecast's error.

    python -m benchmarks.dispatch commitment [CASE.json...] --peers PYTHON --gap 0.005
    python -m benchmarks.dispatch interval --peers PYTHON
    python -m benchmarks.dispatch cases CASE.json... --gap 0.005
    python -m benchmarks.dispatch forecast DEMAND.csv

PYTHON is an interpreter that has `requirements-dispatch.txt` installed. Times are CPU seconds.
"""

import csv
import json
import signal
import subprocess
import sys
from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from random import Random
from statistics import fmean, geometric_mean, median
from time import process_time
from typing import Annotated

import typer

from benchmarks.dispatch_peers import Outcome
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.calendar import Calendar, public_holidays
from ntem_common.market.time import DAY, INTERVAL, days, in_darwin, trading_day
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_dispatch_engine.calculations.forecasts import HISTORY_DAYS
from ntem_dispatch_engine.formats import pglib
from ntem_dispatch_engine.optimiser import scheduler, solve
from ntem_dispatch_engine.optimiser.fleet import _figures
from ntem_dispatch_engine.rules import forecasts as baseline
from ntem_dispatch_engine.rules.central.contingencies import covers
from ntem_dispatch_engine.rules.central.problem import Cycle, Limits, Offer, Period, Problem, Unit
from ntem_dispatch_engine.rules.central.reports import security_of

ROOT = Path(__file__).parent.parent
GAP = 0.01

app = typer.Typer(add_completion=False)


def ours(path: Path, gap: float, seed: int = 0) -> Outcome:
    """From the file's bytes to a checked schedule."""
    started = process_time()
    problem = pglib.read_case(path.name, path.read_bytes()).problem()
    solved = solve.commit(problem, Limits(gap, seed=seed))
    cost = scheduler.checked(problem, solved.schedule).cost()
    return Outcome(process_time() - started, cost, solved.bound)


def ask(python: str, peer: str, **request: object) -> list | None:
    """A peer's answer; none if it ran out of CPU time."""
    command = [python, "-m", "benchmarks.dispatch_peers", peer]
    done = subprocess.run(
        command, input=json.dumps(request), capture_output=True, text=True, cwd=ROOT, check=False
    )
    if done.returncode in (-signal.SIGXCPU, 128 + signal.SIGXCPU):
        return None
    if done.returncode:
        sys.exit(f"{peer} failed:\n{done.stderr}")
    return json.loads(done.stdout.splitlines()[-1])


def shown(outcome: Outcome) -> str:
    gap = 1 - outcome.bound / outcome.cost
    return f"{outcome.cpu_seconds:.2f} s, ${outcome.cost:,.0f}, gap {gap:.2%}"


@app.command()
def commitment(
    paths: Annotated[list[Path] | None, typer.Argument()] = None,
    peers: str = sys.executable,
    gap: float = GAP,
    limit_seconds: float = 45,
    seeds: str = "0,1,2",
) -> None:
    """Time to a proven gap. The second peer is stopped once it is slower than the first.

    A peer that is stopped counts as having taken the time at which it was, which flatters it.
    PyPSA runs only on the Darwin-sized cases: it has no start costs by time off, nor their ramps.
    """
    ratios = []
    for seed in map(int, seeds.split(",")):
        for path in paths or sorted((ROOT / "examples" / "unit-commitment").glob("*.json")):
            own, fastest = ours(path, gap, seed), limit_seconds
            line = f"{path.stem}, seed {seed} | ntem {shown(own)}"
            options = {"mip_rel_gap": gap, "random_seed": seed, "threads": 1}
            request = {"path": str(path.resolve()), "highs_options": options}
            for peer in ("egret", "pypsa") if "x_ntem" in path.read_text() else ("egret",):
                found = ask(peers, peer, limit_seconds=fastest, **request)
                line += f" | {peer} {shown(Outcome(*found)) if found else f'over {fastest:.1f} s'}"
                fastest = min(fastest, found[0]) if found else fastest
            ratios.append(fastest / own.cpu_seconds)
            print(f"{line} | {ratios[-1]:.1f}x", flush=True)
    print(f"Against the faster peer: {geometric_mean(ratios):.1f}x, as a geometric mean")


@app.command()
def interval(peers: str = sys.executable, count: int = 40, units: int = 25) -> None:
    """One interval with the commitment fixed: ten bands a unit, new offers each time.

    Both solve it for energy alone, and then securely: with 25 MW of reserve, cover for the loss of
    each unit, and the last unit as steam that the two before it feed.
    """
    random = Random(1)
    intervals = [
        {
            "mw": round(random.uniform(2, 20) * units, 3),
            "offers": {
                f"U{unit}": [
                    (round(random.uniform(1, 5), 2), price / 100)
                    for price in sorted(random.sample(range(2000, 30000), 10))
                ]
                for unit in range(units)
            },
        }
        for _ in range(count)
    ]
    for security in (None, {"reserve_mw": 25, "steam_ratio": 0.25}):
        own = [_dispatched(each, security) for each in intervals]
        theirs = ask(peers, "nempy", intervals=intervals, security=security)
        same = sum(abs(a[1] - b[1]) < 0.005 for a, b in zip(own, theirs, strict=True))
        own_ms, their_ms = (1000 * median(seconds for seconds, _ in e) for e in (own, theirs))
        print(
            f"{'Secure' if security else 'Energy alone'}: ntem {own_ms:.1f} ms,"
            f" nempy {their_ms:.1f} ms, {their_ms / own_ms:.0f}x as medians."
            f" The same price in {same} of {count} intervals"
        )


def _dispatched(interval: dict, security: dict | None = None) -> tuple[float, float]:
    register = [
        UnitRegistered(
            unit=name,
            participant="G",
            zone="darwin",
            technology="gas",
            min_stable_mw=0,
            base_max_mw=50,
        )
        for name in interval["offers"]
    ]
    parameters = DispatchParameters(
        min_frame_units=0,
        regulating_reserve_mw=0,
        spinning_reserve_mw=security["reserve_mw"] if security else 0,
    )
    _figures.cache_clear()
    started = process_time()
    units = tuple(
        Unit(name, (Offer(0, sum(mw for mw, _ in bands), tuple(bands)),))
        for name, bands in interval["offers"].items()
    )
    problem = Problem(units, (Period(interval["mw"]),))
    if security:
        *_, first, second, steam = interval["offers"]
        cycle = Cycle(steam, (first, second), security["steam_ratio"], [0])
        cover = tuple(covers(register, parameters, False, [0], [cycle]))
        problem = replace(problem, equations=(cycle.equation,), cycles=(cycle,), covers=cover)
    audit = scheduler.dispatch(problem, {unit.name: [True] for unit in units}).audit
    security_of(audit, 0)
    return process_time() - started, audit.schedule.prices.darwin[0]


@app.command()
def cases(paths: list[Path], gap: float = GAP) -> None:
    for path in paths:
        print(f"{path.stem}: {shown(ours(path, gap))}", flush=True)


@app.command()
def forecast(demand: Path) -> None:
    """Mean absolute error on `interval_end,demand_mw`, knowing the days up to two before."""
    by_day = defaultdict(list)
    for row in csv.DictReader(demand.read_text().splitlines()):
        end = in_darwin(datetime.fromisoformat(row["interval_end"]))
        by_day[trading_day(end - INTERVAL)].append(Decimal(row["demand_mw"]))
    whole = {day: mw for day, mw in by_day.items() if len(mw) == 48 and min(mw) > 0}
    calendar = Calendar(frozenset(public_holidays(range(min(whole).year, max(whole).year + 1))))
    errors = defaultdict(list)
    for day, actual in whole.items():
        known = days(day - HISTORY_DAYS * DAY, day - 2 * DAY)
        past = {each: whole[each] for each in known if each in whole}
        if day - 7 * DAY in past:
            for name, expected in {
                "baseline": baseline.demand_mw(day, past, calendar.is_business_day),
                "latest day known": past[max(past)],
                "same day last week": past[day - 7 * DAY],
            }.items():
                errors[name] += (abs(e / a - 1) for e, a in zip(expected, actual, strict=True))
    for name, shares in errors.items():
        print(f"{name}: {fmean(shares):.2%} over {len(shares) // 48} days")


if __name__ == "__main__":
    app()
