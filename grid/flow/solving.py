"""AC power flow, balanced or on three phases, for any state of the switches."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from ..circuit import Circuit
from ..errors import InputError
from ..network import Network
from ..phases import phase_flags
from ..solvers import sweep
from ..solvers.choosing import Phasor, Solution, solve_many, solve_one
from ..solvers.three_phase.solving import PhaseResult
from ..topology import Tree
from .islands import with_islands


@dataclass(frozen=True, eq=False)
class Flow:
    """The result of one AC power flow, as `power_flow` returns it.

    Arrays run by bus or by branch, in the order of the network's tables. `voltages_pu` and
    `currents_a` give the main figures by name. Whatever has no supply is 0. If the flow did not
    converge, the rest is NaN.
    """

    circuit: Circuit
    """The network that was solved, as arrays."""
    converged: bool
    """Whether a solution was found. Too much load is the usual reason for none."""
    radial: bool
    """Whether the supplied part has no loop, and no path from one source to another."""
    v_pu: Reals
    """By bus: the voltage of the lowest phase, per unit of the bus's nominal voltage."""
    i_a: Reals
    """By branch: the current of the heaviest phase, at the heavier end, in amperes.

    A transformer's current is referred to its `from` bus.
    """
    losses_kw: float
    """The active losses of all branches but those marked `upstream`, in kW."""
    detail: Phasor | PhaseResult
    """The solver's own complex results, whose form depends on the solver."""

    @property
    def live(self) -> Mask:
        """By bus: whether it has supply."""
        return self.v_pu != 0

    @property
    def v_high_pu(self) -> Reals:
        """By bus: the voltage of the highest phase, per unit."""
        return self.v_pu if isinstance(self.detail, Phasor) else self.detail.v_high_pu

    @property
    def sent_kva(self) -> Phasors:
        """By branch: the complex power into its `from` end, as kW + j kvar on all phases."""
        return self.sent_into_kva(slice(None))

    def sent_into_kva(self, branches: Indices | slice) -> Phasors:
        """The part of `sent_kva` at the positions `branches`, without working out the rest."""
        if isinstance(self.detail, PhaseResult):
            return self.detail.sent_kva[branches]
        v_pu, i_pu = self.detail
        return sweep.BASE_KVA * v_pu[self.circuit.from_bus[branches]] * i_pu[branches].conj()

    @property
    def phase_v_pu(self) -> Reals:
        """By bus and phase (a, b, c): the voltage, per unit; 0 where there is no such phase."""
        if isinstance(self.detail, PhaseResult):
            return abs(self.detail.v_pu)
        return np.repeat(self.v_pu[:, None], 3, axis=1)

    @property
    def phase_i_a(self) -> Reals:
        """By branch and phase (a, b, c): the current at the heavier end, in amperes."""
        if isinstance(self.detail, PhaseResult):
            return self.detail.i_a
        return np.repeat(self.i_a[:, None], 3, axis=1)

    @property
    def v_min_pu(self) -> float:
        """The lowest voltage of a bus that has supply, per unit; 0 if none has."""
        return float(self.v_pu[self.weakest_bus])

    @property
    def weakest_bus(self) -> int:
        """The position of the bus with that voltage."""
        lowest = self.v_pu.argmin()
        return int(lowest if self.v_pu[lowest] else np.where(self.live, self.v_pu, np.inf).argmin())

    @property
    def loading(self) -> Reals:
        """By branch: current over ampacity, so that 1 is full load; 0 where there is no limit."""
        return self.i_a / self.circuit.ampacity_a

    def angle_across_deg(self, branch: int) -> float:
        """The voltage angle across an open branch, which drives the current if it is closed.

        Args:
            branch: The branch's position in the table, from `Network.branch_index`.

        Returns:
            The size of the angle on the worst phase, in degrees; 0 unless both ends have supply.
        """
        circuit = self.circuit
        v_from, v_to = self.detail.v_pu[list(circuit.ends(branch))]
        across = np.atleast_1d(v_from * circuit.ratio[branch] * np.conj(v_to))
        if circuit.phases is not None:
            across = across[phase_flags(circuit.phases.carried[branch])]
        return float(abs(np.angle(across[across != 0], deg=True)).max(initial=0))

    def series_losses_kw(self, branches: Mask) -> float:
        """The I²R losses of some branches.

        The figure is exact only if the network is balanced and its branches are mere impedances.

        Args:
            branches: By branch: whether to count it.

        Returns:
            Their sum, in kW.
        """
        i_pu = self.i_a[branches] / self.circuit.base_a[branches]
        return sweep.BASE_KVA * float(self.circuit.z_pu[branches].real @ i_pu**2)

    @property
    def voltages_pu(self) -> dict[str, float]:
        """`v_pu` by the name of each bus."""
        return dict(zip(self.circuit.bus_ids, self.v_pu.tolist(), strict=True))

    @property
    def currents_a(self) -> dict[str, float]:
        """`i_a` by the name of each branch."""
        return dict(zip(self.circuit.branch_ids, self.i_a.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class Flows:
    """The results of `power_flows`, with one row for each case.

    Each figure means what it does in a `Flow`.
    """

    converged: Mask
    """By case: whether a solution was found."""
    radial: Mask
    """By case: whether the supplied part has no loop, and no path between sources."""
    v_pu: Reals
    """By case and bus: the voltage of the lowest phase, per unit."""
    i_a: Reals
    """By case and branch: the current of the heaviest phase, in amperes."""
    losses_kw: Reals
    """By case: the active losses, in kW."""


def power_flow(
    network: Network,
    open: Iterable[str] = (),
    close: Iterable[str] = (),
    load_scale: float = 1.0,
    islands: Iterable[str] = (),
) -> Flow:
    """Solve the AC power flow at rated load and generation, with some switches moved.

    The network may be radial or meshed. It is solved on three phases if it is unbalanced.

    Args:
        network: The network, in its normal state.
        open: The names of branches to open. Any branch may be named, with a switch or without.
        close: The names of branches to close.
        load_scale: A factor on every load. Generators stay at their rated output.
        islands: The ids of the forming sources that hold their voltage. Their ratings are not
            checked.

    Returns:
        Voltages, currents and losses. Look at `converged` first: no solution raises no error.

    Raises:
        InputError: A branch is unknown, or is both opened and closed; or a forming source is
            unknown, or is joined to another source.

    Example:
        >>> from relume.grid import load_network, power_flow
        >>> flow = power_flow(load_network("baran33"))
        >>> round(flow.losses_kw, 1), round(flow.v_min_pu, 3)
        (202.7, 0.913)
    """
    circuit = network.circuit
    closed = switched(network, circuit.normally_closed, open, close)
    load_kva, made_kva = circuit.load_kva * load_scale, circuit.generator_kva
    if not islands:
        return solve(circuit, closed, load_kva, None, made_kva)
    running = sorted(set(map(network.forming_index, islands)))
    for index in running:
        source, bus = circuit.forming[index], circuit.forming_bus[index]
        others = [*circuit.sources, *(circuit.forming_bus[at] for at in running if at != index)]
        if Tree(circuit, closed, others).reached[bus]:
            raise InputError(
                f"{source.id} is joined to another source. Open a switch between them."
            )
        if source.is_generator:
            made_kva = made_kva * (np.arange(circuit.bus_count) != bus)
    return solve_islands(circuit, closed, load_kva, circuit.source_pu, running, made_kva)


def power_flows(network: Network, closed: Mask, load_kva: Phasors | None = None) -> Flows:
    """Solve many power flows on one network, far faster than one by one.

    Generators are at their rated output.

    Args:
        network: The network.
        closed: By case and branch: whether the branch is closed. `network.circuit.normally_closed`
            is the row of the normal state.
        load_kva: The loads by bus, as kW + j kvar: one row for all cases, or one for each. If not
            given, the rated loads.

    Returns:
        Voltages, currents and losses, with one row for each row of `closed`.

    Raises:
        InputError: An array does not have the shape that the network needs.

    Example:
        >>> import numpy as np
        >>> from relume.grid import load_network, power_flows
        >>> network = load_network("baran33")
        >>> closed = np.tile(network.circuit.normally_closed, (2, 1))
        >>> loads = np.outer([0.5, 1.0], network.circuit.load_kva)
        >>> power_flows(network, closed, loads).losses_kw.round(1).tolist()
        [47.1, 202.7]
    """
    circuit = network.circuit
    closed = _plain(np.atleast_2d(closed), np.bool_)
    load_kva = _plain(np.atleast_2d(circuit.load_kva if load_kva is None else load_kva), complex)
    if closed.shape[1:] != (circuit.branch_count,):
        raise InputError(f"closed: each row needs {circuit.branch_count} values, one a branch.")
    if load_kva.shape not in ((1, circuit.bus_count), (len(closed), circuit.bus_count)):
        raise InputError(f"load_kva: give {circuit.bus_count} values, once or for each case.")

    powers = load_kva, circuit.generator_kva.copy()
    status, v_pu, i_a, losses_kw = solve_many(
        circuit.wiring, circuit.phases, closed, *working_sources(circuit), *powers
    )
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
    within_pu: float = sweep.TOLERANCE_PU,
) -> Flow:
    """The flow for arrays of positions and loads.

    `source_pu` runs by source or, with islands, by root. One at 0 pu is out of service.
    """
    closed, load_kva = _plain(closed, np.bool_), _plain(load_kva, complex)
    made_kva = None if generation_kva is None else _plain(generation_kva, complex)
    roots, root_pu = working_sources(circuit, source_pu)
    case = circuit.wiring, circuit.phases, closed, roots, within_pu, root_pu, load_kva, made_kva
    return flow_of(circuit, closed, roots, solve_one(*case))


def solve_islands(
    circuit: Circuit,
    closed: Mask,
    load_kva: Phasors,
    source_pu: Reals,
    running: Collection[int],
    generation_kva: Phasors | None = None,
) -> Flow:
    """As `solve`, while the `running` forming sources hold their buses. No two may be joined."""

    def flow_at(root_pu: Reals) -> Flow:
        return solve(circuit, closed, load_kva, root_pu, generation_kva)

    if not running:
        return flow_at(source_pu)
    net_kva = load_kva if generation_kva is None else load_kva - generation_kva
    return with_islands(flow_at, circuit, source_pu, running, net_kva)


def flow_of(circuit: Circuit, closed: Mask, roots: Indices, solution: Solution) -> Flow:
    status, v_pu, i_a, losses_kw, detail = solution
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


def working_sources(circuit: Circuit, source_pu: Reals | None = None) -> tuple[Indices, Reals]:
    if source_pu is None:
        return circuit.sources.copy(), circuit.source_pu.copy()
    working = (source_pu > 0).nonzero()[0]
    return circuit.roots[working], source_pu[working]


def _plain(array: np.ndarray, dtype: type) -> np.ndarray:
    """Numba compiles anew for each layout, type and write flag, so hand it just one of each."""
    flags = array.flags
    usable = flags.writeable and flags.c_contiguous and array.dtype == dtype
    return array if usable else np.array(array, dtype, order="C")
