import numpy as np
import pytest

from oracles import pandapower_flow, random_network
from relume.grid.flow.series import FlowSeries
from relume.grid.flow.solving import solve
from support import changed, grid


@pytest.mark.parametrize("seed", range(6))
def test_a_flow_is_the_same_whatever_came_before_it(seed):
    """Switches move, loops close, sources fail, and now and then the load is far too much."""
    rng, circuit = (
        np.random.default_rng(seed),
        random_network(seed, transformers=seed % 2 / 4).circuit,
    )
    series, closed = FlowSeries(circuit), circuit.normally_closed.copy()
    for _ in range(60):
        closed[rng.integers(circuit.branch_count)] ^= rng.random() < 0.2
        load_kva = circuit.load_kva * rng.uniform(0.5, 1.5, circuit.bus_count)
        load_kva *= rng.choice([1, 1e4], p=[0.9, 0.1])
        source_pu = rng.choice([0, 1, 1.03], len(circuit.sources), p=[0.06, 0.47, 0.47])
        case = closed, load_kva, source_pu, rng.choice([0, 0.3]) * circuit.load_kva
        flow, afresh = series.solve(*case), solve(circuit, *case)
        assert (flow.converged, flow.radial) == (afresh.converged, afresh.radial)
        assert flow.v_pu == pytest.approx(afresh.v_pu, abs=1e-7, nan_ok=True)
        assert flow.i_a == pytest.approx(afresh.i_a, abs=1e-4, nan_ok=True)


def test_a_warm_flow_agrees_with_pandapower():
    network = grid("S-a r_ohm=2; a-b r_ohm=3; a-c", b=900)
    circuit, later = network.circuit, changed(network, {"b": {"p_kw": 1500, "q_kvar": 700}})
    series, closed = FlowSeries(circuit), circuit.normally_closed
    series.solve(closed, circuit.load_kva.copy(), np.ones(1))
    flow = series.solve(closed, later.circuit.load_kva.copy(), np.ones(1))
    assert flow.v_pu == pytest.approx(pandapower_flow(later, closed).res_bus.vm_pu, abs=1e-7)
