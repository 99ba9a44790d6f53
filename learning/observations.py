"""What SCADA and the estimator know, as arrays of numbers near 1."""

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..grid.arrays import Indices, Reals
from ..grid.circuit import Circuit
from ..grid.topology import Tree
from ..scada.protocol.patterns import hour_of_week
from ..study.running.panel import Panel
from .switchboard import Switchboard, switches_of

Observation = dict[str, NDArray[np.float32]]

SWITCH_COLUMNS = (
    "closed",
    "normally_closed",
    "tripped",
    "needs_crew",
    "borders_fault",
    "loading",
    "picks_up",
    "drops",
    "voltage_pu",
)
BUS_COLUMNS = ("live", "suspect", "load", "voltage_pu")
CLOCK_COLUMNS = ("run_gone", "day_gone", "week_gone")

_MOST = 3.0


def observation_space(circuit: Circuit) -> spaces.Dict:
    shapes = {
        "switches": (len(switches_of(circuit)), len(SWITCH_COLUMNS)),
        "buses": (circuit.bus_count, len(BUS_COLUMNS)),
        "clock": (len(CLOCK_COLUMNS),),
    }
    return spaces.Dict({key: spaces.Box(0, _MOST, shape) for key, shape in shapes.items()})


class Lookout:
    """It has the panel alone, so the truth cannot leak into an observation."""

    def __init__(self, panel: Panel, duration_s: float) -> None:
        self._panel, self._circuit, self._duration_s = panel, panel.picture.circuit, duration_s
        self._switches = switches_of(self._circuit)
        self._rated_kw = self._circuit.load_kva.real.clip(0).sum() or 1.0

    def observe(self, board: Switchboard, t_s: float) -> Observation:
        circuit, observer = self._circuit, self._panel.watcher.observer
        load = observer.loads.centre_kva(t_s, observer.cold(t_s)).real / self._rated_kw
        flow = observer.state and observer.state.centre
        v_pu = flow.v_pu * board.live if flow else np.zeros(circuit.bus_count)
        tripped, needs_crew = self._tripped_and_unattended()
        by_branch = (
            board.closed,
            circuit.normally_closed,
            tripped,
            needs_crew,
            board.borders_fault,
            flow.i_a / circuit.ampacity_a if flow else np.zeros(circuit.branch_count),
            self._picks_up(board, load),
            self._drops(board, load),
            np.maximum(v_pu[circuit.from_bus], v_pu[circuit.to_bus]),
        )
        hour = hour_of_week(self._panel.birth.start, t_s)
        return {
            "switches": _table(by_branch)[self._switches],
            "buses": _table((board.live, board.suspect_bus, load, v_pu)),
            "clock": np.array([t_s / self._duration_s, hour % 24 / 24, hour / 168], np.float32),
        }

    def _tripped_and_unattended(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        circuit, picture = self._circuit, self._panel.picture
        tripped, needs_crew = np.zeros(circuit.branch_count, bool), ~circuit.remote
        for branch, status in picture.unusual.items():
            tripped[branch] = bool(status.tripped)
        for name in picture.attendance.branches:
            needs_crew[circuit.branch_index[name]] = False
        return tripped, needs_crew

    def _picks_up(self, board: Switchboard, load: Reals) -> Reals:
        start, end = self._circuit.from_bus, self._circuit.to_bus
        dark_load = np.bincount(board.island, load * ~board.live).astype(float)[board.island]
        return dark_load[start] * board.live[end] + dark_load[end] * board.live[start]

    def _drops(self, board: Switchboard, load: Reals) -> Reals:
        tree = Tree(self._circuit, board.closed)
        fed: Indices = tree.buses[len(self._circuit.sources) :]
        drops = np.zeros(self._circuit.branch_count)
        drops[tree.feeding_branch[fed]] = tree.sum_below(load * board.live)[fed]
        return drops


def _table(columns: tuple[NDArray[np.generic], ...]) -> NDArray[np.float32]:
    # Unlike `clip`, these turn the NaN of an estimate that has collapsed into a number.
    return np.fmin(np.fmax(np.array(columns, np.float32).T, 0), _MOST)
