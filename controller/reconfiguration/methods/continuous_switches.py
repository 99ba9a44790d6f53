"""The optimal power flow in which a switch's position x scales its branch's admittance.

It minimises Σ x·g·|ΔV|² + c·Σ x on SciPy's L-BFGS-B. The AC equations are solved at each point, so
the positions are the only variables, and an adjoint solution gives the exact gradient. Limits enter
as penalties. A three-phase network is taken as balanced.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from ....grid.arrays import Indices, Mask, Phasors, Reals
from ....grid.solvers.sweep import BASE_KVA
from ..task import Task

LEAST_POSITION = 1e-4
_LEAST_Z_PU = 1e-7
_PENALTY_MW = 100.0
_COLLAPSE_MW = 1e3
_MOST_ITERATIONS = 60


def optimal_positions(task: Task, state: Mask, candidates: Indices, use_cost: float) -> Reals:
    """Of the candidates, while the other branches of `state` stay at 1."""
    relaxed, positions = Relaxation(task, state), np.ones(len(state))

    # Positions span four decades, so the solver gets their logarithms.
    def cost(logarithms: Reals) -> tuple[float, Reals]:
        positions[candidates] = x = np.exp(logarithms)
        value_mw, gradient_mw = relaxed.cost_mw(positions)
        return value_mw / use_cost + x.sum(), x * (gradient_mw[candidates] / use_cost + 1)

    bounds = [(np.log(LEAST_POSITION), 0.0)] * len(candidates)
    result = minimize(cost, np.zeros(len(candidates)), jac=True, method="L-BFGS-B", bounds=bounds)
    task.flows += result.nfev
    return np.exp(result.x)


class Relaxation:
    """The losses as a smooth function of the switches' positions."""

    def __init__(self, task: Task, state: Mask) -> None:
        circuit, limits, rows = task.circuit, task.problem.limits, np.arange(len(state))
        self._inner = inner = task.live & (task.edges.source_pu == 0)
        ends = np.tile(rows, 2), np.append(circuit.from_bus, circuit.to_bus)
        gains = np.append(circuit.ratio, -np.ones(len(state)))
        across = csr_array((gains, ends), (len(state), circuit.bus_count))
        self._across, self._given_pu = across[:, inner], across @ task.edges.source_pu
        self._gathering = self._across.conj().T
        self._y_pu = state / np.where(abs(task.z_pu) > _LEAST_Z_PU, task.z_pu, _LEAST_Z_PU)
        self._s_pu = (task.shares @ task.net_kva)[inner] / BASE_KVA
        self._shunts = diags_array(circuit.shunt_pu[inner])
        self._v_min_pu, self._v_max_pu = limits.v_min_pu[inner], limits.v_max_pu[inner]
        self._i_max_pu = task.i_max_pu

    def cost_mw(self, x: Reals) -> tuple[float, Reals]:
        """The losses and penalties, and their gradient."""
        y_pu, s_pu = x * self._y_pu, self._s_pu
        factors = splu((self._gathering @ diags_array(y_pu) @ self._across + self._shunts).tocsc())
        fed_pu = -(self._gathering @ (y_pu * self._given_pu))
        unloaded_pu = factors.solve(fed_pu)
        v_pu = _fixed_point(lambda v: unloaded_pu - factors.solve(np.conj(s_pu / v)), unloaded_pu)
        if np.isnan(v_pu).any():
            return _COLLAPSE_MW, np.zeros(len(x))
        drop_pu, size_pu = self._across @ v_pu + self._given_pu, abs(v_pu)
        outside_pu = size_pu - np.clip(size_pu, self._v_min_pu, self._v_max_pu)
        squared_loading = abs(y_pu * drop_pu / self._i_max_pu) ** 2
        overload = np.maximum(squared_loading - 1, 0)
        losses_mw = y_pu.real * abs(drop_pu) ** 2
        value_mw = losses_mw.sum() + _PENALTY_MW * (outside_pu @ outside_pu + overload @ overload)

        by_loading = 4 * _PENALTY_MW * overload
        by_drop = (2 * y_pu.real + by_loading * abs(y_pu / self._i_max_pu) ** 2) * drop_pu
        by_voltage = self._gathering @ by_drop + 2 * _PENALTY_MW * outside_pu * v_pu / size_pu
        adjoint = _fixed_point(
            lambda each: factors.solve(by_voltage + np.conj(s_pu / v_pu**2 * each), "H"), 0 * v_pu
        )
        indirect = (np.conj(self._across @ np.nan_to_num(adjoint)) * y_pu * drop_pu).real
        return value_mw, (losses_mw + by_loading * squared_loading - indirect) / x


def _fixed_point(step: Callable[[Phasors], Phasors], guess: Phasors) -> Phasors:
    """NaN if there is none."""
    for _ in range(_MOST_ITERATIONS):
        guess, before = step(guess), guess
        if abs(guess - before).max() <= 1e-10 * abs(guess).max():
            return guess
    return guess * np.nan
