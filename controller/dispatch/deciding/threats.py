"""The limits that the present state is about to break."""

from dataclasses import dataclass

import numpy as np

from ....grid.arrays import Mask, Phasors
from ....grid.flow.limits import Limits
from ....grid.flow.solving import Flow, solve
from ....grid.topology import dead_ends
from ....scada.protocol.rules import Rules
from ...old_violations import limits_after
from ...restoration.protection import protection_of
from ...restoration.situation import Situation

_LIGHTER_SHARES = (0.5, 0.1, 0.0)


@dataclass(frozen=True)
class Threat:
    """The branches with too much current, and the buses with a voltage beyond its limits."""

    branches: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()
    of_export: bool = False
    """Whether generation is the cause, and not load."""

    @property
    def name(self) -> str:
        return "overload" if self.branches else f"{'high' if self.of_export else 'low'} voltage"

    def __bool__(self) -> bool:
        return bool(self.branches or self.buses)


NO_THREAT = Threat()


def threat_in(ahead: Situation, rules: Rules, made_kva: Phasors | None) -> Threat:
    """At half of the margin, so that what was just picked up is not shed again.

    Dead ends cannot be helped, and what the normal state would break too is an old violation. A
    loop is left to the next plan, which opens it.
    """
    circuit, usual_kva = ahead.network.circuit, ahead.loads.centre_kva
    heavy_kva = ahead.loads.at(rules.margin / 2) * ahead.cold
    heavy = solve(circuit, ahead.closed, heavy_kva, ahead.source_pu, made_kva)
    if not heavy.radial:
        return NO_THREAT
    if not heavy.converged:
        return _collapse(ahead, heavy_kva)
    tripping = _near_pickup(ahead, rules, heavy_kva)
    if (
        made_kva is None
        and not tripping.any()
        and Limits.of(circuit, rules.v_min_pu, np.inf).hold(heavy)
    ):
        return NO_THREAT
    limits = limits_after(rules, solve(circuit, circuit.normally_closed, usual_kva, None, made_kva))

    def overloaded(flow: Flow) -> Mask:
        return (flow.i_a > np.maximum(limits.i_max_a, ahead.ratings_a)) & ~dead_ends(circuit)[1]

    if made_kva is not None:
        net, gross = (
            solve(circuit, ahead.closed, usual_kva, ahead.source_pu, each)
            for each in (made_kva, None)
        )
        high = (net.v_high_pu > limits.v_max_pu) & (gross.v_high_pu <= limits.v_max_pu)
        if exporting := Threat(_rows(overloaded(net) & (net.i_a > gross.i_a)), _rows(high), True):
            return exporting
    low = heavy.live & (heavy.v_pu < limits.v_min_pu)
    return Threat(_rows(overloaded(heavy) | tripping), _rows(low))


def _near_pickup(ahead: Situation, rules: Rules, heavy_kva: Phasors) -> Mask:
    """The devices whose load, with what generators hide, is more than their settings allow."""
    circuit = ahead.network.circuit
    if not (protection := protection_of(ahead.network, rules)):
        return np.zeros(circuit.branch_count, bool)
    usual = solve(circuit, circuit.normally_closed, ahead.loads.at(rules.margin))
    cold = solve(circuit, circuit.normally_closed, heavy_kva)
    gross = solve(circuit, ahead.closed, heavy_kva, ahead.source_pu)
    return protection.coverage(ahead.groups, usual, cold).overloaded(ahead.closed, gross)


def _collapse(ahead: Situation, load_kva: Phasors) -> Threat:
    """Too much load for any flow. A lighter one shows where the voltage gives way."""
    for share in _LIGHTER_SHARES:
        flow = solve(ahead.network.circuit, ahead.closed, share * load_kva, ahead.source_pu)
        if flow.converged:
            return Threat(buses=(int(np.argmin(np.where(flow.live, flow.v_pu, np.inf))),))
    return NO_THREAT


def _rows(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
