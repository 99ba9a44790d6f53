"""AC power flow, balanced or on three phases, for any state of the switches."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from ..circuit import Circuit
from ..errors import InputError
from ..network import Network
from ..solvers import sweep
from ..solvers.meshed import solve_meshed
from ..solvers.three_phase.solving import PhaseResult, solve_phases, solve_trees
from ..topology import Tree


class Phasor(NamedTuple):
    """A balanced flow's voltages, and its currents into each `from` end."""

    v_pu: Phasors
    i_pu: Phasors


@dataclass(frozen=True, eq=False)
class Flow:
    """By bus and by branch. Dark parts are 0; without convergence the rest is NaN."""

    circuit: Circuit
    converged: bool
    radial: bool
    v_pu: Reals
    """Of the lowest phase."""
    i_a: Reals
    """Of the heaviest phase, at the heavier end."""
    losses_kw: float
    detail: Phasor | PhaseResult

    @property
    def live(self) -> Mask:
        return self.v_pu != 0

    @property
    def v_high_pu(self) -> Reals:
        """Of the highest phase."""
        return self.v_pu if isinstance(self.detail, Phasor) else self.detail.v_high_pu

    @property
    def sent_kva(self) -> Phasors:
        """Into each branch's `from` end."""
        if isinstance(self.detail, PhaseResult):
            return self.detail.sent_kva
        v_pu, i_pu = self.detail
        return sweep.BASE_KVA * v_pu[self.circuit.from_bus] * i_pu.conj()

    @property
    def phase_v_pu(self) -> Reals:
        """By bus and phase; 0 where there is none."""
        if isinstance(self.detail, PhaseResult):
            return abs(self.detail.v_pu)
        return np.repeat(self.v_pu[:, None], 3, axis=1)

    @property
    def phase_i_a(self) -> Reals:
        if isinstance(self.detail, PhaseResult):
            return self.detail.i_a
        return np.repeat(self.i_a[:, None], 3, axis=1)

    @property
    def v_min_pu(self) -> float:
        """The lowest voltage of a live bus, or 0 if all are dark."""
        live_pu = self.v_pu[self.live]
        return float(live_pu.min()) if len(live_pu) else 0.0

    @property
    def loading(self) -> Reals:
        """Current over ampacity; 0 where there is no limit."""
        return self.i_a / self.circuit.ampacity_a

    def angle_across_deg(self, branch: int) -> float:
        """Between the ends of an open branch, on its worst phase; 0 unless both are live."""
        circuit = self.circuit
        v_from, v_to = self.detail.v_pu[list(circuit.ends(branch))]
        across = np.atleast_1d(v_from * circuit.ratio[branch] * np.conj(v_to))
        if circuit.phases is not None:
            across = across[circuit.phases.carried[branch] >> np.arange(3) & 1 == 1]
        return float(abs(np.angle(across[across != 0], deg=True)).max(initial=0))

    def series_losses_kw(self, branches: Mask) -> float:
        """Exact only in a plain circuit."""
        i_pu = self.i_a[branches] / self.circuit.base_a[branches]
        return sweep.BASE_KVA * float(self.circuit.z_pu[branches].real @ i_pu**2)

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
    """The flow at rated load and generation, with some switches moved."""
    circuit = network.circuit
    closed = switched(network, circuit.normally_closed, open, close)
    return solve(circuit, closed, circuit.load_kva * load_scale, None, circuit.generator_kva)


def power_flows(network: Network, closed: Mask, load_kva: Phasors | None = None) -> Flows:
    """One flow for each row of `closed`. `load_kva` gives the loads by bus: for all, or by row."""
    circuit = network.circuit
    closed = _plain(np.atleast_2d(closed), np.bool_)
    load_kva = _plain(np.atleast_2d(circuit.load_kva if load_kva is None else load_kva), complex)
    if closed.shape[1:] != (circuit.branch_count,):
        raise InputError(f"closed: each row needs {circuit.branch_count} values, one a branch.")
    if load_kva.shape not in ((1, circuit.bus_count), (len(closed), circuit.bus_count)):
        raise InputError(f"load_kva: give {circuit.bus_count} values, once or for each case.")

    wiring, (roots, root_pu) = circuit.wiring, _roots(circuit)
    if circuit.phases is None:
        net_kva = load_kva - circuit.generator_kva
        status, v_pu, i_a, losses_kw = sweep.solve_many(wiring, closed, net_kva, roots, root_pu)
    else:
        powers = root_pu, load_kva, circuit.generator_kva.copy()
        status, v_pu, i_a, losses_kw = solve_trees(circuit.phases, wiring, closed, roots, powers)
    converged, radial = status == sweep.SOLVED, np.ones(len(closed), bool)
    for case in np.flatnonzero(status == sweep.MESHED):
        loads = load_kva[case % len(load_kva)]
        flow = solve(circuit, closed[case], loads, None, circuit.generator_kva)
        converged[case], radial[case], losses_kw[case] = flow.converged, flow.radial, flow.losses_kw
        v_pu[case], i_a[case] = flow.v_pu, flow.i_a
    return Flows(converged, radial, v_pu, i_a, losses_kw)


def solve(
    circuit: Circuit,
    closed: Mask,
    load_kva: Phasors,
    source_pu: Reals | None = None,
    generation_kva: Phasors | None = None,
) -> Flow:
    """The flow for arrays of positions and loads. A source at 0 pu is out of service."""
    wiring, closed, load_kva = circuit.wiring, _plain(closed, np.bool_), _plain(load_kva, complex)
    roots, root_pu = _roots(circuit, source_pu)
    if circuit.phases is not None:
        made_kva = 0 * load_kva if generation_kva is None else _plain(generation_kva, complex)
        status, losses_kw, detail = solve_phases(
            circuit.phases, wiring, closed, roots, root_pu, load_kva, made_kva
        )
        v_pu, i_a = detail.v_low_pu, detail.i_largest_a
    else:
        net_kva = load_kva if generation_kva is None else load_kva - generation_kva
        case = wiring, closed, net_kva, roots, root_pu
        status, *phasors, v_pu, i_a, losses_kw = sweep.solve_one(*case)
        detail = Phasor(*(solve_meshed(*case) if status == sweep.MESHED else phasors))
        if status == sweep.MESHED:
            losses_kw = sweep.measure(wiring, closed, *detail, v_pu, i_a)
    if status != sweep.MESHED:
        return Flow(circuit, status == sweep.SOLVED, True, v_pu, i_a, losses_kw, detail)
    radial = not Tree(circuit, closed, roots).links
    return Flow(circuit, not np.isnan(losses_kw), radial, v_pu, i_a, losses_kw, detail)


def switched(network: Network, closed: Mask, open: Iterable[str], close: Iterable[str]) -> Mask:
    """A copy of `closed` with the named branches moved."""
    to_open = {network.branch_index(branch) for branch in open}
    to_close = {network.branch_index(branch) for branch in close}
    if both := to_open & to_close:
        branch = network.circuit.branch_ids[min(both)]
        raise InputError(f"branch {branch!r} is both opened and closed. Choose one.")
    closed = closed.copy()
    for moved in to_open | to_close:
        closed[moved] = moved in to_close
    return closed


def _roots(circuit: Circuit, source_pu: Reals | None = None) -> tuple[Indices, Reals]:
    if source_pu is None:
        return circuit.sources.copy(), circuit.source_pu.copy()
    working = source_pu > 0
    return circuit.sources[working], source_pu[working]


def _plain(array: np.ndarray, dtype: type) -> np.ndarray:
    """Numba compiles anew for each layout, type and write flag, so hand it just one of each."""
    flags = array.flags
    usable = flags.writeable and flags.c_contiguous and array.dtype == dtype
    return array if usable else np.array(array, dtype, order="C")
