"""What protection asks of a plan, and what the operator should hear of it."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from ...grid.arrays import Mask
from ...grid.caching import per_network
from ...grid.circuit import Circuit
from ...grid.flow.solving import Flow, solve
from ...grid.network import Network
from ...grid.protection.coverage import Coverage
from ...grid.protection.devices import devices_of
from ...grid.protection.grading import lost_grading
from ...grid.protection.impedances import assumptions
from ...grid.protection.reach import LINE_GROUND
from ...grid.protection.relaying import Margins
from ...grid.topology import past_the_last
from ...grid.words import buses_named, counted
from ...scada.protocol.rules import Rules

HAIR = 0.01
"""The share by which an old lack may grow."""
_LOW_VOLTAGE_KV = 1.0
_MOST_WARNINGS = 3
_MOST_REMEMBERED = 16

_assumptions = per_network(assumptions)


class Unchecked(str):
    """A note that some buses are not judged. Most orders bear one, and a run need not repeat it."""

    gaps: frozenset[tuple[str, str]]
    """Each bus, with the reason; the sentence names only the first few."""

    @classmethod
    def at(cls, buses: list[str], what: str, why: str) -> Self:
        note = cls(f"{what} not checked at {buses_named(buses)}: {why}.")
        note.gaps = frozenset((bus, why) for bus in buses)
        return note


class Protection:
    """Of one network under one set of margins."""

    def __init__(self, network: Network, margins: Margins) -> None:
        self._network, self._circuit = network, network.circuit
        self._margins = margins
        self._coverages: dict[tuple[tuple[int, int], ...], Coverage] = {}
        circuit = network.circuit
        unloaded = solve(circuit, circuit.normally_closed, 0 * circuit.load_kva)
        self._usual = self._as_set({})
        self._normal = normal = self._usual.view(circuit.normally_closed, unloaded)
        ends, self._laterals = _without_switches(circuit)
        # A service transformer has a fuse of its own, which models seldom show.
        self._services = np.zeros(circuit.bus_count, bool)
        self._services[normal.buses] = normal.multiples.min(axis=1) < 1
        self._services &= (circuit.kv < _LOW_VOLTAGE_KV) & ends
        self._services[normal.buses] &= (
            circuit.kv[normal.buses[normal.sight.places["device"]]] >= _LOW_VOLTAGE_KV
        )

    def coverage(
        self, groups: Mapping[int, int], usual: Flow, cold: Flow | None = None
    ) -> Coverage:
        """With `groups` in force. What the normal state lacks at the `usual` load may stay.

        No switching can spare a lateral its `cold` load.
        """
        closed = self._circuit.normally_closed
        old = self._usual.tolerating(closed, usual, HAIR)
        if cold is not None:
            old = old.tolerating(closed, cold, HAIR, self._laterals)
        coverage, tolerated = self._as_set(groups), old.relaying
        # An overload is tolerated only under the settings that had it.
        same = coverage.relaying.load_pu == self._usual.relaying.load_pu
        load_pu = np.where(same, tolerated.load_pu, coverage.relaying.load_pu)
        return coverage.asking(tolerated.need * ~self._services[:, None], load_pu)

    def notes(self, coverage: Coverage, closed: Mask, flow: Flow) -> list[str]:
        state = coverage, closed, flow
        return [
            *(f"A lack of protection stays: {each}." for each in self.lacks(*state)),
            *(f"Coordination is lost: {each}." for each in self.lost_grading(*state)),
            *self.unchecked(*state),
        ]

    def lost_grading(self, coverage: Coverage, closed: Mask, flow: Flow) -> list[str]:
        """A clause for each pair of devices, the first few only."""
        if not flow.radial:
            return []
        now = coverage.view(closed, flow)
        lost = lost_grading(self._network, coverage, now, self._usual, self._normal)
        if (more := len(lost) - _MOST_WARNINGS) > 0:
            lost[_MOST_WARNINGS:] = [f"likewise for {counted(more, 'more pair')} of devices"]
        return lost

    def lacks(self, coverage: Coverage, closed: Mask, flow: Flow) -> list[str]:
        """The worst of reach and the worst of load, whether tolerated or not; as clauses."""
        strict = coverage.strictly().relaying
        coverage = coverage.asking(strict.need * ~self._services[:, None], strict.load_pu)
        lacks = []
        if lack := coverage.lack_of_reach(closed, flow):
            others = len(coverage.unreached(closed, flow)) - 1
            more = f"; so too at {others:,} more of the buses" if others else ""
            lacks.append(lack.why + more)
        if lack := coverage.lack_of_room(closed, flow):
            lacks.append(lack.why)
        return lacks

    def unchecked(self, coverage: Coverage, closed: Mask, flow: Flow) -> list[str]:
        """A sentence for each reason why some live buses are not judged."""
        if not flow.radial:
            return ["Reach is not checked while a loop stands."]
        view, circuit = coverage.view(closed, flow), self._circuit
        judged = np.isfinite(view.multiples)
        floating = view.buses[judged.any(axis=1) & ~judged[:, LINE_GROUND]]
        services = view.buses[self._services[view.buses]]
        reasons = (
            ("Reach is", view.unchecked, "the nearest device has no settings"),
            ("Reach is", services, "the network shows no fuse for the service transformer"),
            ("Ground faults are", floating, "there is no path to ground"),
        )
        return [
            Unchecked.at([circuit.bus_ids[bus] for bus in buses], what, why)
            for what, buses, why in reasons
            if len(buses)
        ]

    @property
    def assumed(self) -> list[str]:
        """What the fault currents rest on, and the network does not say."""
        ohm = self._margins.fault_ohm
        faults = f"Faults have {ohm:g} ohms." if ohm else "Faults are bolted."
        return [faults, *_assumptions(self._network)]

    def _as_set(self, groups: Mapping[int, int]) -> Coverage:
        devices = devices_of(self._network)
        key = tuple(
            sorted(each for each in groups.items() if each[1] != devices[each[0]].normal_group)
        )
        if key not in self._coverages:
            if len(self._coverages) > _MOST_REMEMBERED:
                self._coverages.clear()
            self._coverages[key] = Coverage(self._network, self._margins, dict(key))
        return self._coverages[key]


@per_network
def _protection(network: Network, margins: Margins) -> Protection:
    return Protection(network, margins)


def protection_of(network: Network, rules: Rules) -> Protection | None:
    """None if no settings are known."""
    return _protection(network, _margins(rules)) if network.protection_settings else None


def _margins(rules: Rules) -> Margins:
    return Margins(
        rules.reach_margin, rules.pickup_margin, rules.fault_resistance_ohm, rules.grading_margin_s
    )


def _without_switches(circuit: Circuit) -> tuple[Mask, Mask]:
    """The buses with no switch beyond them, and the fuses that feed only such."""
    buses = past_the_last(circuit, circuit.switch & ~(circuit.fuse & circuit.normally_closed))
    return buses, circuit.touching(buses) & circuit.fuse & ~circuit.switch
