"""The currents of three-phase, line-line and line-ground faults, from 1.0 pu."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite, sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import Mask, Phasors, Reals
from ..circuit import Circuit
from ..errors import InputError
from ..flow.solving import switched
from ..network import Network
from ..phases import LETTERS
from ..solvers.sweep import BASE_KVA
from ..solvers.three_phase.state import BALANCED
from .impedances import UNGROUNDED_PU, assumptions
from .thevenin import Thevenin

PAIRS = "ab", "bc", "ca"
_FLOATS_ABOVE_PU = UNGROUNDED_PU / 100


class Short(NamedTuple):
    """A kind of fault: one phase to ground, two to each other, or all three to ground."""

    phases: str
    resistance_ohm: float = 0.0
    """Between the two phases, or else from each to ground."""


@dataclass(frozen=True, eq=False)
class FaultCurrents:
    """The result of `short_circuit`. Arrays run by bus, and hold amperes at the fault.

    A fault that cannot be, as the bus lacks those phases or is an ideal source, has NaN. A dark bus
    has 0.
    """

    circuit: Circuit
    """The network, as arrays."""
    three_phase_by_phase_a: Reals
    """By bus and phase (a, b, c): for a fault of all three to ground."""
    line_line_by_pair_a: Reals
    """By bus and pair of phases (ab, bc, ca)."""
    line_ground_by_phase_a: Reals
    """By bus and phase (a, b, c)."""
    ungrounded: Mask
    """By bus: whether it has no path to ground. Its ground faults then draw next to nothing: 0."""
    assumed: tuple[str, ...]
    """What was needed, and the network does not say: one sentence each."""

    @property
    def three_phase_a(self) -> dict[str, float]:
        """By the name of each bus: the current of the heaviest phase."""
        return self._largest(self.three_phase_by_phase_a)

    @property
    def line_line_a(self) -> dict[str, float]:
        """By the name of each bus: the current of the heaviest pair."""
        return self._largest(self.line_line_by_pair_a)

    @property
    def line_ground_a(self) -> dict[str, float]:
        """By the name of each bus: the current of the heaviest phase."""
        return self._largest(self.line_ground_by_phase_a)

    def _largest(self, currents_a: Reals) -> dict[str, float]:
        return dict(zip(self.circuit.bus_ids, np.fmax.reduce(currents_a, 1).tolist(), strict=True))


def short_circuit(
    network: Network,
    open: Iterable[str] = (),
    close: Iterable[str] = (),
    resistance_ohm: float = 0.0,
    infeed: bool = False,
) -> FaultCurrents:
    """Work out the fault currents at every bus, with some switches moved.

    The network may be radial or meshed. Each bus is at 1.0 pu before its fault. Loads, capacitors
    and line charging are left out, and regulators stand at neutral.

    Args:
        network: The network, in its normal state.
        open: The names of branches to open.
        close: The names of branches to close.
        resistance_ohm: The fault's own: between two phases, or else from each phase to ground.
        infeed: Whether generators add their `generator_fault_pu` times their rated current.

    Returns:
        The currents of each kind of fault, and what was assumed.

    Raises:
        InputError: A branch is unknown, or is both opened and closed; or the resistance is wrong.

    Example:
        >>> from relume.grid import load_network, short_circuit
        >>> currents = short_circuit(load_network("baran33"))
        >>> round(currents.three_phase_a["1"]), len(currents.assumed)
        (6841, 4)
    """
    if not (isfinite(resistance_ohm) and resistance_ohm >= 0):
        raise InputError(f"the resistance is {resistance_ohm:g} ohms. Give a number from 0 up.")
    circuit = network.circuit
    grid = Thevenin(network, switched(network, circuit.normally_closed, open, close))
    drive_pu = 1 + grid.lift_pu(circuit.generator_kva != 0) if infeed else 1.0
    scale_a = drive_pu * base_a(circuit)

    def sizes_a(phases: str) -> Reals:
        return abs(fault_currents_pu(grid, Short(phases, resistance_ohm))) * scale_a[:, None]

    ungrounded = abs(np.einsum("bii->bi", grid.z_pu)).max(axis=1) > _FLOATS_ABOVE_PU
    by_pair_a = [sizes_a(pair)[:, LETTERS.index(pair[0])] for pair in PAIRS]
    by_phase_a = [sizes_a(phase)[:, row] * ~ungrounded for row, phase in enumerate(LETTERS)]
    currents_a = sizes_a(LETTERS), np.stack(by_pair_a, 1), np.stack(by_phase_a, 1)
    return FaultCurrents(circuit, *currents_a, ungrounded, tuple(assumptions(network)))


def base_a(circuit: Circuit) -> Reals:
    """By bus."""
    return BASE_KVA / (sqrt(3) * circuit.kv)


def fault_currents_pu(
    grid: Thevenin, short: Short, buses: slice | list[int] = slice(None)
) -> Phasors:
    """By bus and phase: what such a fault there would draw."""
    rows = [LETTERS.index(phase) for phase in short.phases]
    # Each column is a loop of fault current: out on one phase, and back on another or by ground.
    loops = np.eye(3)[:, rows] @ [[1], [-1]] if len(rows) == 2 else np.eye(3)[:, rows]
    phases, r_pu = (
        grid.phases[buses],
        short.resistance_ohm * BASE_KVA / 1000 / grid.circuit.kv[buses] ** 2,
    )
    z_pu = loops.T @ grid.z_pu[buses] @ loops + r_pu[:, None, None] * np.eye(loops.shape[1])
    possible = phases[:, rows].all(axis=1) & z_pu.any(axis=(1, 2))
    i_pu = np.where(phases.any(axis=1, keepdims=True), np.nan, np.zeros((1, 3), complex))
    i_pu[possible] = (loops @ np.linalg.solve(z_pu[possible], (BALANCED @ loops)[:, None]))[..., 0]
    return i_pu


def branch_currents_a(grid: Thevenin, bus: int, short: Short) -> Phasors:
    """By branch and phase: the sources' share of one fault, into each `from` end; with no load."""
    fault_pu = np.nan_to_num(fault_currents_pu(grid, short, [bus])[0])
    if not fault_pu.any():
        return np.zeros((grid.circuit.branch_count, 3), complex)
    return grid.branch_currents_pu(bus, fault_pu) * grid.circuit.base_a[:, None]
