"""The dispatch engine against PyPSA, Egret and nempy, and the baseline forecast's error.

    python -m benchmarks.dispatch commitment --peers PYTHON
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
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from random import Random
from statistics import fmean, geometric_mean, median
from time import process_time

import typer

from benchmarks.dispatch_peers import Outcome
from ntem_common.market.calendar import Calendar, public_holidays
from ntem_common.market.time import DAY, INTERVAL, days, in_darwin, trading_day
from ntem_dispatch_engine import formats
from ntem_dispatch_engine.calculations.forecasts import HISTORY_DAYS
from ntem_dispatch_engine.optimiser import scheduler, solve
from ntem_dispatch_engine.rules import forecasts as baseline
from ntem_dispatch_engine.rules.central.problem import Limits, Offer, Period, Problem, Unit

ROOT = Path(__file__).parent.parent
GAP = 0.01

app = typer.Typer(add_completion=False)


def ours(path: Path, gap: float, seed: int = 0) -> Outcome:
    """From the file's bytes to a checked schedule."""
    started = process_time()
    problem = formats.read_case(path.name, path.read_bytes()).problem()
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
    peers: str = sys.executable, limit_seconds: float = 45, seeds: str = "0,1,2"
) -> None:
    """Time to a proven 1% gap. The second peer is stopped once it is slower than the first.

    A peer that is stopped counts as having taken the time at which it was, which flatters it.
    """
    ratios = []
    for seed in map(int, seeds.split(",")):
        for path in sorted((ROOT / "examples" / "unit-commitment").glob("*.json")):
            own, fastest = ours(path, GAP, seed), limit_seconds
            line = f"{path.stem}, seed {seed} | ntem {shown(own)}"
            options = {"mip_rel_gap": GAP, "random_seed": seed, "threads": 1}
            for peer in ("egret", "pypsa"):
                found = ask(
                    peers, peer, path=str(path), highs_options=options, limit_seconds=fastest
                )
                line += f" | {peer} {shown(Outcome(*found)) if found else f'over {fastest:.1f} s'}"
                fastest = min(fastest, found[0]) if found else fastest
            ratios.append(fastest / own.cpu_seconds)
            print(f"{line} | {ratios[-1]:.0f}x", flush=True)
    print(f"Against the faster peer: {geometric_mean(ratios):.0f}x, as a geometric mean")


@app.command()
def interval(peers: str = sys.executable, count: int = 40, units: int = 25) -> None:
    """One interval with the commitment fixed: ten bands a unit, new offers each time."""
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
    own, theirs = list(map(_dispatched, intervals)), ask(peers, "nempy", intervals=intervals)
    same = sum(abs(a[1] - b[1]) < 0.005 for a, b in zip(own, theirs, strict=True))
    own_ms, their_ms = (1000 * median(seconds for seconds, _ in each) for each in (own, theirs))
    print(f"Median: ntem {own_ms:.1f} ms, nempy {their_ms:.1f} ms, {their_ms / own_ms:.0f}x")
    print(f"The same price in {same} of {count} intervals")


def _dispatched(interval: dict) -> tuple[float, float]:
    started = process_time()
    units = tuple(
        Unit(name, (Offer(0, sum(mw for mw, _ in bands), tuple(bands)),))
        for name, bands in interval["offers"].items()
    )
    problem = Problem(units, (Period(interval["mw"]),))
    outcome = scheduler.dispatch(problem, {unit.name: [True] for unit in units})
    return process_time() - started, outcome.audit.schedule.prices.darwin[0]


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
