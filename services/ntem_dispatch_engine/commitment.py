"""Least-cost commitment in HiGHS: relax, fix what the relaxation leaves whole, solve the rest."""

from collections.abc import Iterable

import highspy
import numpy as np

from ntem_dispatch_engine.problem import HOURS, VIOLATION_DOLLARS_PER_MWH, Problem, Schedule, Unit

GAP = 0.005
MAX_NODES = 200
INFINITY = float("inf")

Terms = list[tuple[int, float]]


class _Model:
    def __init__(self) -> None:
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for option, value in {"output_flag": False, "threads": 1}.items():
            self.highs.setOptionValue(option, value)

    def variable(self, cost: float, high: float = INFINITY, low: float = 0.0) -> int:
        self.highs.addCol(cost, low, high, 0, np.empty(0, np.int32), np.empty(0))
        return self.highs.getNumCol() - 1

    def row(self, terms: Terms, low: float = -INFINITY, high: float = INFINITY) -> None:
        columns = np.array([column for column, _ in terms], np.int32)
        self.highs.addRow(low, high, len(terms), columns, np.array([v for _, v in terms]))

    def violation(self, kind: str, sign: float = 1.0) -> tuple[int, float]:
        return self.variable(VIOLATION_DOLLARS_PER_MWH[kind] * HOURS), sign

    def solve(self) -> list[float]:
        self.highs.run()
        return list(self.highs.getSolution().col_value)


def commit(problem: Problem) -> Schedule:
    model = _Model()
    on, output = {}, {}
    for unit in problem.units:
        on[unit.name], output[unit.name] = _add_unit(model, unit)
    for t, (darwin_mw, south_mw) in enumerate(
        zip(problem.darwin_mw, problem.south_mw, strict=True)
    ):
        northward = model.variable(0.0, problem.line_limit_mw, -problem.line_limit_mw)
        for south, demand_mw, sign in ((False, darwin_mw, 1.0), (True, south_mw, -1.0)):
            supply = _sum(output[u.name][t] for u in problem.units if u.south == south)
            slack = [model.violation("energy"), model.violation("energy", -1.0)]
            model.row([*supply, (northward, sign), *slack], demand_mw, demand_mw)
        headroom = _sum(
            [
                (on[u.name][t], u.offers[t].max_mw - u.offers[t].min_mw),
                *((column, -1.0) for column, _ in output[u.name][t][1:]),
            ]
            for u in problem.units
            if u.holds_reserve
        )
        model.row([*headroom, model.violation("reserve")], low=problem.reserve_mw)
        frames = [(on[u.name][t], 1.0) for u in problem.units if u.frame]
        model.row([*frames, model.violation("frame")], low=problem.min_frame_units)
    values = _solve(model, on.values())
    return Schedule(
        on={name: [values[column] > 0.5 for column in columns] for name, columns in on.items()},
        mw={
            name: [sum(values[column] * size for column, size in terms) for terms in periods]
            for name, periods in output.items()
        },
    )


def _add_unit(model: _Model, unit: Unit) -> tuple[list[int], list[Terms]]:
    on: list[int] = []
    starts: list[int] = []
    output: list[Terms] = []
    for t, offer in enumerate(unit.offers):
        can_run = offer.max_mw > 0 and (unit.on_for != 0 or t >= unit.start_delay)
        must_run = can_run and bool(unit.on_for) and (unit.on_for or 0) + t < unit.min_run
        on.append(model.variable(offer.running_cost(offer.min_mw), can_run, must_run))
        starts.append(model.variable(offer.start_cost, t >= unit.start_delay))
        if t or unit.on_for == 0:
            model.row([(starts[t], 1.0), (on[t], -1.0), *([(on[t - 1], 1.0)] if t else [])], low=0)
        if can_run:
            recent = [(start, 1.0) for start in starts[-unit.min_run :]]
            model.row([*recent, (on[t], -1.0)], high=0)
        output.append([(on[t], offer.min_mw)])
        for width, cost in offer.between(offer.min_mw, offer.max_mw):
            band = model.variable(cost * HOURS, width)
            model.row([(band, 1.0), (on[t], -width)], high=0)
            output[t].append((band, 1.0))
    return on, output


def _solve(model: _Model, commitments: Iterable[list[int]]) -> list[float]:
    relaxed = model.solve()
    for columns in commitments:
        for t, column in enumerate(columns):
            model.highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
            if all(relaxed[near] > 1 - 1e-6 for near in columns[max(t - 2, 0) : t + 3]):
                model.highs.changeColBounds(column, 1, 1)
    model.highs.setOptionValue("mip_rel_gap", GAP)
    model.highs.setOptionValue("mip_max_nodes", MAX_NODES)
    return model.solve()


def _sum(parts: Iterable[Terms]) -> Terms:
    return [term for part in parts for term in part]
