"""The true loads, each with a size, a habit and a noise of its own."""

from math import exp, sqrt

import numpy as np

from ..grid.arrays import Phasors, Reals
from ..scada.durations import HOUR_S, MINUTE_S
from ..scada.patterns import hour_of_week
from .curves import POINTS_PER_H
from .environment import Environment
from .scenario import Scenario

_NOISE_MEMORY_S = 15 * MINUTE_S


class Loads:
    def __init__(self, env: Environment, scenario: Scenario) -> None:
        self._env = env
        self._start = scenario.script.start
        self._settings = settings = scenario.script.loads
        count = scenario.network.circuit.bus_count
        row_of = {name: row for row, name in enumerate(scenario.classes)}
        self._weeks = np.stack([each.week for each in scenario.classes.values()])
        self._row = np.array([row_of[bus.consumer_class] for bus in scenario.network.buses])

        sizes = _factors(env.stream("load sizes").normal(size=count), settings.size_error)
        self._size_kva = scenario.network.circuit.load_kva * settings.scale * sizes
        self._habit_h = env.stream("load habits").normal(0, settings.habit_s / HOUR_S, count)
        self._noise = env.stream("load noise")
        self._wander = self._noise.normal(size=count)

    def draw_kva(self) -> Phasors:
        """What each bus wants for the next step."""
        kept = exp(-self._settings.step_s / _NOISE_MEMORY_S)
        fresh = self._noise.standard_normal(len(self._wander))
        self._wander = kept * self._wander + sqrt(1 - kept**2) * fresh
        return self._size_kva * (self._on_curve() * _factors(self._wander, self._settings.noise))

    def _on_curve(self) -> Reals:
        points = (hour_of_week(self._start, self._env.t_s) + self._habit_h) * POINTS_PER_H
        whole = np.floor(points)
        index, length = whole.astype(np.intp), self._weeks.shape[1]
        before = self._weeks[self._row, index % length]
        after = self._weeks[self._row, (index + 1) % length]
        return before + (after - before) * (points - whole)


def _factors(normal: Reals, deviation: float) -> Reals:
    """Log-normal with mean 1, so that no load changes its sign."""
    return np.exp(deviation * normal - deviation**2 / 2)
