"""Whether a state of the switches is protected: faults within reach, and load under the pickups."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Indices, Mask, Reals
from ..flow.solving import Flow
from ..network import Network
from ..topology import Tree, in_parallel
from .devices import devices_of
from .reach import KINDS, survey
from .relaying import ELEMENTS, WITH_SETTINGS, Margins, Relaying, relaying_of, with_parallels

# Two solutions of one state differ in their last digits.
ROUNDING = 1e-6
_MOST_REMEMBERED_BUSES = 50_000


class Lack(NamedTuple):
    """Where a state is not protected."""

    bus: int
    """That of the fault, or the one that the overloaded device feeds."""
    why: str
    """A clause that names the device, the current and the pickup."""


class View:
    """What the devices see of the faults in one radial state. Arrays are by place in its tree."""

    def __init__(self, relaying: Relaying, tree: Tree, closed: Mask) -> None:
        self.tree, circuit = tree, tree.circuit
        self.buses, self.above, self.branches = tree.branching
        self.rows, combined = self.branches.copy(), []
        """In `relaying`, where parallel branches are one."""
        for spare in tree.spares.tolist():
            members = [each for each in in_parallel(circuit, spare) if closed[each]]
            if members not in combined:
                self.rows[np.isin(self.branches, members)] = circuit.branch_count + len(combined)
                combined.append(members)
        self.relaying = with_parallels(relaying, combined)
        roots = int(np.count_nonzero(self.above < 0))
        self.sight = survey(self.relaying, (self.buses, self.above, self.rows), roots)
        self.multiples: Reals = self.sight.faults["multiple"]

    @cached_property
    def ways(self) -> Indices:
        """By branch: 1 if it is fed from its `to` end."""
        circuit = self.tree.circuit
        bus_above = np.full(circuit.bus_count, -1)
        bus_above[self.buses] = np.where(self.above >= 0, self.buses[self.above], -1)
        return (bus_above[circuit.from_bus] == circuit.to_bus).astype(np.intp)

    @property
    def unchecked(self) -> Indices:
        """The buses whose nearest device has no settings."""
        device = self.sight.places["device"]
        return self.buses[(device >= 0) & (self.relaying.guard[self.rows[device]] != WITH_SETTINGS)]


class Coverage:
    """What a network's protection asks of a state, with some setting groups in force."""

    def __init__(self, network: Network, margins: Margins, groups: Mapping[int, int]) -> None:
        self.circuit, self.devices, self.margins = network.circuit, devices_of(network), margins
        self.groups = {at: groups.get(at, each.normal_group) for at, each in self.devices.items()}
        """By branch: the group in force."""
        self.relaying = self._as_set = relaying_of(network, margins, self.groups)
        """With the lacks that are tolerated."""
        self._views: dict[bytes, View] = {}

    def view(self, closed: Mask, flow: Flow) -> View:
        """Of a radial state. Its `flow` tells which sources work."""
        circuit = self.circuit
        roots = circuit.sources[flow.v_pu[circuit.sources] != 0]
        if (view := self._views.get(key := closed.tobytes() + roots.tobytes())) is None:
            if len(self._views) * circuit.bus_count > _MOST_REMEMBERED_BUSES:
                self._views.clear()
            view = self._views[key] = View(self._as_set, Tree(circuit, closed, roots), closed)
        return view

    def tolerating(
        self,
        closed: Mask,
        flow: Flow,
        hair: float = ROUNDING,
        branches: Mask | bool = True,
    ) -> Self:
        """Its lacks may stay, and grow by the share `hair`; those of load only at `branches`."""
        if not flow.radial:
            return self
        view, need, load_pu = self.view(closed, flow), self.relaying.need, self.relaying.load_pu
        if (short := view.multiples < need[view.buses]).any():
            need = need.copy()
            need[view.buses] = np.where(short, view.multiples * (1 - hair), need[view.buses])
        if (over := np.flatnonzero(self.overloaded(closed, flow) & branches)).size:
            load_pu = load_pu.copy()
            load_pu[view.ways[over], over] = (flow.i_a / self.circuit.base_a)[over] * (1 + hair)
        return self.asking(need, load_pu)

    def asking(self, need: Reals, load_pu: Reals) -> Self:
        other = copy(self)
        other.relaying = self.relaying._replace(need=need, load_pu=load_pu)
        return other

    def strictly(self) -> Self:
        """With no lack tolerated."""
        return self.asking(self._as_set.need, self._as_set.load_pu)

    def overloaded(self, closed: Mask, flow: Flow) -> Mask:
        """By branch."""
        over = flow.i_a > self.relaying.load_pu * self.circuit.base_a
        return np.where(self._ways(closed, flow), over[1], over[0]) if over.any() else over[0]

    def _ways(self, closed: Mask, flow: Flow) -> Indices | Mask:
        """By branch: whether it is fed from its `to` end. In a loop, only the flow can tell."""
        return self.view(closed, flow).ways if flow.radial else flow.sent_kva.real < 0

    def lack(self, closed: Mask, flow: Flow) -> Lack | None:
        """The worst. Reach is not judged while a loop stands."""
        return self.lack_of_reach(closed, flow) or self.lack_of_room(closed, flow)

    def unreached(self, closed: Mask, flow: Flow) -> Indices:
        """The buses of a radial state where some fault is not seen well enough."""
        view = self.view(closed, flow)
        return view.buses[(view.multiples < self.relaying.need[view.buses]).any(axis=1)]

    def lack_of_reach(self, closed: Mask, flow: Flow) -> Lack | None:
        if not flow.radial:
            return None
        view, circuit = self.view(closed, flow), self.circuit
        if not (short := view.multiples < self.relaying.need[view.buses]).any():
            return None
        place, kind = divmod(int(np.where(short, view.multiples, np.inf).argmin()), 3)
        multiple, by, element, seen_pu = view.sight.faults[place, kind].item()[:4]
        bus, branch = int(view.buses[place]), int(view.branches[by])
        fault = f"a {KINDS[kind]} fault at bus {circuit.bus_ids[bus]} is beyond reach"
        way = int(view.relaying.model.from_bus[view.rows[by]] == view.buses[by])
        pickup_a = view.relaying.pickup_pu[way, view.rows[by], element] * circuit.base_a[branch]
        if pickup_a == np.inf:
            return Lack(bus, f"{fault}: {self.name(branch)} has no element that would see it")
        need = self.relaying.need[bus, kind]
        old = "" if need == self.margins.reach else ", as it lacked before"
        starts = "melting current" if circuit.fuse[branch] else f"{ELEMENTS[element]} pickup"
        digits = 2 if f"{multiple:.2f}" != f"{need:.2f}" else 4
        return Lack(
            bus,
            f"{fault}: {self.name(branch)} would see {seen_pu * circuit.base_a[branch]:.0f} A, "
            f"{multiple:.{digits}f} times its {starts} of {pickup_a:.0f} A, "
            f"where {round(need, digits):g} is needed{old}",
        )

    def lack_of_room(self, closed: Mask, flow: Flow) -> Lack | None:
        if not (over := self.overloaded(closed, flow)).any():
            return None
        circuit, load_pu = self.circuit, self.relaying.load_pu
        ways = self._ways(closed, flow)
        most_a = np.where(ways, load_pu[1], load_pu[0]) * circuit.base_a
        branch = int((over * flow.i_a / most_a).argmax())
        way, elements = ways[branch], self.devices[branch].in_force(self.groups[branch])
        pickup_a = min(
            each.setting.pickup_a
            for each in elements
            if each.setting.element == "phase" and each.sees(toward_to=not way)
        )
        setting = "rating" if circuit.fuse[branch] else "phase pickup"
        return Lack(
            circuit.ends(branch)[1 - way],
            f"{self.name(branch)} would carry a load of {flow.i_a[branch]:.0f} A, over the "
            f"{most_a[branch]:.0f} A that is allowed on its {setting} of {pickup_a:.0f} A",
        )

    def name(self, branch: int) -> str:
        return f"{self.devices[branch].kind} {self.circuit.branch_ids[branch]}"
