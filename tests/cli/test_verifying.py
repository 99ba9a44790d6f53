import json

import pandapower as pp
import pytest

from decks import TWO_SOURCES, current_a, deck, opendss
from relume.controller import pose
from relume.grid import load_network
from relume.study.verifying import Verifier, native_tool
from support import DATA, relume, relume_json

TIED = """
new line.head bus1=west bus2=far switch=yes
new line.feed bus1=east bus2=near linecode=oh length=6 units=km normamps=200 emergamps=250
new line.tie bus1=near bus2=far switch=yes enabled=no
new load.near bus1=near kv=12.47 kw=1200 pf=0.97
new load.far bus1=far kv=12.47 kw=2400 pf=0.97
"""


def written(folder, *lines):
    (file := folder / "feeder.dss").write_text(deck(TWO_SOURCES, TIED, *lines))
    return file


def test_each_step_is_solved_in_opendss_with_generators_off(tmp_path):
    file = written(tmp_path, "new generator.g bus1=far kv=12.47 kw=900 pf=1")
    dss = opendss(file.read_text() + "\ndisable line.head\nenable line.tie\ndisable generator.g")
    verified = relume_json("restore", file, "--fault", "head", "--verify")["verified"]
    assert (verified["tool"], verified["passed"], len(verified["steps"])) == ("OpenDSS", True, 2)
    last = verified["steps"][-1]
    assert last["v_min_pu"] == pytest.approx(min(dss.Circuit.AllBusMagPu()), abs=1e-4)
    assert last["max_loading"] == pytest.approx(current_a(dss, "line.feed") / 200, abs=1e-3)


@pytest.mark.slow
def test_a_step_that_fails_only_in_the_native_tool_is_shown(tmp_path):
    """Relume has no capacitor controls. This one brings in far too large a bank."""
    file = written(
        tmp_path,
        "new capacitor.d bus1=near kv=12.47 kvar=7000 states=[0]",
        "new capcontrol.d capacitor=d element=line.feed type=current ctratio=1 on=150 off=10",
    )
    done = relume("restore", file, "--fault", "head", "--verify")
    assert done.returncode == 1
    assert "In OpenDSS" in done.stdout
    assert "Step 2 fails in OpenDSS: " in done.stdout
    assert "capcontrol.d" in done.stderr


@pytest.mark.slow
def test_meters_and_controls_in_the_dark_area_do_not_upset_opendss(tmp_path):
    file = written(
        tmp_path,
        "new energymeter.m element=line.head",
        "new capacitor.near bus1=near kv=12.47 kvar=100",
        "new capcontrol.near capacitor=near element=line.head type=current on=900 off=1",
        "new transformer.t buses=[far yard] conns=[delta delta] kvs=[12.47 12.47] ppm=0",
        "new regcontrol.t transformer=t winding=2 ptratio=104",
    )
    verified = relume_json("restore", file, "--fault-bus", "far", "--verify")["verified"]
    assert verified["passed"]


@pytest.mark.slow
def test_pandapower_verifies_its_own_files_and_balanced_tables(tmp_path):
    relume("convert", "pereira40", file := tmp_path / "net.json")
    assert pp.from_json(file).line.shape[0] > 30
    for network in (file, "pereira40"):
        result = relume_json("restore", network, "--fault", "2-5", "--verify")
        assert (result["verified"]["tool"], result["verified"]["passed"]) == ("pandapower", True)
        for ours, theirs in zip(result["steps"], result["verified"]["steps"], strict=True):
            assert ours["v_min_pu"] == pytest.approx(theirs["v_min_pu"], abs=1e-5)


def test_three_phase_tables_have_no_native_tool():
    done = relume("restore", DATA / "pereira_3ph", "--fault", "1-2", "--verify")
    assert done.returncode == 2
    assert "no other tool reads three-phase tables" in done.stderr


@pytest.mark.slow
def test_every_command_warns_by_element_and_property(tmp_path):
    file, warning = written(tmp_path), "emergamps is not used: line.feed."
    (scenario := tmp_path / "run.toml").write_text('network = "feeder.dss"\nduration = "1min"')
    run = ["run", scenario, "--out", tmp_path / "out"]
    for command in (["flow", file], ["restore", file, "--all"], run):
        assert f"warning: {warning}" in relume(*command).stderr
    relume("report", tmp_path / "out")
    assert warning in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    done = relume("restore", file, "--fault", "head", "--json")
    assert warning in json.loads(done.stdout)["warnings"]


def test_the_margin_for_agreement_is_not_called_an_old_overload(tmp_path):
    file = written(tmp_path, "edit line.feed normamps=100")
    network = load_network(file)
    closed = network.circuit.normally_closed.copy()
    closed[[network.branch_index("head"), network.branch_index("tie")]] = False, True
    verifier = Verifier(native_tool(file, network), pose(network, ["head"]))
    assert verifier.of_state(closed).objection.endswith(" A, over its 100 A")
