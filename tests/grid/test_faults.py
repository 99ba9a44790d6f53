import numpy as np
import pytest

from relume.grid.faults import Site, isolate
from support import grid

NETWORK = grid("S-a fixed; a-b; b-c fixed; c-d; d-e; b-f; e-S2 open")


@pytest.mark.parametrize(
    ("kind", "name", "stuck", "dead", "boundary"),
    [
        ("branch", "c-d", "", "", "c-d"),
        ("branch", "b-c", "", "b c", "a-b c-d b-f"),
        ("bus", "e", "", "e", "d-e e-S2"),
        ("branch", "S-a", "", "a", "S-a a-b"),
        ("bus", "S", "", "S", "S-a"),
        ("branch", "c-d", "c-d", "b c d", "a-b d-e b-f"),
    ],
)
def test_isolation(kind, name, stuck, dead, boundary):
    circuit = NETWORK.circuit
    site = Site(kind, (circuit.bus_index if kind == "bus" else circuit.branch_index)[name])
    isolation = isolate(
        circuit, circuit.normally_closed, [site], np.isin(circuit.branch_ids, stuck)
    )
    assert circuit.name_buses(isolation.dead) == dead.split()
    assert circuit.name_branches(isolation.boundary) == boundary.split()
