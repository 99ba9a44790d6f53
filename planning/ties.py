"""Which tie lines make the most load restorable for their cost, by the single-fault sweep."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..controller.planner.contingencies import single_faults
from ..controller.strategies.default.search import Default
from ..grid.network import Branch, Network
from ..scada.protocol.rules import Rules
from .system import Line, Standards, System

_NO_GAIN_KW = 1e-3


@dataclass(frozen=True)
class Tie:
    """A normally open line that `suggest_ties` proposes to build."""

    branch: str
    """The id of its route."""
    conductor: str
    """The name of its conductor."""
    cost: float
    """The cost of building it, not discounted."""
    restorable_kw: float
    """The load that it lets be restored beyond the ties before it, in kW summed over all faults."""


class _Darkness(NamedTuple):
    """Of one fault."""

    left_kw: float
    cut_off: set[str]


def suggest_ties(
    system: System, network: Network, count: int, standards: Standards | None = None
) -> list[Tie]:
    """Choose the unbuilt routes that, as open ties, make the most load restorable for their cost.

    Each route is tried against a fault on each branch in turn, with the default strategy. The best
    is taken, and the rest are tried again with it in place.

    Args:
        system: The system, whose routes are the candidates.
        network: What stands: usually the `network` of a `Stage`.
        count: The most ties to choose.
        standards: For the voltage limits. By default `Standards()`.

    Returns:
        The ties in the order chosen; fewer than `count` if no other would help.

    Raises:
        InputError: The network's power flow does not converge.
    """
    standards = standards or Standards()
    rules, ties = Rules(v_min_pu=standards.v_min_pu, v_max_pu=standards.v_max_pu), []
    dark = _dark(network, rules, network.circuit.branch_ids)
    while len(ties) < count:
        offers = []
        for line in _unbuilt(system, network):
            ends = {line.branch.from_bus, line.branch.to_bus}
            faults = [fault for fault, each in dark.items() if each.left_kw and ends & each.cut_off]
            after = _dark(_with_tie(network, line.branch), rules, faults)
            gain_kw = sum(dark[fault].left_kw - after[fault].left_kw for fault in faults)
            if gain_kw > _NO_GAIN_KW:
                offers.append((line, gain_kw, after))
        if not offers:
            break
        line, gain_kw, after = min(offers, key=lambda offer: offer[0].cost / offer[1])
        ties.append(Tie(line.branch.id, line.conductor, line.cost, gain_kw))
        network, dark = _with_tie(network, line.branch), dark | after
    return ties


def _dark(network: Network, rules: Rules, faults: Iterable[str]) -> dict[str, _Darkness]:
    cases = single_faults(network, Default(), rules, faults=faults)
    return {case.fault: _Darkness(case.dark_kw, set(case.cut_off)) for case in cases}


def _unbuilt(system: System, network: Network) -> list[Line]:
    circuit = network.circuit
    return [
        line
        for line in system.choices
        if line.branch.id not in circuit.branch_index
        if {line.branch.from_bus, line.branch.to_bus} <= circuit.bus_index.keys()
    ]


def _with_tie(network: Network, branch: Branch) -> Network:
    tie = branch.model_copy(update={"closed": False, "switch": True})
    return Network(name=network.name, buses=network.buses, branches=(*network.branches, tie))
