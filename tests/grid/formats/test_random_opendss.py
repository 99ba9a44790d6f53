"""Random small circuits: Relume's flows and plans, held against OpenDSS on the script itself."""

from random import Random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from decks import current_a, deck, gap_pu, opendss, read
from relume.controller import pose, restore
from relume.grid import power_flow

# A regulator may rest anywhere in its band, which is 2 V in 120.
BAND_PU = 2 / 120 + 1e-3
REVERSE = ["", "reversible=yes revvreg=121 revband=2", "reversible=yes revneutral=yes"]


def station(rng, n):
    conns = rng.choice(["delta wye", "delta wye", "wye wye"])
    return [
        f"new {f'vsource.s{n}' if n else 'circuit.random'} basekv=69 bus1=hv{n}"
        f" pu={rng.uniform(0.99, 1.02)} angle={rng.choice([0, 3, 30])} mvasc3=900 mvasc1=900",
        f"new transformer.t{n} buses=[hv{n} bar{n}] conns=[{conns}] kvs=[69 12.47] xhl=7"
        f" kvas=[10000 10000] taps=[1 {rng.choice([1, 1.0125])}]"
        f" normhkva={rng.choice([6000, 11000])}",
    ]


def section(rng, start, end):
    """A switch, perhaps a regulator, a line, and a load."""
    lines, behind = [f"new line.sw{end} bus1={start} bus2={end}s switch=yes"], f"{end}s"
    if rng.random() < 0.15:
        behind = f"{end}r"
        lines += [
            f"new transformer.r{end} buses=[{end}s {behind}] kvs=[12.47 12.47] kvas=[9000 9000]"
            " xhl=0.05 %loadloss=0.01",
            f"new regcontrol.r{end} transformer=r{end} winding=2 vreg=122 band=2 ptratio=60"
            f" {rng.choice(REVERSE)}",
        ]
    where = rng.choice(
        [" kv=12.47", " kv=12.47 conn=delta", f".{rng.randint(1, 3)} phases=1 kv=7.2"]
    )
    kw = rng.uniform(100, 400) if "phases" in where else rng.uniform(300, 1400)
    lines += [
        f"new line.l{end} bus1={behind} bus2={end} r1=0.3 x1=0.4 r0=0.7 x0=1.2 units=km"
        f" length={rng.uniform(0.5, 4)} normamps={rng.choice([400, rng.uniform(60, 250)])}",
        f"new load.{end} bus1={end}{where} kw={kw} pf=0.95 model={rng.choice([1, 2, 5])}",
    ]
    extra = [
        f"new capacitor.{end} bus1={end} kv=12.47 kvar=300",
        f"new generator.g{end} bus1={end} kv=12.47 kw={rng.uniform(50, 600)} pf=1",
    ]
    return lines + [each for each in extra if rng.random() < 0.2]


def random_deck(rng):
    """Returns the script, and a switch to fault."""
    stations = rng.randint(1, 2)
    lines = [line for n in range(stations) for line in station(rng, n)]
    feeders = [[f"f{n}b{k}" for k in range(rng.randint(2, 3))] for n in range(rng.randint(2, 3))]
    for n, feeder in enumerate(feeders):
        for k, bus in enumerate(feeder):
            lines += section(rng, rng.choice(feeder[:k]) if k else f"bar{n % stations}", bus)
        ends = f"bus1={feeder[-1]} bus2={rng.choice(feeders[n - 1])}"
        lines.append(f"new line.tie{n} {ends} switch=yes enabled=no")
    return deck(*lines, kv="69 12.47"), f"sw{rng.choice(feeders[0][:2])}"


def solved(text, network, closed):
    """With generators off: the engine, and voltages and loadings by name."""
    circuit = network.circuit
    moves = [
        f"{'enable' if closed[circuit.branch_index[name]] else 'disable'} line.{name}"
        for name in circuit.name_branches(closed != circuit.normally_closed)
    ]
    dss = opendss("\n".join([text, "batchedit generator..* enabled=no", *moves]))
    figures = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusMagPu(), strict=True))
    rated = [name for name in dss.PDElements.AllNames() if name[:6] in ("Line.l", "Transf")]
    loadings = {name: current_a(dss, name) / dss.CktElement.NormalAmps() for name in rated}
    return dss, figures, loadings


def check(folder, seed):
    text, faulted = random_deck(Random(seed))
    network = read(folder, text)
    assert gap_pu(power_flow(network), opendss(text)) < 1e-3

    problem = pose(network, [faulted])
    outcome = restore(problem).outcome
    dss, v_pu, loadings = solved(text, network, outcome.closed)
    slack_pu = BAND_PU if "regcontrol" in text else 1e-3
    assert gap_pu(outcome.flow, dss) < slack_pu

    before = [
        solved(text, network, each) for each in (network.circuit.normally_closed, problem.start)
    ]
    for node, now_pu in v_pu.items():
        old_pu = [each[1][node] for each in before if each[1].get(node, 0) > 0.1]
        low_pu, high_pu = min([0.902, *old_pu]) - 0.002, max([1.05, *np.add(old_pu, 0.007)])
        assert now_pu < 0.1 or low_pu - slack_pu < now_pu < high_pu + slack_pu, node
    for name, loading in loadings.items():
        most = max(1, *(1.05 * each[2][name] for each in before))
        assert loading < most * (1 + 2 * slack_pu), name
    return outcome


@pytest.mark.slow
@settings(max_examples=40, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_flows_and_plans_hold_in_opendss(tmp_path_factory, seed):
    check(tmp_path_factory.mktemp("random"), seed)


def test_those_circuits_have_plans_that_limits_bind_and_plans_that_they_do_not(tmp_path):
    outcomes = [check(tmp_path, seed) for seed in range(12)]
    whole = [each.flow.live[each.flow.circuit.load_kva != 0].all() for each in outcomes]
    assert 2 < sum(whole) < 11
    assert max(each.operations for each in outcomes) > 1
