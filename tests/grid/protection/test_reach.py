"""What the devices see by one walk down the tree, against the solver of any state."""

import numpy as np
import pytest

from relays import relay, with_settings
from relume.grid import load_network, power_flow
from relume.grid.protection.coverage import Coverage
from relume.grid.protection.relaying import Margins
from relume.grid.protection.short_circuit import PAIRS, Short, branch_currents_a
from relume.grid.protection.thevenin import Thevenin
from support import DATA, changed, grid

_STEP_DOWN = "S-a; b-a connection=delta shift_deg=30 ratio=1.04 x_ohm=4; b-c; c-d phases=b"
NETWORKS = {
    "unbalanced": lambda: load_network(DATA / "feeder.dss"),
    "delta winding": lambda: grid(_STEP_DOWN, b={"kv": 4}, c={"kv": 4}, d={"kv": 4, "p_kw": 0}),
    "parallel": lambda: grid("S-a; a-b r_ohm=3; b-a x_ohm=2; b-c"),
}


@pytest.mark.slow
@pytest.mark.parametrize("ohm", [0, 15])
@pytest.mark.parametrize("name", NETWORKS)
def test_the_head_sees_what_the_fault_study_gives(name, ohm):
    network = NETWORKS[name]()
    circuit = network.circuit
    (head,) = np.flatnonzero(circuit.head)
    no_infeed = {each: {"generator_fault_pu": 0} for each in circuit.bus_ids}
    bare = changed(
        network, no_infeed, {each: {"protection": "none"} for each in circuit.branch_ids}
    )
    network = with_settings(bare, relay(circuit.branch_ids[head], 100, 40))
    closed = circuit.normally_closed
    view = Coverage(network, Margins(1.5, 1.25, ohm, 0.3), {}).view(closed, power_flow(network))
    study = Thevenin(network, closed)
    for bus, multiples in list(zip(view.buses, view.multiples, strict=True))[1:]:
        live = {phase for phase, has in zip("abc", study.phases[bus], strict=True) if has}
        for multiple, shorts in zip(multiples, (["abc"], PAIRS, "abc"), strict=True):
            seen = [
                branch_currents_a(study, bus, Short(phases, ohm))[head]
                for phases in shorts
                if live.issuperset(phases)
            ]
            to_ground = shorts == "abc"
            best = (max(abs(i_a).max() / 100, to_ground * abs(i_a.sum()) / 40) for i_a in seen)
            assert multiple == pytest.approx(min(best, default=np.inf), rel=1e-4)
