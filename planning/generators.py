"""Siting one generator for least losses, by the exact loss formula (Acharya and others, 2006)."""

from dataclasses import dataclass

import numpy as np

from ..grid.flow.solving import solve
from ..grid.network import Network
from ..grid.solvers.choosing import Phasor
from ..grid.solvers.sweep import BASE_KVA
from ..grid.topology import Tree


@dataclass(frozen=True)
class Generator:
    """The one generator, at unity power factor, that would save the most losses."""

    bus: str
    """The id of the bus to put it at."""
    p_kw: float
    """Its size, in kW."""
    losses_kw: float
    """The network's losses with it, in kW, by AC power flow."""


def site_generator(network: Network) -> Generator | None:
    """None if none would help, or if the network is not balanced."""
    circuit = network.circuit
    closed, tree = circuit.normally_closed, Tree(circuit, circuit.normally_closed)
    flow = solve(circuit, closed, circuit.load_kva)
    on_path = np.zeros((circuit.bus_count, circuit.branch_count))
    for bus, row in enumerate(on_path):
        row[tree.path(bus)] = 1
    shared_pu = (on_path * circuit.z_pu.real) @ on_path.T
    if not (isinstance(flow.detail, Phasor) and (sites := shared_pu.diagonal() > 0).any()):
        return None
    # The losses are Re(sᴴ·K·s), in which K is α + jβ, and s is what the buses inject.
    v_pu, injected_pu = flow.detail.v_pu, -circuit.load_kva / BASE_KVA
    coefficients = shared_pu / np.outer(v_pu.conj(), v_pu)
    slope, curvature = (coefficients @ injected_pu).real, coefficients.diagonal().real
    size_pu = np.maximum(-slope / np.where(sites, curvature, np.inf), 0)
    bus = int((size_pu**2 * curvature).argmax())
    generation_kva = np.where(np.arange(circuit.bus_count) == bus, size_pu * BASE_KVA, 0j)
    losses_kw = solve(circuit, closed, circuit.load_kva, None, generation_kva).losses_kw
    generator = Generator(circuit.bus_ids[bus], float(generation_kva[bus].real), losses_kw)
    return generator if losses_kw < flow.losses_kw else None
