"""A thin layer over HiGHS, for writing constraints an array at a time."""

from collections.abc import Callable, Iterable, Sequence
from threading import Event
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from ..grid.arrays import Indices, Reals

Term = tuple[ArrayLike, Indices] | tuple[ArrayLike, Indices, Indices]
"""Coefficients and their columns; then their rows, unless there is one term to a row."""

CLOSE_ENOUGH = 1e-3

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-5,
    "mip_improving_solution_save": True,
    # On these models, restarts and the heuristics that solve sub-problems cost more than they save.
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Sum(NamedTuple):
    """A linear expression."""

    coefficients: ArrayLike
    columns: Indices

    @staticmethod
    def of(weighted: "Iterable[tuple[float, Sum]]") -> "Sum":
        terms = [
            (weight * _spread(each.coefficients, len(each.columns)), each.columns)
            for weight, each in weighted
        ]
        return Sum(*map(np.concatenate, zip(*terms, strict=True)))

    def at_most(self, programme: "Programme", most: float) -> int:
        return programme.require(
            1, [(self.coefficients, self.columns, 0 * self.columns)], most=most
        )


class Result(NamedTuple):
    """What one run of the solver found."""

    solutions: list[Reals]
    """Each better than the one before."""
    bound: float
    """No solution is lower. Infinite if there is none."""
    finished: bool


class Programme:
    """A mixed-integer programme. Setting `stop` ends a search that is under way."""

    def __init__(self, stop: Event | None = None) -> None:
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        if stop:
            self._highs.cbMipInterrupt.subscribe(lambda call: call.interrupt(stop.is_set()))

    @property
    def spent_s(self) -> float:
        return self._highs.getRunTime()

    def variables(
        self, count: int, least: ArrayLike, most: ArrayLike, whole: ArrayLike = False
    ) -> Indices:
        columns = self._highs.getNumCol() + np.arange(count)
        self._highs.addVars(count, _spread(least, count), _spread(most, count))
        kinds = np.broadcast_to(whole, count).astype(np.uint8)
        self._highs.changeColsIntegrality(count, columns.astype(np.int32), kinds)
        return columns

    def require(
        self, rows: int, terms: Sequence[Term], least: ArrayLike = -np.inf, most: ArrayLike = np.inf
    ) -> int:
        """Add `least <= sum of terms <= most`. Returns the first new row."""
        entries = [
            (
                _spread(term[0], len(term[1])),
                term[2] if len(term) == 3 else np.arange(rows),
                term[1],
            )
            for term in terms
        ]
        values, row_of, column_of = map(np.concatenate, zip(*entries, strict=True))
        matrix = coo_array((values, (row_of, column_of)), (rows, self._highs.getNumCol())).tocsr()
        matrix.eliminate_zeros()
        first = self._highs.getNumRow()
        bounds = _spread(least, rows), _spread(most, rows)
        self._highs.addRows(
            rows, *bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        return first

    def set_most(self, row: int, most: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, most)

    def minimise(self, objective: Sum, time_limit_s: float, relaxed: bool = False) -> Result:
        """If `relaxed`, no variable need be whole."""
        highs, count = self._highs, self._highs.getNumCol()
        costs = np.bincount(objective.columns, objective.coefficients, count)
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs)
        highs.setOptionValue("solve_relaxation", relaxed)
        # HiGHS times a linear programme from its own creation, and a mixed one from this run.
        highs.setOptionValue("time_limit", max(time_limit_s, 1e-3) + relaxed * self.spent_s)
        if not relaxed:
            highs.clearSolver()
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Result([], np.inf, finished=True)
        finished = status == highspy.HighsModelStatus.kOptimal
        if relaxed:
            best = [np.array(highs.getSolution().col_value)] if finished else []
            return Result(best, info.objective_function_value if finished else -np.inf, finished)
        solutions = [np.array(each.col_value) for each in highs.getSavedMipSolutions()[-3:-1]]
        if highs.getSolution().value_valid:
            solutions.append(np.array(highs.getSolution().col_value))
        return Result(solutions, info.mip_dual_bound, finished)

    def descend(
        self,
        objective: Sum,
        best: Callable[[], float],
        examine: Callable[[Reals, float], None],
        left_s: Callable[[], float],
    ) -> float:
        """A lower bound on `objective`, raised until it meets the `best` true value known.

        `examine` gets each solution and the bound. It keeps a true one, and cuts off a false one.
        """
        row, bound = objective.at_most(self, np.inf), -np.inf
        while bound < best() - CLOSE_ENOUGH and left_s() > 0:
            # Asking for better than is known prunes as an incumbent would.
            self.set_most(row, best() - CLOSE_ENOUGH)
            result = self.minimise(objective, left_s())
            bound = max(bound, result.bound)
            for solution in result.solutions:
                examine(solution, result.bound)
        self.set_most(row, np.inf)
        return min(bound, best())


def _spread(value: ArrayLike, count: int) -> Reals:
    return np.broadcast_to(value, count).astype(float)
