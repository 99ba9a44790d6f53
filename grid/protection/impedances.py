"""A network as fault current sees it: phase impedances in series, and no load."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Phasors, Reals
from ..caching import per_network
from ..circuit import Circuit
from ..network import Branch, Bus, Network
from ..phases import phases_mask, transfers
from ..solvers.sweep import BASE_KVA
from ..words import listed

UNGROUNDED_PU = 1e5
"""The zero-sequence impedance that stands for no path to ground."""

_ZERO_SEQUENCE = np.full((3, 3), 1 / 3)
_Z0_OF_A_LINE = 3.0
_X_R = 8.0
_MVA, _MVA_OF_TRANSMISSION, _DISTRIBUTION_UP_TO_KV = 150.0, 2500.0, 40.0


class Impedances(NamedTuple):
    """Per unit. Matrices are by way (0 when fed from `from`, else 1) and by branch."""

    transfer: Reals  # from the upper end's voltages to the lower end's; regulators at neutral
    z_pu: Phasors  # as seen from the lower end
    z1_pu: Phasors  # by way and branch: its positive sequence
    source_z_pu: Phasors  # by bus: the matrix behind a source
    from_bus: Indices
    carried: Indices  # the branch's phases, as bits
    mixes: Mask  # a delta winding: it passes no zero sequence, and needs all three phases
    infeed_pu: Reals  # by bus: the current that its generator gives to a fault


@per_network
def impedances_of(network: Network) -> Impedances:
    circuit, branches = network.circuit, network.branches
    carried = np.array([phases_mask(each.phases) for each in branches], np.intp)
    mixes = np.array([each.connection == "delta" for each in branches])
    gain = abs(circuit.ratio[:, None, None]) ** 2
    z0_ohm = np.array([_z0_ohm(each, circuit, row) for row, each in enumerate(branches)])
    z_pu = _by_phase(circuit.z_pu, (z0_ohm / circuit.base_ohm).astype(complex))
    if circuit.phases is not None:
        given = [circuit.branch_index[each.branch] for each in network.impedance_matrices]
        z_pu[given] = circuit.phases.z_pu[0, given]
    ungrounded = np.array([each.ungrounded for each in branches])
    floats = np.stack([np.isin(ungrounded, [end, "both"]) & mixes for end in ("to", "from")])
    source_z_pu = np.zeros((circuit.bus_count, 3, 3), complex)
    for bus in circuit.sources.tolist():
        source_z_pu[bus] = _behind(network.buses[bus], _has_upstream(circuit, bus))
    transfer = transfers(circuit.ratio, mixes).real
    shares = np.array([bus.generator_fault_pu for bus in network.buses])
    return Impedances(
        np.stack([transfer, transfer.swapaxes(1, 2) / gain]),
        np.stack([z_pu, z_pu / gain]) + UNGROUNDED_PU * floats[..., None, None] * _ZERO_SEQUENCE,
        np.stack([circuit.z_pu, circuit.z_pu / gain[:, 0, 0]]),
        source_z_pu,
        circuit.from_bus.copy(),
        carried,
        mixes,
        shares * abs(circuit.generator_kva) / BASE_KVA,
    )


def assumptions(network: Network) -> list[str]:
    """What fault currents need, and the network does not say: a sentence for each kind."""
    circuit, about = network.circuit, defaultdict(list)
    for row in circuit.sources.tolist():
        bus = network.buses[row]
        if bus.sc_mva is None and not _has_upstream(circuit, row):
            about[f"A source has {_usual_mva(bus):,g} MVA"].append(bus.id)
        if bus.sc_mva or not _has_upstream(circuit, row):
            about[f"A source has X/R = {_X_R:g}"] += [bus.id] * (bus.sc_x_r is None)
            about["A source is grounded, with Z0 = Z1"] += [bus.id] * (bus.sc_x0_x1 is None)
    with_matrices = {each.branch for each in network.impedance_matrices}
    for row, branch in enumerate(network.branches):
        known = branch.id in with_matrices or branch.x0_ohm is not None or not circuit.z_pu[row]
        if not known and _is_transformer(branch, circuit, row):
            kind = "grounded wye on both sides" if branch.connection == "wye" else "a delta winding"
            about[f"A transformer with {kind} has Z0 = Z1"].append(branch.id)
        elif not known and len(branch.phases) == 3:
            about[f"A line has Z0 = {_Z0_OF_A_LINE:g}·Z1"].append(branch.id)
    about["Regulators stand at neutral"] = list(dict.fromkeys(r.branch for r in network.regulators))
    return [f"{text}: {listed(names)}." for text, names in about.items() if names]


def _by_phase(z1: Phasors, z0: Phasors) -> Phasors:
    return z1[..., None, None] * np.eye(3) + (z0 - z1)[..., None, None] * _ZERO_SEQUENCE


def _is_transformer(branch: Branch, circuit: Circuit, row: int) -> bool:
    return branch.connection == "delta" or bool(circuit.transforms[row])


def _z0_ohm(branch: Branch, circuit: Circuit, row: int) -> complex:
    if branch.r0_ohm is not None and branch.x0_ohm is not None:
        return complex(branch.r0_ohm, branch.x0_ohm)
    # The impedance of a lateral is that of its whole loop.
    own = _is_transformer(branch, circuit, row) or len(branch.phases) < 3 or branch.upstream
    return complex(branch.r_ohm, branch.x_ohm) * (1 if own else _Z0_OF_A_LINE)


def _has_upstream(circuit: Circuit, source: int) -> bool:
    return bool(circuit.upstream[circuit.branches_at(source)].any())


def _usual_mva(source: Bus) -> float:
    return _MVA if source.kv <= _DISTRIBUTION_UP_TO_KV else _MVA_OF_TRANSMISSION


def _behind(source: Bus, has_upstream: bool) -> Phasors:
    if source.sc_mva is None and has_upstream:
        return np.zeros((3, 3), complex)
    x_r, size_pu = source.sc_x_r or _X_R, BASE_KVA / 1000 / (source.sc_mva or _usual_mva(source))
    z1 = size_pu * complex(1, x_r) / np.hypot(1, x_r)
    x0 = z1.imag * (1 if source.sc_x0_x1 is None else source.sc_x0_x1)
    z0 = x0 * complex(1 / x_r if source.sc_r0_x0 is None else source.sc_r0_x0, 1)
    return _by_phase(np.array(z1), np.array(z0 if source.grounded else UNGROUNDED_PU))
