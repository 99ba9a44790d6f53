"""The default method: reheat the best state and let it settle, again and again.

The annealing is quick because it fixes the load currents and knows no limits. The AC flow judges
what it offers. Where limits bar the way, a slower annealing on the AC flow itself takes over.
"""

from math import ceil

import numpy as np
from pydantic import Field

from ....grid.arrays import Indices, Mask, Reals
from ....grid.model import Model
from ....grid.solvers.sweep import BASE_KVA
from ....grid.topology import Tree
from ..task import Found, Task
from .annealing import LossRates, Radial, anneal

# Temperatures are in units of the losses for each tie.
_HOTTEST, _COOLEST_REHEAT, _COLDEST = 1.0, 0.1, 0.003
_SWEEPS = 22
_RUNS_AT_ONCE = 16
_MODEL_ERROR = 0.02
_MOST_TIES_AT_ONCE = 80
_MOST_PARTS = 6
_GAIN_KW = 1e-7

_NEIGHBOURS, _STIRRING = 48, (0.02, 20.0)
_FLOWS_A_STEP = 16
_CHAIN_STEPS, _CHAIN_SCHEDULE = 150, ((0.3, 0.3), (300.0, 0.003))
"""At a chain's start and end: the price of a breach, in units of the losses, and the heat."""


class Reheating(Model):
    """The method `default`: annealing, from the best state that it holds."""

    effort: float = Field(default=1.0, gt=0, le=1000)
    """How long it goes on without a gain."""
    flows: int = Field(default=10**9, ge=1)
    """It stops soon after this many power flows."""

    def search(self, task: Task) -> Found:
        ties = len(task.ties(task.start))
        if ties and task.start_objective > 0:
            patience = self.effort * ties * max(1, min(ties, _MOST_TIES_AT_ONCE) / 10)
            model = _Model(task)
            unbounded, cost_kw = _reheat(task, model, ceil(patience / _RUNS_AT_ONCE), self.flows)
            if task.best_objective > cost_kw + _GAIN_KW:
                chains = ceil(self.effort * (2 + ties / 8))
                _keep_to_limits(task, model, unbounded, chains, self.flows)
        return Found(task.best)


class _Model:
    """The losses near one state, with its load currents fixed."""

    def __init__(self, task: Task) -> None:
        self._task, circuit = task, task.circuit
        closing = np.where(task.start, -1, 1)
        self._rates = LossRates(
            circuit.wiring.from_bus,
            circuit.wiring.to_bus,
            task.z_pu.real * BASE_KVA,
            task.free,
            closing * task.price_kw,
            closing * task.operations,
        )
        self.fit(task.start)

    def fit(self, state: Mask) -> None:
        task = self._task
        flow = task.flow(state)
        # Angles are left out, as transformers turn them.
        v_pu = np.where(flow.v_pu > 0, flow.v_pu, 1.0)
        drawn_pu = task.net_kva / BASE_KVA / v_pu + task.circuit.shunt_pu.conj() * v_pu
        drawn_pu *= np.sqrt(task.shares)[:, None]
        parts = np.concatenate([drawn_pu.real, drawn_pu.imag])
        if len(parts) > _MOST_PARTS:
            _, sizes, shapes = np.linalg.svd(parts, full_matrices=False)
            parts = (sizes[:, None] * shapes)[:_MOST_PARTS]
        self._parts, self.losses_kw = parts, max(flow.losses_kw, 1e-9)
        self.unit_kw = self.losses_kw / len(task.ties(state))

    def settle(self, state: Mask, ties: Indices, temperatures: Reals) -> tuple[Mask, Reals]:
        """One state for each row of temperatures, and how much more it should cost."""
        task, circuit, tree = self._task, self._task.circuit, self._task.tree(state)
        branch = tree.feeding_branch
        above = circuit.from_bus[branch] + circuit.to_bus[branch] - np.arange(len(branch))
        current = np.stack([tree.sum_below(part) for part in self._parts], axis=1)
        radial = Radial(np.where(branch < 0, -1, above), branch, current)
        spare = int(task.edges.most_operations - (state != task.start) @ task.operations)
        heat_kw = np.ascontiguousarray(temperatures * self.unit_kw)
        opened, changes_kw = anneal(self._rates, radial, ties, spare, heat_kw, task.rng)
        states = np.tile(state, (len(opened), 1))
        states[:, ties] = True
        np.put_along_axis(states, opened, False, axis=1)
        return states, changes_kw


def _reheat(task: Task, model: _Model, patience: int, flows: int) -> tuple[Mask, float]:
    """The cheapest state, whether it is within limits or not."""
    state, idle = task.start, 0
    # With few operations to spend, a poor exchange must melt before a better one can be made.
    tight = task.edges.most_operations < 2 * len(task.ties(state))
    most, patience = (10 * _HOTTEST, 4 * patience) if tight else (_HOTTEST, patience)
    cost_kw = task.judge(state[None]).cost_kw[0]
    while idle < patience and task.flows < flows:
        hottest = _log_uniform(task, _COOLEST_REHEAT, most, _RUNS_AT_ONCE)
        temperatures = _cooling(hottest, _COLDEST, _SWEEPS)
        temperatures[:, -2:] = 0
        # The model errs a little, so a few runs only stir the state, for the AC flow to judge.
        temperatures[:2, :-1], temperatures[:2, -1] = 0, _COLDEST / 10
        states, changes_kw = model.settle(state, _some_ties(task, state), temperatures)
        states = states[(changes_kw < _MODEL_ERROR * model.unit_kw) & (states != state).any(axis=1)]
        marks, idle = task.judge(states), idle + 1
        costs_kw = np.where(marks.cost_kw > 0, marks.cost_kw, np.inf)
        if len(states) and costs_kw.min() < cost_kw - _GAIN_KW:
            state, cost_kw, idle = states[costs_kw.argmin()], costs_kw.min(), 0
            model.fit(state)
    return state, cost_kw


def _keep_to_limits(task: Task, model: _Model, unbounded: Mask, patience: int, flows: int) -> None:
    """Each step draws one of some neighbours, while it cools and a breach grows ever dearer."""
    state, idle, rng = unbounded, 0, task.rng
    while idle < patience and task.flows < flows:
        before, affordable = task.best_objective, (flows - task.flows) // _FLOWS_A_STEP
        steps = min(_CHAIN_STEPS, 2 + affordable // len(task.periods))
        for penalty, heat in np.geomspace(*_CHAIN_SCHEDULE, steps):
            ties = rng.permutation(_some_ties(task, state))[: rng.integers(1, 5)]
            temperatures = _log_uniform(task, *_STIRRING, _NEIGHBOURS)[:, None]
            near, _ = model.settle(state, ties, temperatures)
            near = np.array(list({row.tobytes(): row for row in (state, *near)}.values()))
            marks = task.judge(near)
            luck_kw = heat * model.unit_kw * rng.gumbel(size=len(near))
            fine_kw = penalty * model.losses_kw * marks.breach
            state = near[(marks.cost_kw + fine_kw - luck_kw).argmin()]
        idle = 0 if task.best_objective < before - _GAIN_KW else idle + 1
        state = task.best if idle % 2 else unbounded


def _some_ties(task: Task, state: Mask) -> Indices:
    """In a large network, those nearest to one of them; a gain here is then not lost elsewhere."""
    ties, circuit = task.ties(state), task.circuit
    if len(ties) <= _MOST_TIES_AT_ONCE:
        return task.rng.permutation(ties)
    centre = int(circuit.from_bus[task.rng.choice(ties)])
    outwards = Tree(circuit, task.start | task.free, [centre]).buses
    rank = np.full(circuit.bus_count, circuit.bus_count)
    rank[outwards] = np.arange(len(outwards))
    return ties[np.argsort(rank[circuit.from_bus[ties]])[:_MOST_TIES_AT_ONCE]]


def _log_uniform(task: Task, least: float, most: float, count: int) -> Reals:
    return least * (most / least) ** task.rng.random(count)


def _cooling(hottest: Reals, coldest: float, steps: int) -> Reals:
    return hottest[:, None] * (coldest / hottest[:, None]) ** np.linspace(0, 1, steps)
