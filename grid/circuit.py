"""A network as arrays, for computing with."""

from __future__ import annotations

from cmath import rect
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from math import radians, sqrt
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Indices, Mask, Phasors, Reals, freeze
from .phases import phase_tables
from .solvers.sweep import BASE_KVA, Wiring
from .solvers.three_phase.state import PhaseTables

if TYPE_CHECKING:
    from .network import Bus, Network

KW_PER_CUSTOMER = 3.0


class Circuit:
    """A network as read-only NumPy arrays, with every default filled in.

    Get it from `Network.circuit`. An array runs by bus or by branch, in the order of the network's
    tables, and an index is a position in that order. A mask is an array of booleans. Impedances and
    admittances are per unit on a base of 1 MVA.

    Attributes:
        bus_ids: The name of each bus.
        branch_ids: The name of each branch.
        bus_index: The index of each bus, by name.
        branch_index: The index of each branch, by name.
        kv: By bus: the nominal line-to-line voltage, in kV.
        is_source: By bus: whether it is a source.
        sources: The indices of the source buses.
        source_pu: By source: the voltage that it holds, per unit.
        forming: The forming sources, which are none of the `sources`.
        forming_index: The index of each forming source, by name.
        forming_bus: By forming source: the index of its bus.
        roots: The buses that can hold a voltage: the `sources`, and then each `forming_bus`.
        load_kva: By bus: the rated load, as kW + j kvar.
        shunt_pu: By bus: the admittance of its fixed resistance and capacitor.
        generator_kva: By bus: the peak generation, as kW + j kvar.
        solar: By bus: whether its generation, if it has any, follows the sun.
        customers: By bus: how many customers it serves.
        priority: By bus: the weight of its load when plans are ranked.
        voltmeters: The indices of the buses, other than sources, whose voltage is measured.
        from_bus: By branch: the index of its `from` bus.
        to_bus: By branch: the index of its `to` bus.
        base_ohm: By branch: the base impedance at its `to` bus, in ohms.
        base_a: By branch: the base current at its `from` bus, in amperes.
        z_pu: By branch: the series impedance.
        y_end_pu: By branch: the shunt admittance at each end.
        ratio: By branch: the tap and the phase shift, as one complex ratio.
        transforms: By branch: whether it changes the voltage level, or has a tap or a shift.
        ampacity_a: By branch: the current limit, in amperes; infinite where there is none.
        emergency_a: By branch: its own emergency rating, in amperes; NaN where it has none.
        upstream: By branch: whether it stands for the grid behind a source.
        switch_cost: By branch: the cost of one operation when plans are ranked.
        normally_closed: By branch: whether it is closed in the normal state.
        switch: By branch: whether the network's table gives it a switch.
        head: By branch: whether it is a feeder head, which leaves a source.
        recloser: By branch: whether it has a recloser.
        fuse: By branch: whether it has a fuse.
        operable: By branch: whether it can be opened and closed, by a switch or a breaker.
        remote: By branch: whether it obeys commands, and so needs no crew.
        locked: By branch: whether no plan may move it.
        load_break: By branch: whether it may be opened while it carries current.
        has_rtu: By branch: whether a remote terminal unit (RTU) reports its position.
        indicator: By branch: whether it reports the passage of fault current.
        meter: By branch: whether its current is measured.
    """

    def __init__(self, network: Network) -> None:
        buses, branches = network.buses, network.branches
        self.bus_ids = [bus.id for bus in buses]
        self.branch_ids = [branch.id for branch in branches]
        self.bus_index = {name: index for index, name in enumerate(self.bus_ids)}
        self.branch_index = {name: index for index, name in enumerate(self.branch_ids)}

        self.kv: Reals = np.array([bus.kv for bus in buses])
        self.is_source: Mask = np.array([bus.kind == "source" for bus in buses])
        self.sources: Indices = np.flatnonzero(self.is_source)
        self.source_pu: Reals = np.array([buses[source].v_pu for source in self.sources])
        self.forming = forming = network.forming_sources
        self.forming_index = {each.id: index for index, each in enumerate(forming)}
        self.forming_bus: Indices = np.array(
            [self.bus_index[each.bus] for each in forming], np.intp
        )
        self.roots: Indices = np.append(self.sources, self.forming_bus)
        self.source_turn: Phasors = np.exp(1j * np.radians([bus.angle_deg for bus in buses]))
        """By bus: a source's angle, as a unit phasor."""
        self.load_kva: Phasors = np.array([bus.load_kva for bus in buses], complex)
        self.shunt_pu: Phasors = np.array(
            [complex(bus.shunt_kw, bus.capacitor_kvar) / BASE_KVA for bus in buses]
        )
        self.generator_kva: Phasors = np.array(
            [complex(bus.generator_kw, bus.generator_kvar) for bus in buses]
        )
        self.solar: Mask = np.array([bus.generator == "solar" for bus in buses])
        self.customers: Indices = np.array([_customers(bus) for bus in buses])
        self.priority: Reals = np.array([bus.priority for bus in buses])
        self.voltmeters: Indices = np.flatnonzero(
            ~self.is_source & [bus.voltmeter for bus in buses]
        )

        self.from_bus: Indices = np.array([self.bus_index[each.from_bus] for each in branches])
        self.to_bus: Indices = np.array([self.bus_index[each.to_bus] for each in branches])
        z_ohm = np.array([complex(each.r_ohm, each.x_ohm) for each in branches], np.complex128)
        y_us = np.array([complex(each.g_us, each.b_us) for each in branches], np.complex128)
        self.base_ohm: Reals = self.kv[self.to_bus] ** 2 * (1000 / BASE_KVA)
        self.base_a: Reals = BASE_KVA / (sqrt(3) * self.kv[self.from_bus])
        self.z_pu: Phasors = z_ohm / self.base_ohm
        self.y_end_pu: Phasors = y_us * self.base_ohm / 2e6
        self.ratio: Phasors = np.array(
            [rect(each.ratio, -radians(each.shift_deg)) for each in branches], np.complex128
        )
        self.transforms: Mask = (self.ratio != 1) | (self.kv[self.from_bus] != self.kv[self.to_bus])
        self.ampacity_a: Reals = np.array([each.ampacity_a or np.inf for each in branches])
        self.emergency_a: Reals = np.array([each.emergency_a or np.nan for each in branches])
        self.upstream: Mask = np.array([each.upstream for each in branches])
        self.switch_cost: Reals = np.array([each.switch_cost for each in branches])
        self.normally_closed: Mask = np.array([each.closed for each in branches])
        self.switch: Mask = np.array([each.switch for each in branches])

        in_service = self.switch | self.normally_closed
        self.head: Mask = (self.is_source[self.from_bus] | self.is_source[self.to_bus]) & in_service
        protection = np.array([each.protection for each in branches])
        self.breaker: Mask = self.head | ((protection != "none") & in_service)
        """By branch: whether it has protection of any kind, reclosers and fuses too."""
        self.recloser: Mask = self.breaker & (protection == "recloser")
        self.fuse: Mask = self.breaker & (protection == "fuse")
        self.operable: Mask = self.switch | self.breaker
        self.remote: Mask = self.operable & ~self.fuse & [each.remote for each in branches]
        self.locked: Mask = np.array([each.locked for each in branches])
        self.load_break: Mask = self.breaker | [each.load_break for each in branches]
        relayed = self.breaker & ~self.fuse
        self.has_rtu: Mask = self.remote | relayed
        self.indicator: Mask = relayed | (self.remote & [each.indicator for each in branches])
        self.meter: Mask = np.array(
            [
                head if each.meter is None else each.meter
                for each, head in zip(branches, self.head, strict=True)
            ]
        )

        self.phases: PhaseTables | None = phase_tables(network, self)
        """The data of the three-phase flow; None if one phase can stand for all three."""
        self.plain = self.phases is None and self.wiring.plain
        """Whether it is balanced, and all its branches are mere impedances."""
        freeze(self)

    def __setstate__(self, state: dict[str, object]) -> None:
        # Pickling makes arrays writeable, and kernels would be compiled anew for that type.
        vars(self).update(state)
        freeze(self)

    @property
    def bus_count(self) -> int:
        """The length of an array by bus."""
        return len(self.bus_ids)

    @property
    def branch_count(self) -> int:
        """The length of an array by branch."""
        return len(self.branch_ids)

    @cached_property
    def wiring(self) -> Wiring:
        """The connections and impedances, packed for the compiled solvers."""
        return Wiring.of(
            self.shunt_pu,
            self.source_turn,
            self.from_bus,
            self.to_bus,
            self.z_pu,
            self.y_end_pu,
            self.ratio,
            self.base_a,
            self.upstream,
        )

    @cached_property
    def parallel_groups(self) -> list[list[int]]:
        """The branches between one pair of buses, wherever there are several."""
        groups: dict[frozenset[int], list[int]] = defaultdict(list)
        for branch, ends in enumerate(
            zip(self.from_bus.tolist(), self.to_bus.tolist(), strict=True)
        ):
            groups[frozenset(ends)].append(branch)
        return [group for group in groups.values() if len(group) > 1]

    def root_pu(self, source_pu: Reals, running: Iterable[int]) -> Reals:
        """By root: `source_pu`, and the voltage of each forming source that is `running`, or 0."""
        held_pu = np.append(source_pu, np.zeros(len(self.forming)))
        for index in running:
            held_pu[len(self.sources) + index] = self.forming[index].v_pu
        return held_pu

    def ends(self, branch: int) -> tuple[int, int]:
        """The indices of the `from` bus and the `to` bus of the branch with index `branch`."""
        return int(self.from_bus[branch]), int(self.to_bus[branch])

    def far_end(self, branch: int, near_end: int) -> int:
        """The index of the bus that `branch` leads to from the bus `near_end`."""
        return int(self.from_bus[branch] + self.to_bus[branch] - near_end)

    def branches_at(self, bus: int) -> Indices:
        """The indices of the branches, open or closed, that end at the bus with index `bus`."""
        return self.wiring.via[self.wiring.first[bus] : self.wiring.first[bus + 1]]

    def touching(self, buses: Mask) -> Mask:
        """A mask of the branches with at least one end in the mask `buses`."""
        return buses[self.from_bus] | buses[self.to_bus]

    def leaving(self, buses: Mask) -> Mask:
        """A mask of the branches with exactly one end in the mask `buses`."""
        return buses[self.from_bus] != buses[self.to_bus]

    def name_buses(self, buses: Mask) -> list[str]:
        """The names of the buses in the mask `buses`."""
        return [self.bus_ids[bus] for bus in np.flatnonzero(buses)]

    def name_branches(self, branches: Mask) -> list[str]:
        """The names of the branches in the mask `branches`."""
        return [self.branch_ids[branch] for branch in np.flatnonzero(branches)]


def _customers(bus: Bus) -> int:
    return customers_for(bus.load_kva.real) if bus.customers is None else bus.customers


def customers_for(p_kw: float) -> int:
    """Where nobody has counted them."""
    return max(1, round(p_kw / KW_PER_CUSTOMER)) if p_kw > 0 else 0
