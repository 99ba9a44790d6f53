"""The wind and its damage, against closed forms."""

from math import log, sqrt
from statistics import NormalDist, fmean

import numpy as np
import pytest

from relume.grid import InputError
from relume.sim import load_scenario
from relume.sim.weather.damage import wind_faults
from relume.sim.weather.fragility import Fragility
from relume.sim.weather.wind import Wind
from support import grid, only, play, scenario, write_network


def row_of(count, km, located=True, extra=""):
    """So many lines of `km` each, end to end from west to east."""
    names = ["S", *(f"b{n}" for n in range(1, count + 1))]
    lines = [f"{names[n]}-{names[n + 1]} length_km={km} {extra}" for n in range(count)]
    places = {name: {"x": n * km, "y": 0} for n, name in enumerate(names)} if located else {}
    return grid(";".join(lines), **places)


def wind_on(network, **table):
    return Wind(scenario(network, wind=table).script.wind, network)


def storms(network, seeds, **table):
    wind = wind_on(network, **table)
    return [wind_faults(wind, network, np.random.default_rng(seed)) for seed in range(seeds)]


def crossing(**table):
    """20 km of line and twice 20 km of lead-in, in 6 h from 1 h on: the centre makes 10 km/h."""
    return wind_on(row_of(2, 10), at="1h", lasts="6h", peak_m_s=36, radius_km=10, **table)


def test_the_centre_crosses_the_network():
    wind = crossing()
    at_4h = [wind.speed_m_s(bus, 4 * 3600) for bus in range(3)]
    assert at_4h == pytest.approx([18, 36, 18])
    assert wind.speed_m_s(0, 3 * 3600) == pytest.approx(36)
    assert wind.speed_m_s(0, 3600) == pytest.approx(36 / 16)
    assert wind.speed_m_s(0, 3599) == wind.speed_m_s(2, 7 * 3600) == 0


def test_a_track_to_the_right_of_north_is_in_the_east():
    wind = crossing(heading_deg=0, offset_km=10)
    assert [wind.speed_m_s(bus, 4 * 3600) for bus in range(3)] == pytest.approx([36 / 16, 18, 36])


@pytest.mark.parametrize(
    ("start_h", "work_h", "done_h"),
    [(0, 2, 2), (1, 1.99, 2.99), (2, 2, 6), (4, 0.5, 5.5), (5.5, 1, 6.5)],
)
def test_work_stops_while_the_wind_is_over_the_limit(start_h, work_h, done_h):
    """At the middle bus it is over 18 m/s from 3 h to 5 h."""
    assert crossing().work_done_s(1, start_h * 3600, work_h * 3600) == pytest.approx(done_h * 3600)


def test_work_goes_on_in_a_wind_that_keeps_the_limit_and_once_the_storm_is_over():
    assert crossing(work_limit_m_s=37).work_done_s(1, 100, 50_000) == 50_100
    assert crossing(work_limit_m_s=0.01).work_done_s(1, 0, 7200) == pytest.approx(8 * 3600)


@pytest.mark.parametrize("spans", [0.4, 10, 130])
def test_the_share_of_lines_that_fail(spans):
    of_a_span = NormalDist().cdf(log(30 / 50) / 0.25)
    share, network = 1 - (1 - of_a_span) ** spans, row_of(100, spans * 0.06, located=False)
    failed = fmean(map(len, storms(network, 100, peak_m_s=30, median_m_s=50))) / 100
    assert failed == pytest.approx(share, abs=4 * sqrt(share * (1 - share) / 10_000))


def test_the_median_is_fitted_to_the_faults_expected():
    network = row_of(100, 0.6, located=False)
    of_a_span = 1 - (1 - 20 / 100) ** (1 / 10)
    median_m_s = 30 / np.exp(0.25 * NormalDist().inv_cdf(of_a_span))
    assert Fragility(wind_on(network, faults=20), network).median_m_s == pytest.approx(median_m_s)


def test_the_mean_storm_has_the_faults_and_the_repairs_asked_for():
    table = {"faults": 12, "radius_km": 5, "heading_deg": 30, "repair": "3h", "temporary": 0.25}
    faults = [each for storm in storms(row_of(60, 0.5), 200, **table) for each in storm]
    assert len(faults) / 200 == pytest.approx(12, abs=4 * sqrt(12 / 200))
    assert fmean(each.repair_s for each in faults) == pytest.approx(3 * 3600, rel=0.04)
    assert fmean(each.temporary for each in faults) == pytest.approx(0.25, abs=0.035)


def test_a_branch_has_its_own_repair_time():
    (storm,) = storms(row_of(100, 1, extra="repair_h=10"), 1, median_m_s=10)
    assert fmean(each.repair_s for each in storm) == pytest.approx(36_000, rel=0.2)


@pytest.mark.parametrize(("heading_deg", "order"), [(90, 1), (270, -1)])
def test_faults_move_with_the_track(heading_deg, order):
    (storm,) = storms(row_of(100, 1), 1, faults=40, radius_km=1, heading_deg=heading_deg)
    assert len(storm) > 20
    for each in storm:
        centre_km = 50 + order * (each.at_s / (4 * 3600) - 0.5) * 104
        assert abs(each.site.row + 0.5 - centre_km) < 2


def test_a_track_across_a_line_breaks_it_where_they_cross():
    seeds = storms(row_of(100, 1), 10, faults=2, radius_km=3, heading_deg=0, offset_km=30)
    rows = [each.site.row for storm in seeds for each in storm]
    assert 76 <= min(rows) < max(rows) <= 83


def test_cables_never_fail_and_leave_the_other_lines_as_they_were():
    overhead = row_of(40, 1)
    cables = [{"ids": [each.id for each in overhead.branches[:20]], "underground": True}]
    buried = scenario(overhead, branches=cables).network
    (before,), (after,) = (storms(each, 1, median_m_s=45) for each in (overhead, buried))
    assert after == [each for each in before if each.site.row >= 20] != before


def test_a_run_meets_the_same_faults_whatever_its_step():
    def faults(step):
        settings = {"wind": {"faults": 3, "lasts": "1h"}, "loads": {"step": step}}
        _, events = play(scenario(row_of(8, 1), duration="1h", **settings), "none")
        return only("faulted", events)

    assert faults("1min") == faults("17min") != []


def test_loading_says_what_the_network_lacks(tmp_path):
    write_network(grid("S-a; a-b"), tmp_path / "net")
    (tmp_path / "gale.toml").write_text('network = "net"\n[wind]\nlasts = "5h"')
    load_scenario(tmp_path / "gale.toml", notes := [])
    for words in ("cannot move", "every line as overhead", "until 5 h", "from its impedance"):
        assert words in " ".join(notes)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"faults": 3}, "wind.faults: a line fails only once, and the network has 3 overhead"),
        ({"faults": 1, "median_m_s": 50}, "either median_m_s, or the faults"),
        ({"faults": 1, "offset_km": 500}, "wind.offset_km: the track is so far"),
    ],
)
def test_a_storm_that_cannot_be_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        scenario(row_of(3, 1), wind=table)
