"""Supply phase by phase, where fuses have blown on only some of theirs.

A set of phases is a bit mask. Nothing feeds an open phase back, and nothing passes a delta winding
that lacks one.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from .arrays import Indices, Mask
from .caching import per_network
from .faults import Site
from .network import Network
from .phases import ganged_elements, phases_mask
from .solvers.three_phase.loads import ALL, LOAD
from .solvers.three_phase.state import PhaseTables
from .topology import Tree

_ganged_elements = per_network(ganged_elements)


class OpenPhases:
    """For one `tree` of `closed` branches, of which the fuses in `blown` lack those phases."""

    def __init__(
        self, network: Network, tree: Tree, closed: Mask, blown: Mapping[int, int]
    ) -> None:
        self._network, self._circuit, self._tree = network, network.circuit, tree
        self._closed, self._blown = closed.copy(), dict(blown)
        self.lost: Indices = ALL * ~tree.reached
        """By bus: the phases that it has lost, which for a dark bus is `ALL`."""
        self.conducting = self._closed
        """By branch: whether it is closed, and does not lead into the dark."""
        if blown:
            cut = self._cut() & self.present
            self.lost |= np.where((cut != 0) & (cut == self.present), ALL, cut)
            self.conducting = closed & ~self._circuit.touching(tree.reached & ~self.live)

    @property
    def live(self) -> Mask:
        """By bus: whether any of its phases has supply."""
        return self.lost != ALL

    @cached_property
    def present(self) -> Indices:
        """By bus: the phases that it would have, had no fuse blown."""
        tables = self._circuit.phases
        reached = ALL * self._tree.reached
        return reached if tables is None else reached & ~self._below(ALL & ~tables.carried)

    @cached_property
    def customers_out(self) -> Indices:
        """By bus."""
        out = self._circuit.customers * ~self.live
        for bus in self._in_part:
            out[bus] = customers_without(self._network, bus, self.lost[bus])
        return out

    @cached_property
    def dark_shares(self) -> dict[int, float]:
        """For each bus that has lost only some phases: the share of its load that is dark."""
        shares = {bus: _load_shares(self._network, bus).items() for bus in self._in_part}
        return {
            bus: sum(share for phases, share in shares[bus] if phases & self.lost[bus])
            for bus in shares
        }

    @cached_property
    def tables(self) -> PhaseTables | None:
        """For the power flow."""
        tables = self._circuit.phases
        if tables is None or not self._blown:
            return tables
        return tables._replace(
            carried=tables.carried & ~self._blown_by_branch(),
            loaded=tables.loaded & ~self.lost,
            loads=_ganged_elements(self._network),
        )

    def carried(self, branch: int) -> int:
        """The phases that could be opened one by one there: none, on a balanced network."""
        if (tables := self._circuit.phases) is None:
            return 0
        start, end = self.present[list(self._circuit.ends(branch))]
        return int(tables.carried[branch] & (start or ALL) & (end or ALL))

    def lost_at(self, site: Site) -> int:
        """A branch lacks what either end lacks, if it is joined to that end."""
        buses = site.buses(self._circuit, self._closed)
        return int(np.bitwise_or.reduce(self.lost[buses], initial=0))

    @property
    def _in_part(self) -> list[int]:
        return np.flatnonzero(self.live & (self.lost != 0)).tolist() if self._blown else []

    def _cut(self) -> Indices:
        circuit, cut = self._circuit, self._below(self._blown_by_branch())
        if circuit.phases is not None:
            starved = circuit.phases.mixes & circuit.touching(cut != 0)
            cut[self._tree.nearest_above(starved) >= 0] = ALL
        return cut

    def _blown_by_branch(self) -> Indices:
        blown = np.zeros(self._circuit.branch_count, np.intp)
        blown[list(self._blown)] = list(self._blown.values())
        return blown

    def _below(self, by_branch: Indices) -> Indices:
        """By bus: all the phases that are marked on its way to the source."""
        marked = (bit * (self._tree.nearest_above(by_branch & bit != 0) >= 0) for bit in (1, 2, 4))
        return sum(marked, np.zeros(self._circuit.bus_count, np.intp))


def customers_without(network: Network, bus: int, lost: int) -> int:
    """How many of a bus's customers need one of the `lost` phases."""
    return sum(
        count for phases, count in customers_by_phases(network, bus).items() if phases & lost
    )


def customers_by_phases(network: Network, bus: int) -> dict[int, int]:
    """By the phases that they need. Unless its `loads` count them, they are shared by kW."""
    shares = _counted(network).get(network.buses[bus].id) or _load_shares(network, bus)
    shares = shares or {_wired(network, bus): 1.0}
    up_to = np.cumsum([*shares.values()]) / sum(shares.values()) * network.circuit.customers[bus]
    return dict(zip(shares, np.diff(up_to.round(), prepend=0).astype(int).tolist(), strict=True))


def _wired(network: Network, bus: int) -> int:
    branches = (network.branches[each] for each in network.circuit.branches_at(bus).tolist())
    return (
        phases_mask("".join({phase for each in branches if each.closed for phase in each.phases}))
        or ALL
    )


def _load_shares(network: Network, bus: int) -> dict[int, float]:
    """Of a bus's kW, by the phases that each part needs."""
    circuit, kw = network.circuit, defaultdict(float)
    if circuit.phases is not None:
        elements = _ganged_elements(network)[slice(*circuit.phases.load_spans[bus])]
        for each in elements[elements["kind"] == LOAD]:
            kw[int(each["phases"])] += max((each["share"] * circuit.load_kva[bus]).real, 0)
    return {phases: part / sum(kw.values()) for phases, part in kw.items() if part}


@per_network
def _counted(network: Network) -> dict[str, dict[int, float]]:
    """For each bus whose loads all give their customers: those, by phases."""
    loads = [each for each in network.loads if each.kind == "load"]
    uncounted = {each.bus for each in loads if each.customers is None}
    counted: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for each in loads:
        if each.customers and each.bus not in uncounted:
            counted[each.bus][phases_mask(each.phases)] += each.customers
    return counted
