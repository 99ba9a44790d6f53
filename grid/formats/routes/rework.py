"""A network's tables while they are rearranged, and the way that each phase is fed."""

from collections import defaultdict
from typing import NamedTuple

from ...network import Branch, Coupling, Load, Network, Regulator
from ...settings import Setting
from ..remarks import Remarks, sentences

Node = tuple[str, str]
"""A bus and a phase."""


class Feed(NamedTuple):
    """How one phase of a bus is supplied."""

    branch: str
    bus: str
    """The one above."""
    depth: int


class Rework:
    """A copy of a network's tables that can be changed."""

    def __init__(self, network: Network) -> None:
        self._given = network
        self.buses = {bus.id: bus for bus in network.buses}
        self.branches = {branch.id: branch for branch in network.branches}
        self.matrices: dict[str, list[Coupling]] = defaultdict(list)
        self.regulators: dict[str, list[Regulator]] = defaultdict(list)
        self.loads: dict[str, list[Load]] = defaultdict(list)
        self.settings: dict[str, list[Setting]] = defaultdict(list)
        for setting in network.protection_settings:
            self.settings[setting.branch].append(setting)
        for entry in network.impedance_matrices:
            self.matrices[entry.branch].append(entry)
        for regulator in network.regulators:
            self.regulators[regulator.branch].append(regulator)
        for load in network.loads:
            self.loads[load.bus].append(load)
        self.members: dict[str, list[str]] = {}
        self.assumed: Remarks = defaultdict(list)
        self.approximated: Remarks = defaultdict(list)

    def given_as(self, branch: str) -> list[str]:
        return self.members.get(branch, [branch])

    def branches_by_bus(self) -> dict[str, list[Branch]]:
        by_bus = defaultdict(list)
        for branch in self.branches.values():
            by_bus[branch.from_bus].append(branch)
            by_bus[branch.to_bus].append(branch)
        return by_bus

    def feeds(self) -> dict[Node, Feed]:
        """Each node comes after the one that feeds it. Empty if any one phase forms a loop."""
        by_bus = self.branches_by_bus()
        sources = [bus.id for bus in self.buses.values() if bus.kind == "source"]
        feeds = {(bus, phase): Feed("", "", 0) for bus in sources for phase in "abc"}
        waiting = list(feeds)
        for bus, phase in waiting:
            above = feeds[bus, phase]
            for branch in by_bus[bus]:
                far = branch.to_bus if branch.from_bus == bus else branch.from_bus
                if not branch.closed or phase not in branch.phases or far == above.bus:
                    continue
                if (far, phase) not in feeds:
                    feeds[far, phase] = Feed(branch.id, bus, above.depth + 1)
                    waiting.append((far, phase))
                elif feeds[far, phase].bus != bus:
                    return {}
        return feeds

    def network(self) -> Network:
        given = self._given
        if not (self.assumed or self.approximated):
            return given
        return Network.model_validate(
            {name: getattr(given, name) for name in Network.model_fields}
            | {
                "assumed": [*given.assumed, *sentences(self.assumed)],
                "approximated": [*given.approximated, *sentences(self.approximated)],
                "buses": list(self.buses.values()),
                "branches": list(self.branches.values()),
                "impedance_matrices": [row for rows in self.matrices.values() for row in rows],
                "regulators": [row for rows in self.regulators.values() for row in rows],
                "protection_settings": [row for rows in self.settings.values() for row in rows],
                "loads": [row for rows in self.loads.values() for row in rows],
            }
        )
