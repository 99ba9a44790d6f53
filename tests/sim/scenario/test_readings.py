"""Curve files: spreadsheets' numbers for times, rows that are no readings, and UTC offsets."""

from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from relume.grid import InputError
from relume.sim import load_scenario
from relume.sim.scenario.curves import read_class
from relume.sim.world import World
from support import grid, play, write_network


def week_of(folder, text):
    """By day and quarter-hour; and the notes."""
    (folder / "meter.csv").write_text(text, encoding="utf-8")
    return read_class(folder / "meter.csv", notes := []).week.reshape(7, 96), notes


@pytest.mark.parametrize(
    "text",
    [
        "time,p_kw\n46188,20\n46188.75,100\n46193,20\n46193.75,50\n",
        "time;p_kw\n46188,0;20\n46188,7499999;100\n46193,00;20\n46193,750000001;50\n",
        "date,time,p_kw\n46188,00:00,20\n46188,18:00,100\n46193.0,00:00,20\n46193,18:00,50\n",
        "date,time,p_kw\n46188,0,20\n46188,0.75,100\n46193,0,20\n46193,.75,50\n",
        "time;p_kw;weekend_p_kw\n0;20;20\n0,75;100;50\n1;20;20\n",
        "time,p_kw,weekend_p_kw\nhh:mm,kW,kW\n00:00,20,20\n18:00,100,50\n",
        "time,p_kw,weekend_p_kw\n00:00,20,20\n18:00,100,50\nTotal,120,70\n",
        "time,p_kw,weekend_p_kw\n00:00,20,20\n18:00,100,50\n,120,70\n",
    ],
)
def test_serials_fractions_units_and_totals(tmp_path, text):
    """2026 begins at 46023, so 46188 is Monday 15 June, and 46193 a Saturday."""
    week, notes = week_of(tmp_path, text)
    assert (week[0, 0], week[0, 72], week[5, 72]) == (0.2, 1, 0.5)
    assert notes


@pytest.mark.parametrize(
    "times",
    [
        (46188, 46188.75),
        (0, 0.75),
        (time(0), time(17, 59, 59, 999_000)),
        (timedelta(hours=24), timedelta(hours=18)),
        (datetime(2026, 6, 15), datetime(2026, 6, 15, 17, 59, 59, 998_000)),
    ],
)
def test_a_workbooks_times(tmp_path, times):
    book = Workbook()
    for row in [("time", "p_kw"), *zip(times, (20, 100), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "meter.xlsx")
    assert read_class(tmp_path / "meter.xlsx", []).week[[0, 72]].tolist() == [0.2, 1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1\n0.5,2\n1.5,3", "line 3, column time: '0.5' is not a time of day"),
        (",kWh\n00:00,1", "line 2, column p_kw: the row of units says 'kWh'"),
        ("min,kW\n0,1\n15,2", "its times are in min"),
        ("00:00Z,1\n01:00,2", "line 3, column time: only some of the times have a UTC offset"),
    ],
)
def test_what_would_be_a_guess_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        week_of(tmp_path, f"time,p_kw\n{rows}\n")


def in_utc(hour):
    return f"2026-06-15T{hour:02}:00:00Z"


def shop(folder, start, stamp=in_utc, units="", notes=None):
    """It takes 1,000 kW from 15:00Z to 17:00Z, and else 100. Its fault lasts an hour."""
    write_network(grid("S-a", a={"p_kw": 1000, "consumer_class": "shop"}), folder)
    rows = (f"{stamp(hour)},{1000 if 15 <= hour <= 17 else 100}\n" for hour in range(6, 19))
    (folder / "meter.csv").write_text(f"time,p_kw\n{units}" + "".join(rows))
    (folder / "day.toml").write_text(
        f'network = "."\nstart = {start}\nduration = "90min"\n'
        '[loads]\nsize_error = 0\nhabit = 0\nnoise = 0\ncurves.shop = "meter.csv"\n'
        '[[faults]]\nat = "10min"\nbranch = "S-a"\nrepair = "1h"\n'
    )
    return load_scenario(folder / "day.toml", notes)


def lost_kwh(scenario):
    return round(play(scenario, "none")[0].energy_not_supplied_kwh, 3)


@pytest.mark.parametrize(
    "start",
    [
        '"2026-06-15T15:00:00Z"',
        '"2026-06-15T18:00:00+03:00"',
        "2026-06-15T18:00:00+03:00",
        "2026-06-16 00:30:00+09:30",
        '"15.06.2026 18:00 UTC+3"',
        '"Jun 15, 2026 11 AM -0400"',
        '"Mon Jun 15 15:00:00 UTC 2026"',
    ],
)
def test_one_instant_however_the_start_is_written(tmp_path, start):
    assert lost_kwh(shop(tmp_path, start, notes=(notes := []))) == 1000
    assert notes == []


@pytest.mark.parametrize(
    ("stamp", "units"),
    [
        (lambda hour: f"2026-06-15 {hour + 5:02}:30+05:30", ""),
        (lambda hour: f"2026-06-15 {hour + 1 + hour // 16:02}:00+0{1 + hour // 16}:00", ""),
        (lambda hour: f"15/06/2026 {hour - 4}:00 GMT-4", ""),
        (lambda hour: f"{hour:02}:00Z", ""),
        (lambda hour: f"{hour + 1}:00", "UTC+1,kW\n"),
        (lambda hour: f"15.06.2026 {hour + 3:02}:00-{hour + 4:02}:00", ""),
    ],
)
def test_one_instant_however_the_curve_is_written(tmp_path, stamp, units):
    """The last has intervals on the run's own clock, which only look like offsets."""
    assert lost_kwh(shop(tmp_path, "2026-06-15T18:00:00+03:00", stamp, units)) == 1000


def test_a_start_that_is_set_later(tmp_path):
    moved = shop(tmp_path, '"2026-06-15 03:00Z"').with_settings({"start": "2026-06-15 18:00+03:00"})
    assert lost_kwh(moved) == 1000
    assert lost_kwh(moved.with_settings({"start": "2026-06-15 15:00"})) == 100
    assert World(moved, lambda _event: None).introduce(None)[0].start == datetime(2026, 6, 15, 18)


@pytest.mark.parametrize(
    ("start", "stamp", "note"),
    [
        ('"2026-06-15 15:00"', in_utc, "count only if start has one too"),
        ('"2026-06-15 15:00+03:00"', "{}:00".format, "taken to have that of start"),
        ('"2026-06-15 15:00"', "2026-06-15 {}:00 CST".format, "time zone CST is not used"),
    ],
)
def test_an_offset_on_one_side_only_is_noted(tmp_path, start, stamp, note):
    assert lost_kwh(shop(tmp_path, start, stamp, notes=(notes := []))) == 1000
    assert [note in each for each in notes] == [True]
