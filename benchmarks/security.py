"""What `largest-unit` and `combined-cycle` cost the demo's fleet, in dollars and in time.

    python -m benchmarks.security month DEMAND.csv --from 2024-01-01 --days 31
    python -m benchmarks.security solves DEMAND.csv --from 2024-01-01 --days 4

Each plays the demo twice, with the amendments and without. Times are CPU seconds.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from statistics import fmean
from time import process_time
from typing import Annotated
from unittest.mock import patch

import typer

import ntem_dispatch_engine.service as dispatch
import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_cli.demo import Setting, generators, registrar, settlement, system_control
from ntem_cli.demo.fleet import COMBINED_CYCLES, FLEET, SOUTH, STEAM
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send, play
from ntem_cli.storage import Scratch
from ntem_common.changes import Changes
from ntem_common.events.dispatch import Action, DispatchInstructed
from ntem_common.events.standing import ParameterSet
from ntem_common.market.money import ZERO
from ntem_common.market.rule_sets import RuleSetName
from ntem_common.market.time import day_end, interval_start
from ntem_common.runtime.views import book_on
from ntem_dispatch_engine.optimiser import scheduler
from ntem_dispatch_engine.rules.central.checker import Outcome
from ntem_dispatch_engine.rules.central.problem import Limits, Problem
from ntem_settlement.rules.running import variable_cost
from ntem_standing_data.commands.register import record

AMENDMENTS = ("largest-unit", "combined-cycle", "contracted-reserve")
SERVICES = ["standing-data", "offer-intake", "dispatch-engine"]
PLANT = {each.unit: each for each in FLEET}
ROUNDING_MW = 0.02

app = typer.Typer(add_completion=False)
From = Annotated[str, typer.Option("--from")]


@contextmanager
def played(setting: Setting, without: tuple[str, ...]) -> Iterator[Market]:
    """The demo, as far as its instructions."""
    off = Changes(parameters=tuple(ParameterSet(name=name, value=False) for name in without))
    cues = [*registrar.cues(setting), Cue(None, Send(standing.SERVICE, record, off))]
    cues += (*generators.cues(setting), *system_control.cues(setting))
    long_term = setting.rules is RuleSetName.NTEM
    if long_term:
        cues += (each for each in settlement.cues(setting) if isinstance(each.act, Send))
    with Market(Scratch(), system.services() if long_term else system.services(SERVICES)) as market:
        play(market, cues)
        market.advance_to(day_end(setting.span.last))
        market.drain()
        yield market


@app.command()
def month(demand: Path, first_day: From = "2024-01-01", days: int = 31) -> None:
    setting = Setting.of(days, RuleSetName.NTEM_TRANSITIONAL, demand, date.fromisoformat(first_day))
    costs = []
    for without in (AMENDMENTS, AMENDMENTS[:1], ()):
        with played(setting, without) as market:
            counts, cost = tally(market, setting)
        costs.append(cost)
        print(
            f"Without {', '.join(without) or 'nothing'}: ${cost:,.0f}, {dict(counts)}", flush=True
        )
    print(f"Security adds ${costs[-1] - costs[0]:,.0f}, or {costs[-1] / costs[0] - 1:.2%}")


def tally(market: Market, setting: Setting) -> tuple[Counter[str], float]:
    """Counts of intervals, and the cost of what was instructed, as submitted."""
    history, cost = market.history(dispatch.SERVICE), 0.0
    counts = Counter(intervals=0, insecure=0, reported=0, unreported=0, unserved=0)
    for day in setting.days:
        book = book_on(history, day)
        for issued in history.by_key(DispatchInstructed, day).values():
            active = book.active_at(interval_start(day, issued.interval))
            for order in issued.instructions:
                costs = active[order.unit].costs
                cost += float(variable_cost(costs, max(order.mw / 2, ZERO)))
                cost += float(costs.start_cost) * (order.action is Action.START)
            security, insecure = issued.system.security, lacking_mw(issued) > ROUNDING_MW
            reported = bool(security and security.shortfall_mw)
            counts.update(intervals=1, insecure=insecure, reported=reported)
            counts.update(unreported=insecure and not reported)
            counts.update(unserved=issued.system.unserved_mw > 0)
    return counts, cost


def lacking_mw(issued: DispatchInstructed) -> float:
    """Trips each unit and the line, from the instructions and the fleet's capacities alone."""
    line, orders = issued.system.line, [e for e in issued.instructions if e.action != Action.STOP]
    mw, flow = {each.unit: float(each.mw) for each in orders}, float(line.northward_mw)
    spare = {}
    for order in orders:
        plant = PLANT[order.unit]
        room = plant.base_mw + plant.sprint_mw - mw[order.unit]
        if order.stored_mwh is not None:
            spare[order.unit] = min(room, float(order.stored_mwh) * 4)
        elif plant.min_mw and plant.technology is not STEAM:
            spare[order.unit] = room
    allowed = 2 * (sum(PLANT[name].frame for name in mw) - 2) - 5

    def reserve(south: bool, but: str = "") -> float:
        return sum(r for n, r in spare.items() if n != but and (PLANT[n].zone is SOUTH) == south)

    margins = [reserve(False) + allowed - flow]
    for name, loss in mw.items():
        block = [n for n in PLANT if COMBINED_CYCLES.get(n, n) == COMBINED_CYCLES.get(name)]
        if block and name != (steam := block.pop()):
            ratio = PLANT[steam].base_mw / sum(PLANT[each].base_mw for each in block)
            loss += max(mw.get(steam, 0) - ratio * sum(mw.get(n, 0) for n in block if n != name), 0)
        south = PLANT[name].zone is SOUTH
        room = (
            float(line.limit_without_batteries_mw) + flow if south else float(line.limit_mw) - flow
        )
        margins.append(reserve(south, name) + min(reserve(not south), room) + allowed - loss)
    return -min(margins)


@app.command()
def solves(
    demand: Path,
    first_day: From = "2024-01-01",
    days: int = 4,
    rules: RuleSetName = RuleSetName.NTEM,
) -> None:
    """Each run at which a day joins the horizon, from its problem to its checked cost."""
    setting, means = Setting.of(days, rules, demand, date.fromisoformat(first_day)), []
    commit = scheduler.commit
    for without in (AMENDMENTS, ()):
        runs: dict[float, list[tuple[float, float]]] = {}

        def timed(problem: Problem, limits: Limits, runs: dict = runs) -> Outcome:
            started = process_time()
            outcome = commit(problem, limits)
            gap = 1 - outcome.bound / outcome.audit.cost()
            runs.setdefault(limits.gap, []).append((process_time() - started, gap))
            return outcome

        with patch.object(scheduler, "commit", timed), played(setting, without):
            pass
        for gap, found in sorted(runs.items()):
            seconds, gaps = zip(*found, strict=True)
            print(
                f"{'Without' if without else 'With'}, {len(found)} runs aiming at {gap:.1%}:"
                f" {fmean(seconds):.2f} s, proven within {fmean(gaps):.2%}",
                flush=True,
            )
        means.append(fmean(seconds for seconds, _ in runs[min(runs)]))
    print(f"The daily run takes {means[1] / means[0]:.2f} times as long")


if __name__ == "__main__":
    app()
