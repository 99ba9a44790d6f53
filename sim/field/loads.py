"""The true loads, each with a size, a habit and a noise of its own; and the generators."""

from math import exp, sqrt

import numpy as np

from ...grid.arrays import Indices, Mask, Phasors, Reals
from ...grid.solvers.compiling import kernel
from ...grid.topology import Tree
from ...scada.durations import HOUR_S, MINUTE_S
from ...scada.protocol.patterns import hour_of_week
from ...scada.protocol.recovery import SupplyHistory, generation_kva
from ..environment import Environment
from ..scenario.curves import POINTS_PER_H
from ..scenario.loading import Scenario

_NOISE_MEMORY_S = 15 * MINUTE_S
_CLOUD_SCATTER = 0.5


class TrueLoads:
    """What each bus really wants and generates, which the controller can only estimate."""

    def __init__(self, env: Environment, scenario: Scenario) -> None:
        network, script, settings = scenario.network, scenario.script, scenario.script.loads
        self._env, self._script, self._circuit = env, script, network.circuit
        count = network.circuit.bus_count
        row_of = {name: row for row, name in enumerate(scenario.classes)}
        self._weeks = np.stack([each.week for each in scenario.classes.values()])
        self._row = np.array([row_of[bus.consumer_class] for bus in network.buses])
        self._replayed = []
        for name, series in scenario.replayed.items():
            self._weeks[row_of[name]] = 1
            self._replayed.append((series, np.flatnonzero(self._row == row_of[name])))
        self._changes = [
            (change, [*map(network.bus_index, change.buses)] or slice(None))
            for change in script.demand_changes
        ]

        sizes = _factors(env.stream("load sizes").normal(size=count), settings.size_error)
        self._size_kva = network.circuit.load_kva * settings.scale * sizes
        self._habit_h = env.stream("load habits").normal(0, settings.habit_s / HOUR_S, count)
        self._noise = _Wandering(env.stream("load noise"), count, settings.step_s)
        self._clouds = _Wandering(env.stream("clouds"), 1, settings.step_s)
        self.outside_kw: dict[int, float | None] = {}
        """By bus: what a real meter reads. While that is None, the bus follows its curve."""
        self._cold_gain = None
        if cold := script.cold_load:
            scatter = _factors(env.stream("cold load").normal(size=count), cold.scatter)
            self._cold_gain = cold.gain * scatter
        self._has_generators = bool(network.circuit.generator_kva.any())
        live = Tree(network.circuit, network.circuit.normally_closed).reached
        self._history = SupplyHistory(live, script.cold_load)

    @property
    def cold(self) -> Reals | float:
        """By bus: its load over its usual load."""
        return 1.0 if self._cold_gain is None else 1 + self._cold_gain * self._history.chill

    def wander(self) -> None:
        self._noise.step()
        if self._has_generators:
            self._clouds.step()

    def demand_kva(self, ahead_s: float = 0.0) -> Phasors:
        """What each bus would draw had it never lost supply, and had it no generator."""
        t_s = self._env.t_s + ahead_s
        share = _factors(self._noise.values, self._script.loads.noise)
        hour = hour_of_week(self._script.start, t_s)
        _scale_by_curves(share, self._weeks, self._row, self._habit_h, hour)
        for series, buses in self._replayed:
            share[buses] *= series.shares(self._script.start, t_s / HOUR_S + self._habit_h[buses])
        for change, buses in self._changes:
            if change.holds_at(t_s):
                share[buses] *= change.scale
        demand_kva = self._size_kva * share
        for bus, p_kw in self.outside_kw.items():
            if p_kw is not None:
                rated_kva = self._circuit.load_kva[bus]
                demand_kva[bus] = p_kw * (rated_kva / rated_kva.real if rated_kva.real else 1)
        return demand_kva

    def drawn_kva(self, demand_kva: Phasors, live: Mask | None) -> tuple[Phasors, Phasors | None]:
        """Load and generation, as the grid sees them. `live` is given when it has changed."""
        t_s, history, generators = self._env.t_s, self._history, self._script.generators
        history.advance(t_s, live)
        if self._cold_gain is not None:
            demand_kva = demand_kva * self.cold
        if not self._has_generators:
            return demand_kva, None
        sky = max(0.0, 1 - generators.cloud * _factors(self._clouds.values, _CLOUD_SCATTER)[0])
        running = t_s - history.live_since_s >= generators.return_s
        output_kva = generation_kva(self._circuit, hour_of_week(self._script.start, t_s), sky)
        return demand_kva, output_kva * running


class _Wandering:
    """Standard normal values that forget their past slowly."""

    def __init__(self, stream: np.random.Generator, count: int, step_s: float) -> None:
        self._stream, self._kept = stream, exp(-step_s / _NOISE_MEMORY_S)
        self.values = stream.standard_normal(count)

    def step(self) -> None:
        fresh = self._stream.standard_normal(len(self.values))
        self.values = self._kept * self.values + sqrt(1 - self._kept**2) * fresh


@kernel
def _scale_by_curves(share: Reals, weeks: Reals, row: Indices, habit_h: Reals, hour: float) -> None:
    length = weeks.shape[1]
    for bus in range(len(share)):
        points = (hour + habit_h[bus]) * POINTS_PER_H
        whole = np.floor(points)
        index = int(whole) if 0 <= whole < length else int(whole) % length
        before = weeks[row[bus], index]
        after = weeks[row[bus], index + 1 if index + 1 < length else 0]
        share[bus] *= before + (after - before) * (points - whole)


def _factors(normal: Reals, deviation: float) -> Reals:
    """Log-normal with mean 1, so that nothing changes its sign."""
    return np.exp(deviation * normal - deviation**2 / 2)
