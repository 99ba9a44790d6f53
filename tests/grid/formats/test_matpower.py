from cmath import rect
from math import radians, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relume.controller import pose, restore
from relume.grid import InputError, load_network, power_flow

CASE = """function mpc = hamlet
%{
mpc.bus = [9];
%}
mpc.version = '2';  % it's the usual one
mpc.baseMVA = 50/5;
mpc.bus = [ %% kVA
    1  3  0        0  0  0    1  1  0  sqrt(4)*10  1  1.1  0.9;
    2  1  900 + 100  0  0  0.3  1  1  0  20  1  1.1  0.9
    3, 2, 2^3*25, -0, 0, 0, 1, 1, 0, 0.4, 1, 1.1, 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1.03 100 1; 3 0.05 -0.01 1 -1 1 100 1];
mpc.branch = [
    1  2  2  4 ...
        0.001  5  0  0  0  0  1;
    2  3  8  24  0  0  0  0  0.975  0  1;
    1  2  1  1  0  0  0  0  0  0  0;
];
mpc.bus_name = {'one'; 'two; }'; 'three'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R, BR_X]) / (Vbase^2 / (mpc.baseMVA * 1e6));
pf = 0.8;
mpc.bus(2:end, QD) = mpc.bus(2:end, PD) * sin(acos(pf)) / 1e3;
mpc.bus(:, PD) = mpc.bus(:, PD) .* pf / 1e3;
"""


def read(folder, text=CASE):
    (folder / "hamlet.m").write_text(text)
    return load_network(folder / "hamlet.m")


def test_arithmetic_and_unit_conversions(tmp_path):
    network = read(tmp_path)
    assert network.circuit.load_kva == pytest.approx([0, 800 + 600j, 160 + 120j])
    assert network.circuit.generator_kva == pytest.approx([0, 0, 50 - 10j])
    assert (network.buses[0].v_pu, network.buses[1].capacitor_kvar) == (1.03, 300)
    line, transformer, tie = network.branches
    assert (line.r_ohm, line.x_ohm, line.b_us) == pytest.approx((2, 4, 25))
    assert line.ampacity_a == pytest.approx(5000 / (sqrt(3) * 20))
    assert (transformer.x_ohm, transformer.ratio) == pytest.approx((24 / 2500, 1 / 0.975))
    assert (tie.switch, tie.closed) == (True, False)
    assert network.dropped == ("These fields are not used: bus_name.",)
    assert "hold no voltage: 3." in network.approximated[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pf = 0.8;", "system('ls');", "line 25: system is a function"),
        ("pf = 0.8;", "pf = rand(1);", "line 25: rand is not known"),
        ("pf = 0.8;", "if 1, pf = 0.8; end", "line 25: Relume does not understand this: 'if 1"),
        ("pf = 0.8;", "mpc = scale_load(2, mpc);", "line 25: scale_load is not known"),
        ("pf = 0.8;", f"pf = {'(' * 60}1{')' * 60};", "line 25: it is nested deeper"),
        ("900 + 100", "900 +100", "line 9: this row has 14 values, and the first 13"),
        ("(1, BASE_KV)", "(4, BASE_KV)", "line 23: an index lies outside"),
        ("2  3  8", "2  4  8", "mpc.branch, row 2: there is no bus 4"),
        ("50/5", "1/0", "mpc.baseMVA, row 1: inf is no value"),
    ],
)
def test_what_is_not_understood_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"hamlet.m, {message}"):
        read(tmp_path, CASE.replace(old, new))


@given(
    st.integers(0, len(CASE)), st.integers(0, 6), st.text("[]();:,.'%{}=^/*-+ \n019e", max_size=4)
)
def test_damage_gives_a_network_or_an_input_error(tmp_path_factory, at, cut, junk):
    try:
        outcome = power_flow(
            read(tmp_path_factory.mktemp("m"), CASE[:at] + junk + CASE[at + cut :])
        )
    except InputError as error:
        outcome = str(error)
    assert "hamlet.m" in outcome if isinstance(outcome, str) else outcome.radial


TWO_FEEDERS = """mpc.baseMVA = 10;
mpc.bus = [
    1 3 0   0    0 0 1 1 0 11 1 1.1 0.9;
    2 1 0.8 0.25 0 0 1 1 0 11 1 1.1 0.9;
    3 3 0   0    0 0 1 1 0 11 1 1.1 0.9;
    4 1 0.5 0.15 0 0 1 1 0 11 1 1.1 0.9;
];
mpc.gen = [1 0 0 10 -10 1 10 1 10 0; 3 0 0 10 -10 1 10 1 10 0];
mpc.branch = [
    1 2 0.04 0.05 0 0 0 0 0 0 1 -360 360;
    3 4 0.04 0.05 0 0 0 0 0 0 1 -360 360;
    2 4 0.02 0.02 0 0 0 0 0 0 0 -360 360;
];
mpc.gencost = [2 0 0 3 0 20 0];
"""
SECOND_GENERATOR = "; 3 0 0 10 -10 1 10 1 10 0"


@pytest.mark.parametrize("instead", ["; 3 0 0 10 -10 1 10 0 10 0", ""])
def test_a_reference_bus_without_a_generator_in_service_is_no_source(tmp_path, instead):
    network = read(tmp_path, TWO_FEEDERS.replace(SECOND_GENERATOR, instead))
    assert power_flow(network).v_pu == pytest.approx([1, 0.99553, 0, 0], abs=1e-5)
    assert restore(pose(network, ["1"])).outcome.supplied_kw == 0
    assert "a reference bus is no source: 3." in network.dropped[0]


def test_a_case_without_generators_is_fed_by_its_reference_buses(tmp_path):
    network = read(tmp_path, TWO_FEEDERS + "mpc.gen = [];")
    assert power_flow(network).live.all()
    assert "each is a source: 1, 3." in network.assumed[0]


def test_a_case_with_all_its_generators_off_is_refused(tmp_path):
    with pytest.raises(InputError, match="reference bus 1 has no generator in service"):
        read(tmp_path, TWO_FEEDERS + "mpc.gen(:, 8) = 0;")


def test_a_reference_bus_keeps_its_angle(tmp_path):
    text = TWO_FEEDERS + "mpc.bus(3, 9) = 30; mpc.bus(:, [3 4]) = 0;"
    flow = power_flow(read(tmp_path, text), close=["3"])
    i_pu = abs((1 - rect(1, radians(30))) / (0.1 + 0.12j))
    assert flow.currents_a["3"] == pytest.approx(i_pu * 10e3 / (sqrt(3) * 11))


def test_a_line_between_voltage_levels_is_no_tie(tmp_path):
    network = read(tmp_path, TWO_FEEDERS + "mpc.bus([3 4], 10) = 33;")
    assert restore(pose(network, ["1"])).outcome.supplied_kw == 500
    assert "never closed: branch 3." in network.dropped[0]


@pytest.mark.parametrize(
    ("statement", "dropped"),
    [
        ("", None),
        ("mpc.branch(1, [6 7 8]) = 5;", None),
        ("mpc.bus(1, [12 13]) = 1;", None),
        ("mpc.bus(4, [12 13]) = [1.02 0.97];", "VMAX, VMIN are not used: bus 4."),
        ("mpc.gen(2, 9) = 0.6;", "PMAX is not used: gen 2."),
        ("mpc.branch(3, [6 7]) = [5 6];", "RATE_B is not used: branch 3."),
        ("mpc.branch(2, [12 13]) = [-5 5];", "ANGMIN, ANGMAX are not used: branch 2."),
        ("mpc.dcline = [2 4 1 1 1];", "These fields are not used: dcline."),
    ],
)
def test_what_could_matter_is_named(tmp_path, statement, dropped):
    assert read(tmp_path, TWO_FEEDERS + statement).dropped == ((dropped,) if dropped else ())
