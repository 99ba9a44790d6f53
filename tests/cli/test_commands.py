import csv
import json

import pytest
from openpyxl import load_workbook

from fused import worked_grid
from relume.cli import main
from support import DATA, changed, grid, write_network


@pytest.fixture
def relume(monkeypatch, capsys):
    """Runs a command in this process. Returns its status, output and log."""

    def relume(*arguments):
        monkeypatch.setattr("sys.argv", ["relume", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.setattr("signal.signal", lambda *_: None)
    return relume


def test_flow(relume):
    _, output, _ = relume(
        "flow", "baran33", "--open", "7,9,14,32", "--close", "33,34,35,36", "--json"
    )
    flow = json.loads(output)
    assert flow["losses_kw"] == pytest.approx(139.551, abs=1e-3)
    assert flow["v_min_pu"] == flow["voltages_pu"]["32"] == pytest.approx(0.93782, abs=1e-5)


def test_a_flow_that_does_not_converge_says_so(relume):
    status, output, log = relume("flow", "baran33", "--load-scale", 9, "--json")
    assert (status, json.loads(output)["losses_kw"]) == (1, None)
    assert "does not converge" in log


@pytest.mark.parametrize(
    "faults", ["--fault 2-5 6-9", "--fault 2-5,6-9", "--fault 2-5 --fault 6-9"]
)
def test_restore(relume, faults):
    order = json.loads(relume("restore", "pereira40", *faults.split(), "--json")[1])
    assert [step["action"] for step in order["steps"]] == ["open", "open", "close", "close"]
    assert order["supplied_kw"] == 27354


def test_restore_prints_an_order_with_alternatives_and_why_load_is_dark(relume):
    output = relume("restore", "pereira40", "--fault", "F3-25", "--load-scale", 1.7)[1]
    assert "Picks up buses 28, 31." in output
    assert "Alternatives" in output
    assert "Dark: 2,550 kW at bus 25. With bus 25 through 25-28, branch" in output


def test_the_sweep_names_each_limit_and_keeps_ids_as_text(relume, tmp_path):
    network = grid(
        "S1-a; a-b fixed; a-=x; S2-c; c-d; S3-e; S4-f; f-d open ampacity_a=1; f-e open r_ohm=150"
    )
    table = tmp_path / "sweep.csv"
    write_network(changed(network, branches={"a-=x": {"id": "=1+1"}}), tmp_path)
    status, output, _ = relume("restore", tmp_path, "--all", "--csv", table)
    assert status == 0
    assert "by which no load is cut off" in output
    with table.open(encoding="utf-8-sig") as file:
        rows = {row["fault"]: (row["dark_kw"], row["limited_by"]) for row in csv.DictReader(file)}
    assert rows["a-b"] == ("300.0", "fault, no tie")
    assert rows["'=1+1"] == ("100.0", "no tie")
    assert rows["c-d"] == ("100.0", "ampacity")
    assert rows["S3-e"] == ("100.0", "voltage")
    assert rows["f-d"] == ("0", "")
    assert "exists already" in relume("restore", tmp_path, "--all", "--csv", table)[2]


def test_what_a_strategy_prints_stays_out_of_the_json(relume, tmp_path):
    file = tmp_path / "chatty.py"
    file.write_text(
        "print('hi')\nclass Chatty:\n  def plans(self, problem):\n    print('ho'); 1 / 0"
    )
    scores = json.loads(relume("run", "demo", "--strategy", f"{file}:Chatty", "--json")[1])
    assert (scores["strategy_failures"], scores["customers_out_at_end"]) == (1, 0)
    status, output, _ = relume("check", "--strategy", f"{file}:Chatty", "--json")
    assert status == 1
    assert "ZeroDivisionError at chatty.py, line 4" in json.loads(output)["cases"][0]["breach"]


def test_run_shows_a_timeline_and_scores_and_check_reads_its_record(relume, tmp_path):
    _, output, _ = relume("run", "demo", "--out", tmp_path)
    assert "17:20:00  field       Breaker F3-25 trips." in output
    scores = relume("check", tmp_path)[1]
    assert "SAIDI" in scores
    assert output.endswith(scores)


def test_check_says_what_is_assumed(relume):
    output = relume("check", "pereira305")[1]
    assert "the thesis says 13.8 kV" in output
    assert "Loads without a consumer_class are residential." in output


def test_ids_are_printed_as_text(relume, tmp_path):
    write_network(grid("S-[/red]"), tmp_path)
    assert "at bus [/red]" in relume("flow", tmp_path)[1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run dmeo", "Did you mean 'demo'?"),
        ("run demo --strategy heuristc", "Did you mean 'heuristic'?"),
        ("run demo --strategy ga:island=2", "Did you mean 'islands'?"),
        ("run demo --strategy ga:population=1", "population: 1 should be greater"),
        ("run demo --strategy nowhere.py:Mine", "there is no file nowhere.py"),
        ("run demo --speed 0", "Give a number above 0"),
        ("run demo --broker tcp://x", "give it as mqtt://HOST"),
        ("run demo --broker embedded --channel a/#", "use up to 64 letters"),
        ("restore pereira40 --fault F3_25", "Did you mean 'F3-25'?"),
        ("restore pereira40", "give either --fault BRANCH"),
        ("restore pereira40 --fault 2-5 --v-min 90", "--v-min: 90.0 should be less"),
        ("flow baran33 --open 7 --close 7", "both opened and closed"),
        ("flow baran33 --load-scale nan", "Give a number from 0 up"),
        ("run baran33", "this is a network, and a scenario is needed"),
        ("drill", "give a scenario, a network or a drill's folder"),
        ("drill bench", "real devices need --broker"),
        ("drill drill-1 --difficulty hard", "is for a network"),
        ("drill drill-1 --class 0", "from 1 to 100 trainees"),
        ("drill drill-1 --class Ana,ana", "the name 'ana' is taken"),
        ("drill drill-1 --class Ana,,Ben", "a name needs from 1 to 40"),
        ("drill drill-1 --class 2 --broker embedded", "--class takes no --broker"),
        ("drill --broker mqtt://127.0.0.1:1 --seed 3", "--seed: the simulator has its own"),
    ],
)
def test_bad_input_gets_one_message(relume, command, message):
    status, output, log = relume(*command.split(), "--json")
    assert (status, output, log.count("\n")) == (2, "", 1)
    assert message in log


def test_convert_check_and_flow_by_phase(relume, tmp_path):
    assert "approximated or dropped" in relume("convert", DATA / "feeder.dss", tmp_path)[2]
    report = json.loads(relume("check", tmp_path, "--json")[1])
    assert (report["transformers"], report["regulators"], report["ties"]) == (2, 3, 2)
    assert "pvsystem.roof" in report["approximated"][0]
    flow = json.loads(relume("flow", tmp_path, "--json")[1])
    assert list(flow["phase_voltages_pu"]["farm"]) == ["a", "c"]
    assert relume("convert", "baran33", tmp_path)[0] == 2


def test_a_name_that_ends_in_xlsx_gets_a_workbook(relume, tmp_path):
    assert relume("convert", DATA / "feeder.dss", book := tmp_path / "o.XLSX")[0] == 0
    assert book.is_file()
    assert "approximated or dropped" in relume("flow", book)[2]
    assert "exists already" in relume("convert", "baran33", book)[2]
    write_network(grid("S-a"), tmp_path)
    assert relume("restore", tmp_path, "--all", "--csv", tmp_path / "sweep.xlsx")[0] == 0
    rows = load_workbook(tmp_path / "sweep.xlsx").active.values
    assert [row[:2] for row in rows] == [("fault", "cut_off_kw"), ("S-a", 100)]


@pytest.mark.parametrize("name", ["o.csv", "o.DSS", "o.m", "o.xls", "buses.xlsx"])
def test_a_name_that_promises_another_kind_of_file_is_refused(relume, tmp_path, name):
    status, _, log = relume("convert", "baran33", tmp_path / name)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "Choose another name" in log


def test_reliability_gives_the_worked_case_and_writes_its_load_points(relume, tmp_path):
    network, table = write_network(worked_grid(), tmp_path / "net"), tmp_path / "points.csv"
    found = json.loads(relume("reliability", network, "--json", "--csv", table)[1])
    figures = [found[key] for key in ("saifi", "saidi_min", "energy_not_supplied_kwh")]
    assert figures == pytest.approx([1.025, 195, 6840])
    with table.open(encoding="utf-8-sig") as file:
        minutes = {row["bus"]: float(row["saidi_min"]) for row in csv.DictReader(file)}
    assert minutes == pytest.approx({"a": 174, "b": 204, "c": 234})
    assert "Recloser on n1-n2, at bus n1" in relume("reliability", network)[1]


def test_reliability_by_simulation_has_the_analysis_beside_it(relume, tmp_path):
    network = write_network(worked_grid(), tmp_path / "net")
    found = json.loads(relume("reliability", network, "--years", 3, "--json")[1])
    assert (found["method"], found["years"]) == ("simulation", 3)
    assert found["analysis"]["saidi_min"] == pytest.approx(195)
    assert "3 simulated years" in relume("reliability", network, "--years", 3)[1]


@pytest.mark.parametrize(
    "option", ["--rate -1", "--rate nan", "--repair soon", "--load-factor 2", "--temporary -1"]
)
def test_reliability_names_the_option_that_is_wrong(relume, option):
    status, output, log = relume("reliability", "baran33", *option.split())
    assert (status, output) == (2, "")
    assert option.split()[0] in log
