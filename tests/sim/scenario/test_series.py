"""Measured days that drive the loads as they are."""

import pytest

from relume.grid import InputError
from relume.sim import load_scenario
from relume.study import compare
from support import grid, only, play, write_network

# Monday and Tuesday. The mean day peaks at noon with 200 kW, which is thus the rated 100 kW.
TWO_DAYS = {"12 00:00": 20, "12 12:00": 100, "13 00:00": 40, "13 12:00": 300}


@pytest.fixture
def replay(tmp_path):
    def replay(start, readings=TWO_DAYS, duration="6h", month="2026-01-"):
        write_network(grid("S-a; a-b", a={"consumer_class": "mill"}), tmp_path)
        lines = "".join(f"{month}{time},{kw}\n" for time, kw in readings.items())
        (tmp_path / "meter.csv").write_text(f"time,p_kw\n{lines}")
        (tmp_path / "run.toml").write_text(
            f'network = "."\nstart = "2026-01-{start}"\nduration = "{duration}"\n[loads]\n'
            'size_error = 0\nnoise = 0\nhabit = 0\nreplay = true\ncurves.mill = "meter.csv"'
        )
        return load_scenario(tmp_path / "run.toml")

    return replay


def mill_kw(scenario, *at_h):
    """Bus b draws a steady 100 kW."""
    demand_kw = {each.t_s: each.demand_kw for each in only("sample", play(scenario, "none")[1])}
    return pytest.approx([demand_kw[3600 * each] - 100 for each in at_h], abs=1e-3)


def test_each_day_is_its_own(replay):
    assert mill_kw(replay("12 06:00", duration="30h"), 0, 6, 18, 24) == [30, 50, 20, 85]


def test_without_replay_the_days_are_averaged(replay):
    averaged = replay("13 06:00").with_settings({"loads.replay": False})
    assert mill_kw(averaged, 0) == [(30 + 200) / 4]


def test_readings_move_to_the_offset_of_the_start(replay):
    in_utc = {f"{time}Z": kw for time, kw in TWO_DAYS.items()}
    assert mill_kw(replay("12 21:00-03:00", in_utc), 0) == [20]
    assert mill_kw(
        replay("12 06:00Z", in_utc).with_settings({"start": "2026-01-13 03:00+03:00"}), 0
    ) == [20]


def test_rows_may_come_in_any_order_and_twice(replay):
    readings = {"13 12:00": 100, "13 06:00": 10, "13 06:00:00": 50}
    assert mill_kw(replay("13 06:00", readings), 0, 3) == [30, 65]


def test_a_days_readings_cover_that_day(replay):
    hourly = {f"12 {hour:02}:00": 1 + hour for hour in range(24)}
    assert mill_kw(replay("12 00:00", hourly, "1d"), 11, 23.5) == [50, 100]


def test_a_run_beyond_the_readings_is_refused(replay):
    cause = "meter.csv runs from 2026-01-12 00:00 to 2026-01-13 12:00, but the run from"
    with pytest.raises(InputError, match=f"run.toml.*line 8.*{cause} 2026-01-13 09:00 to .* 15:00"):
        replay("13 09:00")
    with pytest.raises(InputError, match=cause):
        replay("12 00:00").with_settings({"start": "2026-01-11 20:00"})
    with pytest.raises(InputError, match=cause):
        replay("12 00:00").lasting(48 * 3600)


def test_a_gap_is_refused_only_if_the_run_meets_it(replay):
    readings = {f"12 {hour:02}:00": 10 for hour in (*range(8), *range(11, 24))}
    assert mill_kw(replay("12 01:00", readings), 0) == [100]
    with pytest.raises(InputError, match="no reading between 2026-01-12 07:00 and 2026-01-12 11"):
        replay("12 02:00", readings)


def test_there_must_be_something_to_replay(replay):
    with pytest.raises(InputError, match="has a date in each row"):
        replay("12 00:00", {"00:00": 1, "12:00": 2}, month="")


def test_a_comparison_is_not_resumed_on_other_days_of_the_same_mean(replay, tmp_path):
    options = {"strategies": ["none"], "runs": 1, "workers": 1, "out": tmp_path / "out"}
    compare(replay("12 00:00"), **options)
    with pytest.raises(InputError, match="another"):
        compare(replay("12 00:00", TWO_DAYS | {"12 12:00": 300, "13 12:00": 100}), **options)
