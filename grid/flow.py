"""Balanced AC power flow with constant-power loads, for any state of the switches."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from . import sweep
from .arrays import Indices, Mask, Phasors, Reals
from .circuit import Circuit
from .errors import InputError
from .meshed import solve_meshed
from .network import Network


@dataclass(frozen=True, eq=False)
class Flow:
    """By bus and by branch. Dark parts are 0; without convergence the rest is NaN."""

    circuit: Circuit
    converged: bool
    radial: bool
    v_phasor_pu: Phasors
    i_phasor_pu: Phasors
    """Counted from each branch's `from` bus to its `to` bus."""
    v_pu: Reals
    i_a: Reals
    losses_kw: float

    @property
    def live(self) -> Mask:
        return self.v_pu != 0

    @property
    def v_min_pu(self) -> float:
        """The lowest voltage of a live bus, or 0 if all are dark."""
        live_pu = self.v_pu[self.live]
        return float(live_pu.min()) if len(live_pu) else 0.0

    @property
    def loading(self) -> Reals:
        """Current over ampacity; 0 where there is no limit."""
        return self.i_a / self.circuit.ampacity_a

    @property
    def voltages_pu(self) -> dict[str, float]:
        return dict(zip(self.circuit.bus_ids, self.v_pu.tolist(), strict=True))

    @property
    def currents_a(self) -> dict[str, float]:
        return dict(zip(self.circuit.branch_ids, self.i_a.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Flows:
    """Many power flows, one to a row."""

    converged: Mask
    radial: Mask
    v_pu: Reals
    i_a: Reals
    losses_kw: Reals


def power_flow(
    network: Network, open: Iterable[str] = (), close: Iterable[str] = (), load_scale: float = 1.0
) -> Flow:
    """The flow at rated load, with some switches moved from their normal position."""
    circuit = network.circuit
    closed = switched(network, circuit.normally_closed, open, close)
    return solve(circuit, closed, circuit.load_kva * load_scale)


def power_flows(network: Network, closed: Mask, load_kva: Phasors | None = None) -> Flows:
    """One flow for each row of `closed`. `load_kva` gives the loads by bus: for all, or by row."""
    circuit = network.circuit
    closed = _plain(np.atleast_2d(closed), np.bool_)
    load_kva = _plain(np.atleast_2d(circuit.load_kva if load_kva is None else load_kva), complex)
    if closed.shape[1:] != (circuit.branch_count,):
        raise InputError(f"closed: each row needs {circuit.branch_count} values, one a branch.")
    if load_kva.shape not in ((1, circuit.bus_count), (len(closed), circuit.bus_count)):
        raise InputError(f"load_kva: give {circuit.bus_count} values, once or for each case.")

    status, v_pu, i_a, losses_kw = sweep.solve_many(
        circuit.wiring, closed, load_kva, *_roots(circuit)
    )
    converged = status == sweep.SOLVED
    for case in np.flatnonzero(status == sweep.MESHED):
        flow = solve(circuit, closed[case], load_kva[case % len(load_kva)])
        converged[case], losses_kw[case] = flow.converged, flow.losses_kw
        v_pu[case], i_a[case] = flow.v_pu, flow.i_a
    return Flows(converged, status != sweep.MESHED, v_pu, i_a, losses_kw)


def solve(
    circuit: Circuit, closed: Mask, load_kva: Phasors, source_pu: Reals | None = None
) -> Flow:
    """The flow for arrays of positions and loads. A source at 0 pu is out of service."""
    case = (
        circuit.wiring,
        _plain(closed, np.bool_),
        _plain(load_kva, complex),
        *_roots(circuit, source_pu),
    )
    status, v_phasor_pu, i_phasor_pu, v_pu, i_a, losses_kw = sweep.solve_one(*case)
    converged = status == sweep.SOLVED
    if status == sweep.MESHED:
        converged, v_phasor_pu, i_phasor_pu = solve_meshed(*case)
        losses_kw = sweep.measure(circuit.wiring, v_phasor_pu, i_phasor_pu, v_pu, i_a)
    radial = status != sweep.MESHED
    return Flow(circuit, converged, radial, v_phasor_pu, i_phasor_pu, v_pu, i_a, losses_kw)


def switched(network: Network, closed: Mask, open: Iterable[str], close: Iterable[str]) -> Mask:
    """A copy of `closed` with the named branches moved."""
    to_open = {network.branch_index(branch) for branch in open}
    to_close = {network.branch_index(branch) for branch in close}
    if both := to_open & to_close:
        branch = network.circuit.branch_ids[min(both)]
        raise InputError(f"branch {branch!r} is both opened and closed. Choose one.")
    closed = closed.copy()
    closed[list(to_open)], closed[list(to_close)] = False, True
    return closed


def _roots(circuit: Circuit, source_pu: Reals | None = None) -> tuple[Indices, Reals]:
    source_pu = circuit.source_pu if source_pu is None else source_pu
    working = source_pu > 0
    return circuit.sources[working], source_pu[working]


def _plain(array: np.ndarray, dtype: type) -> np.ndarray:
    """Numba compiles anew for each layout, type and write flag, so hand it just one of each."""
    flags = array.flags
    usable = flags.writeable and flags.c_contiguous and array.dtype == dtype
    return array if usable else np.array(array, dtype, order="C")
