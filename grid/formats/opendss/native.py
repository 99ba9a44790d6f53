"""OpenDSS's own solution of a user's circuit, for any state of Relume's switches."""

from collections.abc import Collection, Iterator
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Mask, Reals
from ...phases import phase_flags
from ...solvers.three_phase.solving import DEAD_PHASE_PU
from ..draft import Draft
from ..native import Solution
from .buses import close
from .elements import Element, solved_volts
from .properties import OBSERVERS
from .reading import Reading
from .script import solved_circuit

_STIFF = "mvasc3=1e6 mvasc1=1e6"
_DARK_PU = 0.3
# A dead phase without load picks up as much from its live neighbours.
_INDUCED_PU = 0.7
# A control would put its switch back, and protection is not under trial.
_ALWAYS_IDLE = ("swtcontrol", "relay", "recloser", "fuse", "energymeter", *OBSERVERS)
_GENERATOR_CONTROLS = ("invcontrol", "expcontrol", "storagecontroller", "gendispatcher")


class OpenDSS:
    """Each solution runs the script anew, so that its controls start from the normal state."""

    name = "OpenDSS"

    def __init__(self, path: Path) -> None:
        self._path, self._reading = path, Reading(path, [])
        self.network, self._circuit = self._reading.network, self._reading.network.circuit
        self._branches_of = self._branches_by_element()
        own = {bus for each in self._reading.elements for bus in each.buses}
        own.update(self._reading.untangled.homes.values())
        self._own_buses = np.array([name in own for name in self._circuit.bus_ids])

    def solve(
        self,
        closed: Mask,
        load_scale: float = 1.0,
        generators: bool = False,
        islands: Collection[int] = (),
    ) -> Solution | None:
        from opendssdirect import DSSException

        circuit = self._circuit
        if not (closed[circuit.upstream].any() or islands):
            dark_pu = np.zeros(circuit.bus_count)
            return Solution(dark_pu, dark_pu, np.zeros(circuit.branch_count), 0.0)
        with solved_circuit(self._path, Draft("", str(self._path)), []) as dss:
            moved = {
                circuit.branch_ids[branch]: bool(closed[branch])
                for branch in np.flatnonzero(closed != circuit.normally_closed).tolist()
            }
            for branch in filter(moved.get, moved):
                self._close(dss, branch)
            held = [circuit.forming[index] for index in islands]
            for name in self._idle(moved, generators, [each.bus for each in held]):
                dss.Text.Command(f"disable {name}")
            for number, source in enumerate(held):
                kv = circuit.kv[circuit.bus_index[source.bus]]
                where = f"bus1={source.bus} basekv={kv} pu={source.v_pu}"
                dss.Text.Command(f"new vsource.relume_island_{number} {where} {_STIFF}")
            dss.Solution.LoadMult(dss.Solution.LoadMult() * load_scale)
            try:
                dss.Solution.Solve()
            except DSSException:
                return None
            if not dss.Solution.Converged():
                return None
            i_a = np.where(closed, self._currents_a(dss), 0)
            return Solution(*self._voltages_pu(dss), i_a, dss.Circuit.Losses()[0] / 1e3)

    def _elements_of(self, branch: str) -> Iterator[Element]:
        elements = self._reading.switchgear.elements
        members = self._reading.untangled.members.get(branch, [branch])
        return (elements[member] for member in members if member in elements)

    def _branches_by_element(self) -> dict[str, list[tuple[int, Element]]]:
        branches = {}
        for row, name in enumerate(self._circuit.branch_ids):
            for element in self._elements_of(name):
                branches.setdefault(element.name, []).append((row, element))
        return branches

    def _close(self, dss: Any, branch: str) -> None:
        for element in self._elements_of(branch):
            close(dss, element)
            if far_bus := self._reading.switchgear.far_buses.get(branch):
                dss.Text.Command(f"edit {element.name} bus2={far_bus}")

    def _idle(self, moved: dict[str, bool], generators: bool, held: list[str]) -> list[str]:
        """What OpenDSS is to do without.

        A floating island can make its matrix singular, and it then keeps its last answer. A meter
        or a control on a disabled element can crash it.
        """
        elements, kinds = self._reading.elements, _ALWAYS_IDLE
        idle = {each.name for each in self._cut_off(moved, held)}
        idle.update(
            each.name for name in moved if not moved[name] for each in self._elements_of(name)
        )
        if not generators:
            kinds += _GENERATOR_CONTROLS
            idle.update(each.name for each in elements if each.generates)
        return [
            each.name
            for each in elements
            if each.name in idle or each.kind in kinds or not idle.isdisjoint(_targets(each))
        ]

    def _cut_off(self, moved: dict[str, bool], held: list[str]) -> list[Element]:
        """By the script's own connections, and not by Relume's."""
        from scipy.cluster.hierarchy import DisjointSet

        elements, far_buses = self._reading.elements, self._reading.switchgear.far_buses
        islands = DisjointSet(bus for each in elements for bus in each.buses)
        conducts = {each.name: each.conducts for each in elements if each.joins_buses}
        for branch, closing in moved.items():
            for each in self._elements_of(branch):
                conducts[each.name] = closing
                if closing and branch in far_buses:
                    islands.merge(each.buses[0], far_buses[branch].partition(".")[0])
        for each in (each for each in elements if conducts.get(each.name)):
            for bus in each.buses[1:]:
                islands.merge(each.buses[0], bus)
        sources = (each for each in elements if each.kind == "vsource")
        feeding = [each.buses[0] for each in sources if conducts.get(each.name, True)]
        fed = {islands[bus] for bus in (*feeding, *held)}
        return [
            each
            for each in elements
            if each.buses and not any(islands[bus] in fed for bus in each.buses)
        ]

    def _voltages_pu(self, dss: Any) -> tuple[Reals, Reals]:
        circuit = self._circuit
        v_pu = np.zeros((circuit.bus_count, 3))
        for (bus, node), volts in solved_volts(dss).items():
            if (row := self._reading.row_of(bus, node)) is not None:
                v_pu[row, node - 1] = abs(volts) * sqrt(3) / (1e3 * circuit.kv[row])
        assert circuit.phases is not None
        loaded = phase_flags(circuit.phases.loaded)
        live = v_pu > np.where(loaded, _DARK_PU, _INDUCED_PU)
        wanted = live | loaded
        low_pu = np.where(wanted, np.where(live, v_pu, DEAD_PHASE_PU), np.inf).min(axis=1)
        low_pu, high_pu = (np.where(live.any(axis=1), x, 0) for x in (low_pu, v_pu.max(axis=1)))
        return np.where(self._own_buses, low_pu, np.nan), np.where(self._own_buses, high_pu, np.nan)

    def _currents_a(self, dss: Any) -> Reals:
        circuit, each = self._circuit, dss.PDElements
        i_a, amps = np.full(circuit.branch_count, np.nan), np.array(each.AllCurrentsMagAng())[::2]
        sizes = np.multiply(each.AllNumTerminals(), each.AllNumConductors())
        for name, own_a in zip(each.AllNames(), np.split(amps, sizes.cumsum()[:-1]), strict=True):
            for row, element in self._branches_of.get(name.lower(), ()):
                carried = self.network.branches[row].phases
                for bus, nodes, end_a in zip(
                    element.buses, element.nodes, own_a.reshape(2, -1), strict=True
                ):
                    for node, conductor_a in zip(nodes[: element.phases], end_a, strict=False):
                        if "abc"[node - 1] in carried:
                            kv = circuit.kv[
                                [self._reading.row_of(bus, node), circuit.from_bus[row]]
                            ]
                            i_a[row] = np.fmax(i_a[row], conductor_a * kv[0] / kv[1])
        return i_a


def _targets(control: Element) -> Iterator[str]:
    """The elements that it watches or acts on."""
    for key in ("element", "capacitor", "transformer"):
        if isinstance(name := control.given.get(key), str):
            yield name.lower() if "." in name else f"{key}.{name}".lower()
