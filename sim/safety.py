"""The watch for safety violations, kept on the truth."""

import simpy

from ..scada.durations import MINUTE_S
from .environment import Environment, Process
from .events import Violation
from .plant import Plant

LONGEST_PARALLEL_S = 5 * MINUTE_S


class SafetyWatch:
    def __init__(self, env: Environment, plant: Plant) -> None:
        self._env, self._plant = env, plant
        self._loop_opened: simpy.Event | None = None
        plant.watchers.append(self._look)

    def _look(self, _changed: list[int]) -> None:
        radial = self._plant.flow.radial
        if not radial and self._loop_opened is None:
            self._loop_opened = self._env.event()
            self._env.process(self._time_loop(self._loop_opened))
        elif radial and self._loop_opened is not None:
            self._loop_opened.succeed()
            self._loop_opened = None

    def _time_loop(self, opened: simpy.Event) -> Process:
        yield opened | self._env.timeout(LONGEST_PARALLEL_S)
        if not opened.triggered:
            tree = self._plant.tree(self._plant.closed)
            loop = [tree.links[0], *tree.loop(tree.links[0])]
            names = tuple(self._plant.circuit.branch_ids[branch] for branch in loop)
            self._env.record(Violation(t_s=self._env.t_s, kind="standing_loop", branches=names))
