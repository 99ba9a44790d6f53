"""The watch for safety violations, kept on the truth."""

from itertools import product

import simpy

from ...grid.arrays import Mask
from ...grid.faults import Site
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Action
from ..environment import Environment, Process
from ..events import Violation, ViolationKind
from .plant import Plant

LONGEST_PARALLEL_S = 5 * MINUTE_S


class SafetyWatch:
    """Records each tag energised, load broken by a no-load switch, and loop left standing."""

    def __init__(self, env: Environment, plant: Plant) -> None:
        self._env, self._plant = env, plant
        self._loop_opened: simpy.Event | None = None
        plant.hooks.changed.append(self._look)
        plant.hooks.operating.append(self._judge)
        plant.hooks.forming.append(self._judge_back_feed)

    def _judge(self, branch: int, action: Action) -> None:
        plant = self._plant
        if action == "close":
            closed = plant.closed.copy()
            closed[branch] = True
            safe = [at for at in plant.work_sites() if not plant.energised([at], plant.closed)]
            self._endanger(plant.energised(safe, closed), plant.circuit.branch_ids[branch])
        elif plant.flow.i_a[branch] and not plant.circuit.load_break[branch]:
            self._record("broke_load", [branch])

    def _judge_back_feed(self, source: str, buses: Mask) -> None:
        plant = self._plant
        sites = [
            at for at in plant.work_sites() if buses[at.buses(plant.circuit, plant.closed)].any()
        ]
        self._endanger(sites, source)

    def _endanger(self, sites: list[Site], by: str) -> None:
        if sites:
            self._env.record(Violation(t_s=self._env.t_s, kind="energised_tag", branches=(by,)))
        for site, hook in product(sites, self._plant.hooks.endangered):
            hook(site)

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
            self._record("standing_loop", [tree.links[0], *tree.loop(tree.links[0])])

    def _record(self, kind: ViolationKind, branches: list[int]) -> None:
        names = tuple(self._plant.circuit.branch_ids[branch] for branch in branches)
        self._env.record(Violation(t_s=self._env.t_s, kind=kind, branches=names))
