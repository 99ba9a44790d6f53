"""The reconfiguration problem, as every method is given it.

A *state* is a mask of closed branches in which one branch stands for each group of parallels.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import reduce
from typing import NamedTuple, Protocol

import numpy as np

from ...grid.arrays import Indices, Mask, Phasors, Reals
from ...grid.flow.limits import Limits
from ...grid.flow.solving import Flow, solve
from ...grid.protection.reach import shortfalls
from ...grid.solvers.choosing import solve_many
from ...grid.solvers.sweep import SOLVED
from ...grid.topology import Tree
from ..planner.orders import order_towards
from ..restoration.plans import Order
from ..restoration.problem import Problem
from ..strategies.edges import FORBIDDEN, Edges

Solver = Callable[..., tuple[Indices, Reals, Reals, Reals]]
"""A method's own power flow for plain circuits. Takes and gives what `sweep.solve_many` does."""

BEYOND_LIMITS = 1e12
_COLLAPSE = 1e6
_MOST_CELLS = 2_000_000


class Period(NamedTuple):
    """A stretch of time with steady load and generation, by bus."""

    hours: float
    load_kva: Phasors
    generation_kva: Phasors


class Marks(NamedTuple):
    """By state."""

    cost_kw: Reals
    """Mean losses, and the price of the switching."""
    breach: Reals
    """The sum of what is beyond limits: in pu, in shares of ampacity, and in operations."""

    @property
    def objective(self) -> Reals:
        """Lower is better, and any state within limits beats any that is not."""
        return np.where(self.breach > 0, BEYOND_LIMITS * (1 + self.breach), self.cost_kw)


class Found(NamedTuple):
    """A method's answer: by branch, whether it is closed."""

    state: Mask
    bound_kw: float | None = None
    """No state within limits has a lower cost."""


class Method(Protocol):
    """A search for the state with the least losses."""

    def search(self, task: "Task") -> Found: ...


class Task:
    """Least mean losses over `periods`. Limits hold in each, and at the problem's own load.

    Unless it is `strict`, what the normal state breaks may stay broken, but get no worse.
    """

    def __init__(
        self, problem: Problem, periods: Sequence[Period], strict: bool, operation_kwh: float = 0.0
    ) -> None:
        self.circuit = circuit = problem.circuit
        self.rng = np.random.default_rng(problem.seed)
        self.periods = _with_planned_load(problem, periods)
        self._planned = next(each for each in self.periods if _is_planned(problem, each))
        self.hours = sum(period.hours for period in periods)
        self.shares: Reals = np.array([period.hours / self.hours for period in self.periods])
        powers = np.tensordot(self.shares, [period[1:] for period in self.periods], 1)
        self.mean = Period(self.hours, *powers)
        self.live: Mask = problem.start_flow.live
        self.problem = copy(problem)
        self.problem.protected = self.live
        self._set_limits(strict)

        self.edges = edges = Edges(self.problem)
        self._roots = np.flatnonzero(edges.source_pu)
        self._edge_of = np.arange(circuit.branch_count)
        """By branch: the edge that it stands for."""
        usable = self.live[circuit.from_bus] & self.live[circuit.to_bus]
        for group in circuit.parallel_groups:
            present = np.flatnonzero(edges.closed & (edges.pair == group[0]))
            edge = present[0] if len(present) else min(group, key=edges.operations.__getitem__)
            usable[np.setdiff1d(group, leader := edges.members(edge)[0])] = False
            self._edge_of[leader] = edge
        self.start: Mask = edges.closed[self._edge_of] & usable
        self.operations: Indices = self._to_move(edges.operations_to_open, edges.operations)
        """By branch: how many it takes to move it from the start."""
        self.free: Mask = usable & (self.operations < FORBIDDEN)
        self.operation_kw = operation_kwh / self.hours
        self.price_kw: Reals = self.operation_kw * self._to_move(edges.cost_to_open, edges.cost)
        edges.operations[~self._as_edges(self.start | self.free)] = FORBIDDEN

        self.flows = 0
        """How many power flows have been solved."""
        self.best, self.best_objective = self.start, np.inf
        """Of all the states that have been judged."""
        self.start_objective = self.objective(self.start)
        self.flows = 0

    @property
    def z_pu(self) -> Phasors:
        return self.edges.wiring.z_pu[self._edge_of]

    @property
    def i_max_pu(self) -> Reals:
        return self.edges.i_max_pu[self._edge_of]

    @property
    def net_kva(self) -> Phasors:
        """By period and bus."""
        return np.array([each.load_kva - each.generation_kva for each in self.periods])

    def tree(self, state: Mask) -> Tree:
        return self.problem.tree(state)

    def ties(self, state: Mask) -> Indices:
        return np.flatnonzero(self.free & ~state)

    def switches_on_loop(self, tree: Tree, tie: int) -> list[int]:
        return [branch for branch in tree.loop(tie) if self.free[branch]]

    def branches(self, state: Mask) -> Mask:
        """The position of every branch."""
        inner = self.live[self.circuit.from_bus] & self.live[self.circuit.to_bus]
        return np.where(inner, self.edges.branches(self._as_edges(state)), self.problem.start)

    def state_of(self, branches: Mask) -> Mask:
        return np.where(self.free, branches, self.start)

    def flow(self, state: Mask, period: Period | None = None) -> Flow:
        """Radial or not; by default at the mean load."""
        self.flows += 1
        return self._solve(self.branches(state), period or self.mean)

    def losses_kw(self, state: Mask) -> float:
        return float(self.shares @ [self.flow(state, period).losses_kw for period in self.periods])

    def order_towards(self, state: Mask) -> Order:
        """All the way if that passes the plan check, and else as far as is safe."""
        problem = copy(self.problem)
        problem.limits, problem.coverage = problem.step_limits, problem.step_coverage
        return order_towards(problem, self.branches(state))

    def objective(self, state: Mask) -> float:
        return float(self.judge(state[None]).objective[0])

    def judge(self, states: Mask, solver: Solver | None = None) -> Marks:
        """States with no loop, one to a row."""
        if len(states) > 1 and states.size > _MOST_CELLS:
            halves = (self.judge(half, solver) for half in np.array_split(states, 2))
            return Marks(*map(np.concatenate, zip(*halves, strict=True)))
        moved, closed, limits = states != self.start, self._as_edges(states), self.problem.limits
        cost_kw = moved @ self.price_kw
        breach = np.maximum(moved @ self.operations - self.edges.most_operations, 0.0)
        for share, period in zip(self.shares, self.periods, strict=True):
            status, v_pu, i_a, losses_kw = self._solve_all(closed, period, solver)
            beyond_pu = np.maximum(limits.v_min_pu - v_pu, v_pu - limits.v_max_pu)
            overload = i_a / (self.edges.i_max_pu * self.edges.wiring.base_a) - 1
            beyond = np.maximum(beyond_pu, v_pu == 0) @ self.live + np.maximum(overload, 0).sum(1)
            if (relaying := self.edges.relaying) and period is self._planned:
                rows = np.ascontiguousarray(closed), self._roots, np.ascontiguousarray(i_a)
                beyond += shortfalls(relaying, self.edges.wiring, *rows)
            breach += np.where(status == SOLVED, beyond, _COLLAPSE)
            cost_kw += share * np.where(status == SOLVED, losses_kw, 0)
        self.flows += len(states) * len(self.periods)
        objective = (marks := Marks(cost_kw, breach)).objective
        if len(states) and objective.min() < self.best_objective:
            self.best, self.best_objective = states[objective.argmin()].copy(), objective.min()
        return marks

    def _solve(self, branches: Mask, period: Period) -> Flow:
        source_pu = self.problem.source_pu
        return solve(self.circuit, branches, period.load_kva, source_pu, period.generation_kva)

    def _solve_all(self, closed: Mask, period: Period, solver: Solver | None) -> tuple:
        physics = self.edges.physics()
        roots = np.flatnonzero(physics.source_pu)
        root_pu, (_, load_kva, generation_kva) = physics.source_pu[roots], period
        if solver:
            return solver(physics.wiring, closed, (load_kva - generation_kva)[None], roots, root_pu)
        powers = load_kva[None].copy(), generation_kva.copy()
        return solve_many(physics.wiring, physics.phases, closed, roots, root_pu, *powers)

    def _set_limits(self, strict: bool) -> None:
        problem, circuit, rules = self.problem, self.circuit, self.problem.rules
        limits = Limits.of(circuit, rules.v_min_pu, rules.v_max_pu)
        normal = (self._solve(circuit.normally_closed, period) for period in self.periods)
        problem.limits = limits if strict else reduce(Limits.tolerating, normal, limits)
        problem.step_limits = problem.limits.tolerating(problem.start_flow)

    def _to_move(self, to_open: np.ndarray, to_close: np.ndarray) -> np.ndarray:
        return np.where(self.start, to_open[self._edge_of], to_close[self._edge_of])

    def _as_edges(self, states: Mask) -> Mask:
        closed = np.zeros((*states.shape[:-1], len(self.edges.closed)), bool)
        closed[..., self._edge_of] = states
        return closed


def exchanged(state: Mask, ties: Sequence[int], switches: Sequence[int]) -> Mask:
    """One row for each tie that is closed and switch that is opened in its place."""
    states, rows = np.tile(state, (len(ties), 1)), np.arange(len(ties))
    states[rows, list(ties)], states[rows, list(switches)] = True, False
    return states


def _with_planned_load(problem: Problem, periods: Sequence[Period]) -> list[Period]:
    planned = Period(0.0, problem.load_kva, 0 * problem.load_kva)
    covered = any(_is_planned(problem, each) for each in periods)
    return [*periods] if covered else [*periods, planned]


def _is_planned(problem: Problem, period: Period) -> bool:
    return np.array_equal(period.load_kva, problem.load_kva) and not period.generation_kva.any()
