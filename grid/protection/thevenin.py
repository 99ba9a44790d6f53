"""The impedance that the grid shows to a fault at each bus, and the way that its current takes.

Impedances are summed down a spanning tree. Loops, parallel branches and second sources are then
put back by compensation.
"""

from functools import cached_property

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from ..network import Network
from ..phases import phase_flags
from ..solvers.compiling import inlined, kernel
from ..solvers.sweep import Branching
from ..solvers.three_phase.loads import ALL
from ..solvers.three_phase.state import BALANCED
from ..topology import Tree
from .impedances import Impedances, impedances_of

# So that a loop of switches, which have no impedance, can be solved.
_LEAST_LOOP_PU = 1e-10


class Thevenin:
    """For one state of the switches. Arrays run by bus, and then by phase; per unit."""

    def __init__(self, network: Network, closed: Mask, sources: Indices | None = None) -> None:
        self.circuit = circuit = network.circuit
        self._model = impedances_of(network)
        self.tree = Tree(circuit, closed, sources)
        size, self._place = len(self.tree.buses), np.full(circuit.bus_count, -1)
        self._place[self.tree.buses] = np.arange(size)
        self._z_pu, self._live = np.zeros((size, 3, 3), complex), np.zeros(size, np.intp)
        sum_impedances(self._model, self.tree.branching, size, self._z_pu, self._live)
        self._links = self.tree.spares

    @cached_property
    def phases(self) -> Mask:
        """Those that are live."""
        return self._by_bus(phase_flags(self._live))

    @cached_property
    def z_pu(self) -> Phasors:
        """The matrix of each bus; 0 where it lacks a phase."""
        z_pu = self._z_pu
        if len(self._links):
            _, v_pu, _, y_pu = self._loops
            z_pu = z_pu - v_pu @ y_pu @ v_pu.swapaxes(1, 2)
        return self._by_bus(z_pu) * (self.phases[:, :, None] & self.phases[:, None, :])

    def lift_pu(self, running: Mask) -> Reals:
        """By how much the `running` generators raise the voltage that drives a fault.

        As in IEC 60909, each is a current source, and their sizes add.
        """
        lift_pu = np.zeros(len(self._live))
        feeding = np.flatnonzero(running & self.tree.reached & (self._model.infeed_pu > 0))
        for buses in np.array_split(feeding, len(feeding) // 64 + 1):
            drawn_pu = np.zeros((len(self._live), 3, len(buses)), complex)
            places, columns = self._place[buses], np.arange(len(buses))
            drawn_pu[places, :, columns] = self._model.infeed_pu[buses, None] * BALANCED
            lift_pu += abs(self._respond(drawn_pu)[0]).max(axis=1).sum(axis=1)
        return self._by_bus(lift_pu)

    def branch_currents_pu(self, bus: int, fault_pu: Phasors) -> Phasors:
        """By branch and phase: into its `from` end, while the fault draws `fault_pu` at `bus`."""
        model, (buses, _, branches) = self._model, self.tree.branching
        drawn_pu = np.zeros((len(buses), 3, 1), complex)
        drawn_pu[self._place[bus], :, 0] = fault_pu
        _, lower_pu, link_pu = self._respond(drawn_pu)
        fed = branches >= 0
        rows = np.concatenate([branches[fed], self._links])
        lower_pu = np.concatenate([lower_pu[fed], link_pu])[..., 0]
        backwards = np.append(model.from_bus[branches[fed]] == buses[fed], self._links < 0)
        i_pu = np.zeros((self.circuit.branch_count, 3), complex)
        upper_pu = np.einsum("bji,bj->bi", model.transfer[0, rows], lower_pu)
        i_pu[rows] = np.where(backwards[:, None], -lower_pu, upper_pu)
        return i_pu

    def _respond(self, drawn_pu: Phasors) -> tuple[Phasors, Phasors, Phasors]:
        """For each column of currents: the drops, and what the tree's branches and links carry."""
        v_pu, i_pu = self._respond_radially(drawn_pu)
        if not len(self._links):
            return v_pu, i_pu, np.zeros((0, 3, drawn_pu.shape[2]), complex)
        ends, loop_v_pu, loop_i_pu, y_pu = self._loops
        link_pu = -y_pu @ np.einsum("pik,pic->kc", ends, v_pu)
        by_link = link_pu.reshape(len(self._links), 3, -1)
        return v_pu + loop_v_pu @ link_pu, i_pu + loop_i_pu @ link_pu, by_link

    def _respond_radially(self, drawn_pu: Phasors) -> tuple[Phasors, Phasors]:
        i_pu = drawn_pu * phase_flags(self._live)[..., None] + 0j
        v_pu = np.zeros_like(i_pu)
        _sweep(self._model, self.tree.branching, self._live, i_pu, v_pu)
        return v_pu, i_pu

    @cached_property
    def _loops(self) -> tuple[Phasors, Phasors, Phasors, Phasors]:
        """For a unit current in each link and phase: what is drawn, the answer, and Z⁻¹."""
        circuit, model, count = self.circuit, self._model, 3 * len(self._links)
        ends = np.zeros((len(self._live), 3, count), complex)
        z_pu, used = _LEAST_LOOP_PU * np.eye(count, dtype=complex), np.zeros(count, bool)
        for number, link in enumerate(self._links.tolist()):
            own, (start, end) = (
                slice(3 * number, 3 * number + 3),
                self._place[[*circuit.ends(link)]],
            )
            live = model.carried[link] & self._live[start] & self._live[end]
            used[own] = phase_flags(np.array(live * (live == ALL or not model.mixes[link])))
            ends[start, :, own], ends[end, :, own] = model.transfer[0, link].T, -np.eye(3)
            z_pu[own, own] += model.z_pu[0, link]
        v_pu, i_pu = self._respond_radially(ends)
        z_pu += np.einsum("pik,pic->kc", ends, v_pu)
        y_pu = np.zeros_like(z_pu)
        y_pu[np.ix_(used, used)] = np.linalg.inv(z_pu[np.ix_(used, used)])
        return ends, v_pu, i_pu, y_pu

    def _by_bus(self, by_place: np.ndarray) -> np.ndarray:
        by_bus = np.zeros((self.circuit.bus_count, *by_place.shape[1:]), by_place.dtype)
        by_bus[self.tree.buses] = by_place
        return by_bus


@kernel
def sum_impedances(
    model: Impedances, tree: Branching, size: int, z_pu: Phasors, live: Indices
) -> None:
    """By place: the matrix from the source, and the live phases."""
    buses, above, feeding = tree
    for place in range(size):
        up = above[place]
        if up < 0:
            z_pu[place], live[place] = model.source_z_pu[buses[place]], ALL
        else:
            way = int(model.from_bus[feeding[place]] == buses[place])
            add_impedance(model, way, feeding[place], up, place, z_pu, live)


@inlined
def add_impedance(
    model: Impedances, way: int, branch: int, up: int, place: int, z_pu: Phasors, live: Indices
) -> None:
    """T·Z·Tᵀ + z, from the place `up` through `branch`."""
    phases = live[up] & model.carried[branch]
    live[place] = phases = 0 if model.mixes[branch] and phases != ALL else phases
    for row in range(3):
        for col in range(3):
            total = 0j
            if phases >> row & phases >> col & 1 and model.mixes[branch]:
                for one in range(3):
                    for other in range(3):
                        share = model.transfer[way, branch, row, one]
                        share *= model.transfer[way, branch, col, other]
                        total += share * z_pu[up, one, other]
                total += model.z_pu[way, branch, row, col]
            elif phases >> row & phases >> col & 1:
                total = model.transfer[way, branch, 0, 0] ** 2 * z_pu[up, row, col]
                total += model.z_pu[way, branch, row, col]
            z_pu[place, row, col] = total


@kernel
def _sweep(model: Impedances, tree: Branching, live: Indices, i_pu: Phasors, v_pu: Phasors) -> None:
    """Currents up, and their drops down. The last axis is of independent cases."""
    buses, above, feeding = tree
    for place in range(len(live) - 1, -1, -1):
        if above[place] >= 0:
            way = int(model.from_bus[feeding[place]] == buses[place])
            transfer = model.transfer[way, feeding[place]]
            for row in range(3):
                for col in range(3):
                    for case in range(i_pu.shape[2]):
                        i_pu[above[place], col, case] += transfer[row, col] * i_pu[place, row, case]
    for place in range(len(live)):
        up, branch = above[place], max(feeding[place], 0)
        way = int(model.from_bus[branch] == buses[place])
        z_pu = model.z_pu[way, branch] if up >= 0 else model.source_z_pu[buses[place]]
        for row in range(3):
            for col in range(3 if live[place] >> row & 1 else 0):
                share = model.transfer[way, branch, row, col] if up >= 0 else 0.0
                for case in range(i_pu.shape[2]):
                    v_pu[place, row, case] += z_pu[row, col] * i_pu[place, col, case]
                    v_pu[place, row, case] += share * v_pu[max(up, 0), col, case]
