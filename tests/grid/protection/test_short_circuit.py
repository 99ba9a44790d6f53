"""Fault currents, by hand and by OpenDSS's `Fault` element."""

from math import isnan, sqrt

import numpy as np
import pytest

from decks import deck, opendss, read
from relume.grid import InputError, short_circuit
from relume.grid.protection.short_circuit import Short, branch_currents_a
from relume.grid.protection.thevenin import Thevenin
from support import changed, grid, relume_json, write_network

VOLTS = 10_000 / sqrt(3)
# 100 MVA at 10 kV is 1 ohm.
SOURCE = {"sc_mva": 100, "sc_x_r": 4 / 3, "sc_x0_x1": 2}
Z1_SOURCE = 0.6 + 0.8j
UNBALANCED = deck(
    "new circuit.c basekv=69 bus1=hv mvasc3=900 mvasc1=700",
    "new transformer.t1 buses=[hv m] conns=[delta wye] kvs=[69 12.47] kvas=[8000 8000] xhl=7",
    "new transformer.t2 buses=[hv m] conns=[delta wye] kvs=[69 12.47] kvas=[5000 5000] xhl=6",
    "new linecode.u nphases=3 units=km rmatrix=[.3|.1 .32|.09 .11 .35] cmatrix=[0|0 0|0 0 0]",
    "~ xmatrix=[.7|.3 .72|.22 .27 .69]",
    "new line.ma bus1=m bus2=a linecode=u length=2 units=km",
    "new line.ba bus1=b bus2=a linecode=u length=3 units=km",
    "new line.mc bus1=m bus2=c linecode=u length=4 units=km",
    "new line.tie bus1=b bus2=c linecode=u length=1 units=km enabled=no",
    "new line.two bus1=a.1.3 bus2=d.1.3 phases=2 rmatrix=[1|.2 1] xmatrix=[1|.4 1] cmatrix=[0|0 0]",
    "new line.one bus1=d.3 bus2=e.3 phases=1 rmatrix=[2] xmatrix=[1] cmatrix=[0]",
    "new transformer.dy buses=[b f] conns=[delta wye] kvs=[12.47 4.16] kvas=[900 900] xhl=5",
    "new transformer.yy buses=[g c] conns=[wye wye] kvs=[4.16 12.47] kvas=[900 900] xhl=5",
    kv="69 12.47 4.16",
)


def faulted(connection, more=""):
    return opendss(f"{UNBALANCED}\n{more}\nnew fault.f {connection}")


def amperes(dss, element):
    dss.Circuit.SetActiveElement(element)
    return dss.CktElement.CurrentsMagAng()[: 2 * dss.CktElement.NumPhases() : 2]


@pytest.mark.parametrize("rf", [0, 10])
def test_the_sequence_formulas(rf):
    network = grid("S-a r_ohm=1 x_ohm=2 r0_ohm=2 x0_ohm=7; a-b r_ohm=1 x_ohm=1; b-c open", S=SOURCE)
    z1, z0 = Z1_SOURCE + (1 + 2j) + (1 + 1j), 2 * Z1_SOURCE + (2 + 7j) + 3 * (1 + 1j)
    result = short_circuit(network, resistance_ohm=rf)
    assert result.three_phase_a["b"] == pytest.approx(VOLTS / abs(z1 + rf))
    assert result.line_line_a["b"] == pytest.approx(sqrt(3) * VOLTS / abs(2 * z1 + rf))
    assert result.line_ground_a["b"] == pytest.approx(3 * VOLTS / abs(2 * z1 + z0 + 3 * rf))
    assert result.three_phase_a["c"] == 0
    assert result.assumed == ("A line has Z0 = 3·Z1: a-b, b-c.",)


@pytest.mark.parametrize("close", [[], ["tie"]])
def test_every_fault_of_an_unbalanced_grid_with_parallels_and_a_loop(tmp_path, close):
    network = read(tmp_path, UNBALANCED)
    ours, more = (
        short_circuit(network, close=close, resistance_ohm=0.5),
        "enable line.tie" * len(close),
    )
    nodes = dict.fromkeys("mabcfg", "123") | {"d": "13", "e": "3"}
    for bus, live in nodes.items():
        row = network.bus_index(bus)
        for number, (one, other) in enumerate(["12", "23", "31"]):
            for table, ends in (
                ("line_ground_by_phase_a", one + "0"),
                ("line_line_by_pair_a", one + other),
            ):
                own_a = getattr(ours, table)[row, number]
                if set(ends) <= {*live, "0"}:
                    dss = faulted(f"bus1={bus}.{ends[0]} bus2={bus}.{ends[1]} r=0.5", more)
                    assert own_a == pytest.approx(amperes(dss, "fault.f")[0], rel=1e-4)
                else:
                    assert isnan(own_a)
        if len(live) == 3:
            theirs_a = amperes(faulted(f"phases=3 bus1={bus} r=0.5", more), "fault.f")
            assert ours.three_phase_by_phase_a[row] == pytest.approx(theirs_a, rel=1e-4)


@pytest.mark.parametrize("tie_is_closed", [False, True])
def test_the_way_that_a_fault_current_takes(tmp_path, tie_is_closed):
    network = read(tmp_path, UNBALANCED)
    closed = network.circuit.normally_closed | tie_is_closed
    ours_a = abs(
        branch_currents_a(Thevenin(network, closed), network.bus_index("f"), Short("b", 1))
    )
    dss = faulted("bus1=f.2 r=1", "enable line.tie" * tie_is_closed)
    for name in (
        "transformer.t1",
        "transformer.t2",
        "line.ma",
        "line.ba",
        "line.mc",
        "transformer.dy",
    ):
        own_a = ours_a[network.branch_index(name.removeprefix("line."))]
        assert own_a == pytest.approx(amperes(dss, name), rel=1e-3, abs=0.01)


def test_an_ungrounded_system_is_said_to_be_so_until_a_wye_grounds_it():
    network = grid("S-a; a-b connection=delta ungrounded=from", S=SOURCE | {"grounded": False})
    result = short_circuit(network)
    assert (result.ungrounded.tolist(), result.line_ground_a["a"]) == ([True, True, False], 0)
    z1 = Z1_SOURCE + 0.2 + 0.2j
    assert result.three_phase_a["a"] == pytest.approx(VOLTS / abs(z1 - 0.1 - 0.1j))
    assert result.line_ground_a["b"] == pytest.approx(3 * VOLTS / abs(2 * z1 + 0.1 + 0.1j))


def test_an_inverter_adds_its_current_where_it_stands_and_less_further_on():
    line = "r_ohm=0.6 x_ohm=0.8"
    network = grid(f"S-a {line}; a-b {line}", S=SOURCE, a={"generator_kw": 1000})
    without, fed = (short_circuit(network, infeed=each).three_phase_a for each in (False, True))
    inverter_a = 1.2 * 1000 / (10 * sqrt(3))
    assert np.subtract([*fed.values()], [*without.values()]) == pytest.approx(
        [inverter_a, inverter_a, 2 / 3 * inverter_a]
    )


def test_the_command(tmp_path):
    network = changed(grid("S-a r_ohm=0.6 x_ohm=0.8; a-b"), buses={"S": SOURCE})
    write_network(network, tmp_path)
    result = relume_json("short-circuit", tmp_path, "--open", "a-b")
    assert result["three_phase_a"] == pytest.approx({"S": VOLTS, "a": VOLTS / 2, "b": 0})
    with pytest.raises(InputError, match="Give a number from 0 up"):
        short_circuit(network, resistance_ohm=-1)
