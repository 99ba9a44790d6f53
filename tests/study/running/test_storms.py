"""A share of the benchmark's thousand storms, and reliability over many years."""

from math import sqrt

import pytest

from harness.storms import weather
from relume.scenarios import bundled_scenarios
from relume.sim import load_scenario
from support import assert_ends_well, grid, play, scenario, slow, times


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_storm_ends_well(seed):
    ending = weather(seed)
    assert ending.faults
    assert ending.well
    assert ending.normal


def test_every_strategy_meets_the_same_storm():
    setting = scenario(
        grid("S-a; a-b; b-c; S2-c open"), storm={"faults_per_hour": 1, "repair": "1s"}
    )
    assert times("faulted", play(setting)[1]) == times("faulted", play(setting, "none")[1]) != []


@pytest.mark.parametrize(("strategy", "buses_out"), [("none", [3, 3, 3]), ("default", [3, 2, 1])])
@pytest.mark.slow
def test_long_run_indices_agree_with_the_analytical_ones(strategy, buses_out):
    """Three lines in a row, each failing at its own rate for two hours on average.

    Alone, the breaker takes out every bus. The controller opens the failed line within a minute,
    which is no sustained interruption, so only those beyond it wait for the repair.
    """
    rates, years, repair_min = [1, 2, 3], 100, 120
    lines = zip(["S-a", "a-b", "b-c"], rates, strict=True)
    network = grid("; ".join(f"{line} failures_per_year={rate}" for line, rate in lines))
    rarely = {"loads": {"step": "1y"}, "scada": {"period": "1y", "integrity": "1y"}}
    setting = scenario(network, duration=f"{years}y", failures={"repair": "2h"}, **rarely)
    scores, _ = play(setting, strategy)

    shares = [out / 3 for out in buses_out]
    saifi = sum(rate * share for rate, share in zip(rates, shares, strict=True))
    error = sqrt(sum(rate * share**2 for rate, share in zip(rates, shares, strict=True)) / years)
    assert scores.saifi / years == pytest.approx(saifi, abs=3 * error)
    # The repair times' own scatter adds an eighth to the error.
    assert scores.saidi_min / years == pytest.approx(
        saifi * repair_min, abs=3.4 * error * repair_min
    )


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in bundled_scenarios()
        if not name.startswith(("bench", "drill", "hard", "quiet", "storm"))
    ]
    + slow("storm", "hard-storm"),
)
def test_a_bundled_scenario_ends_well(name):
    setting = load_scenario(name)
    scores, _ = play(setting)
    assert_ends_well(setting.network, scores)
    assert scores.energy_not_supplied_kwh < play(setting, "none")[0].energy_not_supplied_kwh


@pytest.mark.parametrize("level", [1, 2, 3])
def test_a_bundled_drill_can_be_played_well(level):
    setting = load_scenario(f"drill-{level}").with_mode("automatic")
    scores, idle = play(setting)[0], play(setting, "none")[0]
    assert (scores.safety_violations, scores.overload_trips) == (0, 0)
    assert setting.script.briefing
    assert scores.energy_not_supplied_kwh < 0.8 * idle.energy_not_supplied_kwh
