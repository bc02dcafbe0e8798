"""A sparse linear program, built a block at a time and handed to HiGHS whole."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int64]
Terms = list[tuple[Indices, ArrayLike]]
"""Columns with their coefficients. Leading axes beyond the rows' own are summed."""

ABSENT = -1
"""The index of a column or row that was not made. It stands for zero."""


def _spread(values: ArrayLike, where: Flags, kind: type = float) -> NDArray[Any]:
    full: NDArray[Any] = np.empty(where.shape, kind)
    full[...] = values
    return full[where]


def _numbered(where: Flags, first: int) -> Indices:
    indices = np.full(where.shape, ABSENT)
    indices[where] = np.arange(first, first + np.count_nonzero(where))
    return indices


def scaled(terms: Terms, factor: ArrayLike) -> Terms:
    return [(columns, np.multiply(weights, factor)) for columns, weights in terms]


class Program:
    def __init__(self) -> None:
        self._columns: list[tuple[Floats, Floats, Floats]] = []
        self._rows: list[tuple[Floats, Floats]] = []
        self._entries: list[tuple[Indices, Indices, Floats]] = []
        self._width = self._height = 0

    def columns(
        self, where: Flags, cost: ArrayLike = 0.0, low: ArrayLike = 0.0, high: ArrayLike = np.inf
    ) -> Indices:
        indices = _numbered(where, self._width)
        self._columns.append((_spread(cost, where), _spread(low, where), _spread(high, where)))
        self._width += len(self._columns[-1][0])
        return indices

    def rows(
        self, where: Flags, terms: Terms, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> Indices:
        indices = _numbered(where, self._height)
        if where.any():
            self._rows.append((_spread(low, where), _spread(high, where)))
            self._height += len(self._rows[-1][0])
            self.add(indices, terms)
        return indices

    def add(self, rows: Indices, terms: Terms) -> None:
        for columns, weights in terms:
            kept = (rows != ABSENT) & (columns != ABSENT) & np.not_equal(weights, 0)
            if kept.any():
                row, column = _spread(rows, kept, np.int64), _spread(columns, kept, np.int64)
                self._entries.append((row, column, _spread(weights, kept)))

    def solver(self, **options: object) -> "Solver":
        cost, low, high = map(np.concatenate, zip(*self._columns, strict=True))
        row_low, row_high = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        cells, repeats = np.unique(columns * self._height + rows, return_inverse=True)
        solver = Solver(low, high, options)
        solver.highs.passModel(
            *(self._width, self._height, len(cells)),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(cost, low, high, row_low, row_high),
            np.searchsorted(cells, np.arange(self._width) * self._height),
            cells % self._height,
            np.bincount(repeats, weights),
            np.zeros(self._width, np.int32),
        )
        solver.blocks = self._blocks
        return solver

    @property
    def _blocks(self) -> tuple[int, int, int]:
        return len(self._columns), len(self._rows), len(self._entries)

    def extend(self, solver: "Solver") -> None:
        """Hand on the columns and rows made since. The solver keeps its basis."""
        old_columns, old_rows, old_entries = solver.blocks
        solver.blocks, nothing = self._blocks, np.zeros(0, np.int32)
        for cost, low, high in self._columns[old_columns:]:
            solver.highs.addCols(len(cost), cost, low, high, 0, nothing, nothing, np.zeros(0))
        row_low, row_high = map(np.concatenate, zip(*self._rows[old_rows:], strict=True))
        entries = zip(*self._entries[old_entries:], strict=True)
        rows, columns, weights = map(np.concatenate, entries)
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(self._height - len(row_low), self._height))
        solver.highs.addRows(
            len(row_low), row_low, row_high, len(rows), starts, columns[order], weights[order]
        )


@dataclass(frozen=True)
class Solution:
    objective: float
    values: Floats
    """By column, and then a zero, which `ABSENT` picks out. So too for the duals of rows."""
    duals: Floats

    def of(self, terms: Terms) -> Floats:
        """The terms' sum, by unit and period."""
        parts = [self.values[columns] * np.asarray(weights) for columns, weights in terms]
        total: Floats = np.sum([part.sum(0) if part.ndim > 2 else part for part in parts], axis=0)
        return total


class Solver:
    """HiGHS on one thread, so that the same program always takes the same path."""

    def __init__(self, low: Floats, high: Floats, options: dict[str, object]) -> None:
        self.low, self.high = low, high
        self.blocks = 0, 0, 0
        """How many blocks of columns, rows and entries it has been given."""
        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set(output_flag=False, threads=1, **options)

    def set(self, **options: object) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def bound(self, columns: Indices, low: ArrayLike, high: ArrayLike) -> None:
        made = columns != ABSENT
        self.highs.changeColsBounds(
            np.count_nonzero(made), columns[made], _spread(low, made), _spread(high, made)
        )

    def make_whole(self, blocks: Iterable[Indices]) -> None:
        for block in blocks:
            columns = block[block != ABSENT]
            self.highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    def start_from(self, columns: Indices, values: ArrayLike) -> None:
        made = columns != ABSENT
        self.highs.setSolution(np.count_nonzero(made), columns[made], _spread(values, made))

    def stop_when(self, enough: Callable[[float], bool]) -> None:
        """At each step of branch and bound, ask whether the best cost so far will do."""

        def ask(event: Any) -> None:
            event.interrupt(enough(event.data_out.mip_primal_bound))

        self.highs.cbMipInterrupt.subscribe(ask)

    def solve(self) -> Solution | None:
        if self.highs.run() == highspy.HighsStatus.kError:
            self.highs.resetGlobalScheduler(True)  # Another user may have sized its thread pool.
            self.highs.run()
        info = self.highs.getInfo()
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        found = self.highs.getSolution()
        values, duals = (np.array([*each, 0.0]) for each in (found.col_value, found.row_dual))
        return Solution(info.objective_function_value, values, duals)

    @property
    def optimal(self) -> bool:
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    @property
    def timed_out(self) -> bool:
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit)

    @property
    def status(self) -> str:
        return str(self.highs.modelStatusToString(self.highs.getModelStatus())).lower()

    @property
    def proven_bound(self) -> float:
        return float(self.highs.getInfo().mip_dual_bound)
