"""A breaker for each feeder where it leaves a substation's busbar.

Planning files seldom hold them, and without them any fault would black out the whole station.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..network import Branch, Network
from ..topology import Tree, in_parallel
from .remarks import sentences

_DISTRIBUTION_KV = (1.0, 40.0)
_SUBTRANSMISSION_FROM_KV = 30.0
# Switches and connectors within a station stay under this.
_BUSWORK_OHM = 0.005
_INCOMER_OHM = 0.05


def with_feeder_breakers(network: Network) -> Network:
    stations, branches, named = _Stations(network), list(network.branches), []
    has_settings = {each.branch for each in network.protection_settings}
    for head, busbar_end in stations.unprotected_heads():
        for row in in_parallel(network.circuit, head):
            if branches[row].id in has_settings:
                continue
            branches[row] = stations.fitted(branches[row], busbar_end)
            named.append(branches[row].id)
    if not named:
        return network
    remark = sentences({"Each feeder has a metered breaker where it leaves its busbar": named})
    fields = {name: getattr(network, name) for name in Network.model_fields}
    changes = {"branches": branches, "assumed": [*network.assumed, *remark]}
    return Network.model_validate(fields | changes)


class _Stations:
    """Tells a substation's buswork from the feeders that leave it."""

    def __init__(self, network: Network) -> None:
        self._circuit = circuit = network.circuit
        self._tree = tree = Tree(circuit, circuit.normally_closed)
        self._marked = np.array([bool(branch.meter) for branch in network.branches])
        self._whole = [len(branch.phases) == 3 for branch in network.branches]
        regulated = {each.branch for each in network.regulators}
        self._directed = circuit.transforms | [name in regulated for name in circuit.branch_ids]
        level = circuit.kv[circuit.from_bus] == circuit.kv[circuit.to_bus]
        short = abs(circuit.z_pu) * circuit.base_ohm < _BUSWORK_OHM
        self._buswork = level & (short | self._directed)
        self._load_below = tree.sum_below(abs(circuit.load_kva) + abs(circuit.generator_kva))
        self._below: dict[int, list[int]] = defaultdict(list)
        self._source_of = dict(zip(circuit.sources.tolist(), circuit.sources.tolist(), strict=True))
        for bus in tree.buses[len(circuit.sources) :].tolist():
            self._below[self._above(bus)].append(bus)
            self._source_of[bus] = self._source_of[self._above(bus)]

    def unprotected_heads(self) -> Iterator[tuple[int, int]]:
        """Each branch that should have a breaker, and its end nearer the busbar."""
        circuit, feeding = self._circuit, self._tree.feeding_branch
        for bay in (bay for bus in self._tree.buses.tolist() for bay in self._station_bays(bus)):
            branches = feeding[bay]
            # The station ends with the first real line.
            inside = branches[: 1 + np.append(self._buswork[branches], False).argmin()]
            marked = branches[self._marked[branches]]
            whole_load = np.isclose(*self._load_below[[bay[0], self._source_of[bay[0]]]])
            if circuit.breaker[[*inside, *marked]].any() or (whole_load and not len(marked)):
                continue
            head = [
                *marked,
                *inside[circuit.switch[inside]],
                *inside[~self._directed[inside]],
                inside[0],
            ][0]
            yield int(head), self._above(bay[branches.tolist().index(head)])

    def fitted(self, branch: Branch, busbar_end: int) -> Branch:
        """A breaker without a switch opens the `from` end."""
        circuit, columns = self._circuit, {"protection": "breaker", "meter": True}
        row = circuit.branch_index[branch.id]
        if circuit.to_bus[row] == busbar_end and not branch.switch:
            turned = {"from_bus": branch.to_bus, "to_bus": branch.from_bus}
            columns |= {"switch": True} if self._directed[row] else turned
        return branch.model_copy(update=columns)

    def _above(self, bus: int) -> int:
        return self._circuit.far_end(int(self._tree.feeding_branch[bus]), bus)

    def _station_bays(self, bus: int) -> list[list[int]]:
        """Empty unless `bus` is where a source or a station's transformer feeds a busbar."""
        circuit, branch = self._circuit, self._tree.feeding_branch[bus]
        if branch < 0 or not _DISTRIBUTION_KV[0] <= circuit.kv[bus] <= _DISTRIBUTION_KV[1]:
            return []
        upper_kv = circuit.kv[self._above(bus)]
        if circuit.upstream[branch] or upper_kv > _DISTRIBUTION_KV[1] > circuit.kv[bus]:
            return list(self._bays(bus))
        # A step-down on a feeder is no station, unless several feeders leave it.
        steps_down = upper_kv > 1.2 * circuit.kv[bus] and upper_kv >= _SUBTRANSMISSION_FROM_KV
        bays = list(self._bays(bus)) if steps_down and self._whole[branch] else []
        return bays if len(bays) > 1 else []

    def _bays(self, busbar: int) -> Iterator[list[int]]:
        """For each feeder: its buses up to the first that has load, or where it forks."""
        circuit, waiting = self._circuit, list(self._below[busbar])
        for first in waiting:
            bay = [first]
            while len(self._below[bay[-1]]) == 1 and not circuit.load_kva[bay[-1]]:
                bay += self._below[bay[-1]]
            branches = self._tree.feeding_branch[bay]
            plain_buswork = self._buswork & ~(self._marked | circuit.breaker)
            forks = plain_buswork[branches].all() and len(self._below[bay[-1]]) > 1
            if forks or self._is_incomer(bay):
                waiting += self._below[bay[-1]]
            elif self._load_below[first] and circuit.kv[first] >= _DISTRIBUTION_KV[0]:
                yield bay

    def _is_incomer(self, bay: list[int]) -> bool:
        """A short cable or a reactor, to a busbar where feeders begin with a switch or a meter."""
        circuit, feeding = self._circuit, self._tree.feeding_branch
        r_ohm = (circuit.z_pu.real * circuit.base_ohm)[feeding[bay]].sum()
        firsts = feeding[[bus for bus in self._below[bay[-1]] if self._load_below[bus]]]
        fitted = (self._marked | circuit.operable)[firsts]
        return bool(r_ohm < _INCOMER_OHM and np.count_nonzero(fitted) > 1)
