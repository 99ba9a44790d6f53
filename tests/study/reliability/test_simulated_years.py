"""Reliability by simulation, against the worked feeder's figures by hand."""

from math import e, inf

import numpy as np
import pytest

from fused import worked_grid
from relume.grid import InputError
from relume.planning import Basis
from relume.study import simulate_reliability
from relume.study.reliability.major_events import threshold_min
from support import fault, grid, scenario

MANUAL = "remote=false"
SCALE = 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("switches", "tie", "saidi_h", "kwh"),
    [(None, None, 3.25, 6840), (MANUAL, MANUAL, 1.885, 4005)],
    ids=["fuses", "switches and a tie"],
)
def test_the_figures_by_hand_lie_within_the_intervals(switches, tie, saidi_h, kwh):
    network, basis = worked_grid(switches, tie, scale=SCALE), Basis(manual_switching_s=1800)
    intervals = simulate_reliability(network, 150, basis).intervals
    by_hand = {"saifi": 1.025, "saidi_min": 60 * saidi_h, "energy_not_supplied_kwh": kwh}
    for index, figure in by_hand.items():
        low, high = intervals[index]
        assert 0.8 * SCALE * figure < low < SCALE * figure < high < 1.2 * SCALE * figure


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_workers():
    network = worked_grid(scale=SCALE)
    assert simulate_reliability(network, 4, workers=2) == simulate_reliability(network, 4)


def test_the_threshold_is_two_and_a_half_deviations_up_and_leaves_out_days_of_nought():
    """The logarithms are 0, 1 and 2: their mean is 1, and so is their deviation."""
    assert threshold_min(np.array([1, 0, e, 0, e**2])) == pytest.approx(e**3.5)
    assert threshold_min(np.array([0, 7.0])) == inf


def test_a_major_event_counts_on_the_day_that_it_began_and_is_set_apart():
    """One customer in a hundred is out for an hour on 20 days; the rest for 30 h, once."""
    network = grid("S-a fixed; S-b fixed", a={"customers": 1}, b={"customers": 99})
    everyday = [fault(f"{24 * day + 1}h", bus="a") for day in range(20)]
    quiet = {"loads": {"step": "30d"}, "scada": {"period": "30d", "integrity": "30d"}}
    setting = scenario(
        network,
        *everyday,
        fault(f"{24 * 40 + 23}h", "30h", bus="b"),
        duration="50d",
        failures={"per_branch_year": 0},
        **quiet,
    )
    result = simulate_reliability(setting, 1)
    (day,) = result.major_event_days
    assert (day.year, day.day) == (1, 41)
    assert day.saidi_min == pytest.approx(0.99 * 1800, rel=1e-3)
    assert result.without_major_events.saidi_min == pytest.approx(0.01 * 20 * 60, rel=0.01)
    assert result.without_major_events.saifi == pytest.approx(0.2)
    assert result.system.saifi == pytest.approx(1.19)


@pytest.mark.parametrize("years", [0, 100_001])
def test_years_out_of_range_are_refused(years):
    with pytest.raises(InputError, match="1 to 100,000 years"):
        simulate_reliability(worked_grid(), years)
