"""A utility's outage list, played as scripted faults."""

from datetime import datetime, timedelta

import pytest

from relume.console.authoring.saving import scenario_text
from relume.grid import InputError
from relume.grid.files.sheets import write_workbook
from relume.sim import load_scenario
from support import TWO_FEEDERS, grid, play, times, write_network

PLAIN = """start,branch,end
2026-03-14 18:20,b-c,2026-03-14 20:05
2026-03-14 23:30,S2-e,2026-03-15 01:00
"""
FROM_18 = [(1200, "b-c", 6300), (19_800, "S2-e", 5400)]


@pytest.fixture
def load(tmp_path):
    """Gives the scenario, and its notes as one text."""
    write_network(grid(TWO_FEEDERS), tmp_path / "net")

    def loaded(rows, top="", table="", name="log.csv"):
        if rows:
            (tmp_path / name).write_text(rows)
        (tmp_path / "s.toml").write_text(f'network="net"\n{top}\n[outages]\nfile="{name}"\n{table}')
        return load_scenario(tmp_path / "s.toml", notes := []), " ".join(notes)

    return loaded


def faults(scenario):
    return [(each.at_s, each.branch or each.bus, each.repair_s) for each in scenario.script.faults]


def test_the_file_gives_the_start_and_the_duration_and_is_played_as_it_happened(load):
    scenario, notes = load(PLAIN)
    assert (scenario.script.start, scenario.script.duration_s) == (
        datetime(2026, 3, 14, 18),
        28_800,
    )
    assert "starts at 2026-03-14 18:00" in notes
    _, events = play(scenario, "none")
    assert times("supply_lost", events) == [1200, 19_800]
    assert times("supply_restored", events) == [7500, 25_200]


@pytest.mark.parametrize(
    "rows",
    [
        "Time Off;Line;Time On\n14.03.2026 18:20;B-C;14.03.2026 20:05\n"
        "14.03.2026 23:30;s2-e;15.03.2026 01:00",
        "Date,Start Time,Device,End Time\n3/14/2026,6:20 PM,b-c,8:05 PM\n"
        "3/14/2026,11:30 PM,S2-e,1:00 AM",
        "start_date,start_time,branch,end_date,end_time\n2026-03-14,18:20,b-c,2026-03-14,20:05\n"
        "2026-03-14,23:30,S2-e,2026-03-15,01:00",
        "Start Date;Section;Duration (h)\n2026-03-14 23:30;S2-e;1,5\n2026-03-14 18:20;b-c;1,75",
        "time,branch,repair_min\n2026-03-14 18:20,b-c,105\n2026-03-14 23:30,S2-e,90\nTotal,,195",
        "at,branch,repair\n20min,b-c,1h 45min\n5h 30min,S2-e,01:30:00",
        "at,branch,end\n20min,b-c,2h 5min\n5.5h,S2-e,7h",
    ],
)
def test_ways_to_write_the_same_outages(load, rows):
    assert faults(load(rows, 'start="2026-03-14 18:00"')[0]) == FROM_18


def test_a_workbook_with_dates_and_times_as_such(load, tmp_path):
    rows = [
        ["Start", "Branch", "Duration"],
        [datetime(2026, 3, 14, 18, 20), "b-c", timedelta(minutes=105)],
        [datetime(2026, 3, 14, 23, 30), "S2-e", timedelta(minutes=90)],
    ]
    write_workbook(tmp_path / "log.xlsx", rows)
    assert faults(load("", name="log.xlsx")[0]) == FROM_18


def test_utc_is_moved_to_the_clock_of_the_run(load):
    rows = PLAIN.replace("start,branch,end", "Start (UTC),branch,End (UTC)")
    assert faults(load(rows, 'start="2026-03-14 21:00+03:00"')[0]) == FROM_18


def test_an_outage_over_the_change_to_summer_time(load):
    scenario, _ = load("start,bus,end\n2026-03-29T01:30+01:00,c,2026-03-29T03:30+02:00")
    assert (faults(scenario), scenario.utc_offset) == ([(1800, "c", 3600)], timedelta(hours=1))


def test_rows_outside_the_run(load):
    rows = PLAIN + "2026-03-14 10:00,a-b,2026-03-14 11:00"
    scenario, notes = load(rows, 'start="2026-03-14 19:00"\nduration="2h"')
    assert faults(scenario) == [(0, "b-c", 3900)]
    assert "log.csv, line 2: the outage began before the run" in notes
    assert "line 3: the outage comes after" in notes
    assert "line 4: the outage is over before" in notes


def test_crews_take_the_repair_and_others_the_end(load):
    rows = "at,branch,duration,repair\n1h,b-c,3h,1h\n2h,a-b,3h,"
    scenario, _ = load(rows)
    assert [each[2] for each in faults(scenario)] == [10_800, 10_800]
    with_crews = scenario.with_settings({"crews.count": 1}, notes := [])
    assert [each[2] for each in faults(with_crews)] == [3600, 10_800]
    assert [each[:44] for each in notes] == ["log.csv, line 3: the outage's whole length i"]


def test_what_is_assumed_or_dropped_is_said(load):
    rows = "at,place,duration,momentary,cause\n1h,b-c,,,tree\n2h,c,0s\n3h,d,,yes\n4h,x9,1h"
    scenario, notes = load(rows, table="skip_unknown=true")
    assert [each.temporary for each in scenario.script.faults] == [False, True, True]
    for words in ("2: no end is given", "3: the outage took no time", "5: the network has no such"):
        assert f"log.csv, line {words}" in notes
    assert "the column 'cause' was ignored" in notes


def test_another_start_keeps_the_outages_at_their_dates(load):
    scenario, _ = load(PLAIN)
    assert faults(scenario.with_settings({"start": "2026-03-14 23:00"})) == [(1800, "S2-e", 5400)]
    alone = scenario.with_settings({"faults": [{"at": "1s", "bus": "a", "repair": "2s"}]})
    assert (faults(alone), alone.script.start) == ([(1, "a", 2)], datetime(2026, 3, 14, 18))


def test_a_saved_scenario_needs_the_list_no_more(load, tmp_path):
    scenario, _ = load(PLAIN)
    (tmp_path / "log.csv").unlink()
    (tmp_path / "saved.toml").write_text(scenario_text(scenario))
    saved = load_scenario(tmp_path / "saved.toml")
    assert (faults(saved), saved.script.start) == (FROM_18, datetime(2026, 3, 14, 18))
    assert faults(scenario.with_settings({"loads.scale": 2})) == FROM_18


def test_the_order_of_day_and_month_can_be_given(load):
    scenario, _ = load("start,bus\n01/02/2026 18:20,a", table="day_first=true")
    assert scenario.script.start == datetime(2026, 2, 1, 18)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("at,Line\n1h,b-c\n2h,c-b", "line 3, column line: there is no branch 'c-b'. Did you mean"),
        ("start,bus\n01/02/2026 18:20,a", "line 2, column start: .* two dates.* day_first"),
        ("start,bus\n14/3/2026 1:00,a\n3/15/2026 1:00,a", "line 3.* not have the day first"),
        ("start,bus\n18:20,a", "18:20 has no date"),
        ("at,bus,end\n2h,a,1h", "column end: 1h is before the start"),
        ("at,bus,duration\n2h,a,90", "call the column duration_min"),
        ("start,bus\n2026-03-14 18:20Z,a\n2026-03-14 19:20,a", "line 3.* are mixed"),
        ("start,bus,end\n1h,a,2026-03-14 19:20", "are mixed"),
        ("start,feeder\n1h,a", "no column says where"),
        ("when,bus\n1h,a", "the column 'start' is missing"),
        ("start,bus", "lists no outage"),
        ("start,bus\n9h,a", "none of its outages is within the run"),
    ],
)
def test_mistakes_are_named(load, rows, cause):
    with pytest.raises(InputError, match=f"log.csv.*{cause}"):
        load(rows, 'duration="4h"')
