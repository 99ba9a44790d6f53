import json
import shlex
import signal
import sys
from statistics import fmean, stdev

import pandas as pd
import psutil
import pytest
import yaml

from relume.grid import InputError
from relume.study import compare, rank_meter_places, report, run
from relume.study import start as start_run
from relume.study.comparing.results import open_results
from support import (
    DATA,
    ROOT,
    TWO_FEEDERS,
    fault,
    free_port,
    grid,
    relume_json,
    scenario,
    wait_until,
    write_network,
)

ENERGY = "energy_not_supplied_kwh"
MINE = """
import os, re
from relume.controller import Plan

class Mine:
    def plans(self, problem):
        yield Plan(close=problem.ties[:1])

class Crash:
    def plans(self, problem):
        os._exit(1)

class Hang:
    def plans(self, problem):
        re.match("(a+)+b", "a" * 99)
"""
NAMES = ["none", "default", "mine.py:Mine"]
RUNS = 16


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_network(grid(TWO_FEEDERS), folder / "grid")
    (folder / "mine.py").write_text(MINE)
    (folder / "gale.toml").write_text(
        'network = "grid"\nduration = "1h"\n[storm]\nfaults_per_hour = 2\n[comms]\nloss = 0.2'
    )
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


@pytest.fixture(scope="module")
def alone(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return compare("gale.toml", NAMES, RUNS, workers=1, out="alone")


def rows(out):
    found = sorted(open_results(out).rows(), key=lambda row: (row["case"], row["strategy"]))
    return [row | {"planning_s": 0} for row in found]


def stored(out):
    return (out / "results.jsonl").exists() and (out / "results.jsonl").read_text().count("\n") - 1


def test_the_summary_and_the_command_that_replays(alone):
    energy = {
        name: [run("gale.toml", name, seed=1 + n).energy_not_supplied_kwh for n in range(RUNS)]
        for name in NAMES[:2]
    }
    gains = [a - b for a, b in zip(energy["default"], energy["none"], strict=True)]
    assert alone.strategies["none"]["mean"][ENERGY] == pytest.approx(fmean(energy["none"]))
    # Student's t at 15 degrees of freedom is 2.131.
    assert alone.differences[0]["ci95"][ENERGY] == pytest.approx(2.131 * stdev(gains) / 4, rel=1e-3)
    assert alone.differences[0]["better"] == sum(gain < -0.5 for gain in gains) > 0
    worst = alone.strategies["mine.py:Mine"]["worst"][0]
    assert relume_json(*shlex.split(worst["command"])[1:])[ENERGY] == worst[ENERGY]


@pytest.mark.slow
def test_two_workers_a_killed_worker_an_interruption_and_a_resume(alone, start, tmp_path):
    command = (
        "compare",
        "gale.toml",
        "--strategies",
        ",".join(NAMES),
        "--workers",
        2,
        "--out",
        tmp_path,
    )
    process = start(*command, "--runs", 10_000)
    wait_until(lambda: stored(tmp_path) > 2)
    process.send_signal(signal.SIGSTOP)
    children = psutil.Process(process.pid).children()
    children[0].kill()
    process.send_signal(signal.SIGCONT)
    wait_until(lambda: stored(tmp_path) > 12)
    process.send_signal(signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=30)[1]
    assert not any(child.is_running() for child in children)
    with (tmp_path / "results.jsonl").open("a") as file:
        file.write('{"case": 3, "str')

    assert relume_json(*command, "--runs", RUNS)["strategies"].keys() == set(NAMES)
    assert rows(tmp_path)[: 3 * RUNS] == rows("alone")
    with pytest.raises(InputError, match="holds another comparison"):
        compare("gale.toml", NAMES, RUNS, settings={"comms.loss": 0}, out=tmp_path)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(alone, start, tmp_path):
    """The compose file's commands, in a folder without the strategy's file."""
    text = (ROOT / "docker/compose.yaml").read_text().replace("8786", str(port := free_port()))
    services = yaml.safe_load(
        text.replace("0.0.0.0", "127.0.0.1").replace("//scheduler", "//127.0.0.1")
    )["services"]
    dask = {"program": [sys.executable, "-m", "dask"], "cwd": tmp_path}
    start(*services["scheduler"]["command"], **dask)
    workers = [
        start(*services["worker"]["command"], "--no-nanny", "--host=127.0.0.1", **dask)
        for _ in range(2)
    ]

    def kill_one(done, _total):
        if done == 10:
            workers[0].kill()

    compare(
        "gale.toml",
        NAMES,
        RUNS,
        scheduler=f"tcp://127.0.0.1:{port}",
        out=tmp_path,
        on_progress=kill_one,
    )
    assert workers[0].poll() is not None
    assert rows(tmp_path) == rows("alone")


@pytest.mark.slow
def test_a_strategy_that_crashes_or_hangs_is_a_counted_result(tmp_path):
    names = ["none", "mine.py:Crash", "mine.py:Hang"]
    settings = {"faults": [fault(branch="b-c")]}
    result = compare("gale.toml", names, 1, settings=settings, timeout_s=4, workers=2, out=tmp_path)
    assert [row["status"] for row in rows(tmp_path)] == ["crashed", "hung", "ok"]
    for name in names[1:]:
        found = result.strategies[name]
        assert (found["crashed_or_hung"], found["mean"]["strategy_failures"]) == (1, 1)
        assert found["mean"][ENERGY] == result.strategies["none"]["mean"][ENERGY]


@pytest.mark.slow
def test_each_fault_a_sweep_and_tables_in_which_names_stay_text(tmp_path, visit):
    """With no controller, a fault darkens both 100 kW buses for its half hour."""
    network = grid("S-1; 1-2; S2-2 open", **{"1": 100, "2": 100})
    setting = scenario(network, fault(repair="30min", branch="S-1"), duration="1h")
    sweep = "loads.scale", [1, 2]
    result = compare(
        setting, ["none", "default"], 1, each_fault=True, sweep=sweep, workers=1, out=tmp_path
    )
    assert [each["strategies"]["none"]["mean"][ENERGY] for each in result.sweep] == pytest.approx(
        [100, 200]
    )
    for table in (pd.read_csv(tmp_path / "results.csv"), pd.read_excel(tmp_path / "results.xlsx")):
        assert (len(table), set(table["fault"])) == (8, {"S-1", "1-2"})

    page = visit((tmp_path / relume_json("report", tmp_path)["written"]).as_uri())
    assert page.locator(".chart .scatterlayer .trace").count() == 5 * 2
    assert "relume run unnamed --strategy none" in page.inner_text("body")


@pytest.mark.slow
def test_the_report_of_a_run_opens_offline(tmp_path, visit):
    run("demo", out=tmp_path)
    page = visit((tmp_path / relume_json("report", tmp_path)["written"]).as_uri())
    assert (
        page.locator(".chart .main-svg .scatterlayer").count(),
        page.locator(".diagram").count(),
    ) == (5, 3)
    assert "Breaker F3-25 trips." in page.inner_text("body")


def test_a_report_says_when_its_comparison_or_run_was_stopped_halfway(tmp_path):
    def stop(done, _total):
        if done == 2:
            raise KeyboardInterrupt

    options = {"settings": {"duration": "1min"}, "workers": 1, "out": tmp_path}
    compare("demo", ["none"], runs=1, **options)
    assert "unfinished" not in report(tmp_path).partition("</h1>")[0]
    with pytest.raises(KeyboardInterrupt):
        compare("demo", ["none"], runs=5, on_progress=stop, **options)
    assert "on pereira40 (unfinished: 2 of 5 cases)</h1>" in report(tmp_path)
    start_run("demo", out=tmp_path / "run").stop()
    assert "seed 1 (unfinished)</h1>" in report(tmp_path / "run")


def test_the_reference_needs_no_margin_and_no_indicators():
    """The tie carries 210 kW: both dark buses, but not with a margin. No switch has indicators."""
    lines = "S1-a; a-b indicator=0; b-c indicator=0; S2-c open ampacity_a=12.2"
    homes = {bus: {"consumer_class": "residential", "p_kw": 110} for bus in "bc"}
    setting = scenario(
        grid(lines, **homes), fault(bus="a"), rules={"expected_outage_h": 1}, duration="1h"
    )
    told, blind = (run(setting, name).energy_not_supplied_kwh for name in ("reference", "default"))
    assert told == pytest.approx(100 * 50 / 60, abs=2)
    assert blind > 1.5 * told


def test_a_share_of_remote_switches():
    setting = scenario(grid("S-a; a-b; b-c; c-d; d-e"))
    quarter, half = (
        setting.with_settings({"switches.remote": share}).network.circuit.remote
        for share in (0.25, 0.5)
    )
    assert (quarter.sum(), half.sum(), (quarter <= half).all()) == (2, 3, True)
    with pytest.raises(InputError, match="Did you mean 'remote'"):
        setting.with_settings({"switches.remot": 1})


def test_the_best_place_for_a_meter_parts_the_two_large_loads():
    network = grid("S-a; a-b; b-c; c-d", a=1, b=1000, c=1000, d=1)
    now, best, *_ = rank_meter_places(scenario(network, exact=False, loads={"size_error": 0.3}))
    assert (now.branch, best.branch) == (None, "b-c")
    assert best.load_error < now.load_error / 4


def test_results_in_format_1_open_whole():
    stored = open_results(DATA / "format1")
    lines = (DATA / "format1/results.jsonl").read_text().splitlines()
    assert [stored.header, *stored.rows()] == list(map(json.loads, lines))
    assert "Strategies compared: demo on pereira40" in report(DATA / "format1/results.jsonl")
