import numpy as np
import pytest

from relume.sim import load_scenario
from relume.sim.scenario.curves import bands, read_class
from relume.sim.world import World
from support import DATA, grid, only, play, rows, scenario, write_network


@pytest.mark.parametrize(
    ("start", "kw"),
    [("2026-01-12 19:00", 93), ("2026-01-12 19:30", 90.5), ("2026-01-17 19:00", 88)],
)
def test_loads_follow_their_class_by_hour_and_day(start, kw):
    network = grid("S-a", a={"consumer_class": "residential"})
    _, events = play(scenario(network, start=start, duration="1min"), "none")
    assert only("sample", events)[0].demand_kw == kw


def test_each_load_has_its_own_size():
    network = grid(";".join(f"S-b{n}" for n in range(2000)))
    world = World(scenario(network, loads={"size_error": 0.2}), lambda event: None)
    sizes = world.plant.demand_kva.real[1:] / 100
    assert (sizes.mean(), sizes.std()) == pytest.approx((1, 0.2), abs=0.015)


def test_the_demand_depends_on_the_seed_and_not_on_the_strategy():
    def demand(strategy, seed):
        samples = only("sample", play(load_scenario("demo"), strategy, seed=seed)[1])
        return {event.t_s: event.demand_kw for event in samples if event.t_s % 60 == 0}

    assert demand("none", 1) == demand("heuristic", 1) != demand("none", 2)


def test_c_means_finds_the_published_bands():
    """Pereira (2000), section 3.3.2. The thesis's lowest band is 3 % off its own table."""
    levels = bands(np.array([float(row["p_kw"]) for row in rows("industrial_curve.csv")]) / 270)
    published = [(247.401 / 270, 0.0674), (1.2024, 0.0185), (1.8429, 0.0676), (2.0944, 0.0145)]
    found = np.array([(level.m, level.alpha) for level in levels])
    assert found[1:] == pytest.approx(np.array(published), rel=0.004)
    assert found[0, 0] == pytest.approx(0.0998, rel=0.03)


def test_a_users_curve_is_scaled_to_its_peak(tmp_path):
    write_network(grid("S-a", a={"consumer_class": "Mill"}), tmp_path)
    (tmp_path / "day.toml").write_text(
        'network = "."\nstart = "2026-01-12 00:45"\nduration = "1min"\n'
        f"[loads]\nsize_error = 0\nnoise = 0\nhabit = 0\n"
        f"curves.mill = '{DATA / 'industrial_curve.csv'}'"
    )
    _, events = play(load_scenario(tmp_path / "day.toml"), "none")
    assert only("sample", events)[0].demand_kw == pytest.approx(100 * 35 / 570, abs=1e-3)


@pytest.mark.parametrize("day", ["2026-01-{}", "{}/01/2026", "1/{}/2026", "{}.1.26"])
def test_many_measured_days_become_a_weekday_and_a_weekend(tmp_path, day):
    """Monday the 12th draws 100 kW at noon, Tuesday 300 kW, and Saturday 50 kW."""
    noons = {12: 100, 13: 300, 17: 50}
    lines = (f"{day.format(n)} 00:00;20\n{day.format(n)} 12:00;{kw},0\n" for n, kw in noons.items())
    (tmp_path / "meter.csv").write_text("Time;P (kW)\n" + "".join(lines))
    week = read_class(tmp_path / "meter.csv", []).week.reshape(7, 96)
    assert (week[0, 0], week[0, 48], week[6, 48]) == (0.1, 1, 0.25)
