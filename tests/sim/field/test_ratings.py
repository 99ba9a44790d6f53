"""A load of 200 kW at 10 kV draws 11.5 A, and one of 100 kW half of that."""

import pytest
from pydantic import ValidationError

from support import grid, play, scenario


def minutes(line, *spells, **rules):
    changes = [{"at": at, "lasts": lasts, "scale": 2} for at, lasts in spells]
    setting = scenario(grid(line), demand_changes=changes, rules=rules, duration="16h")
    scores, _ = play(setting, "none")
    return scores.minutes_outside_limits, scores.minutes_beyond_emergency


@pytest.mark.parametrize(
    ("line", "rules", "beyond_min"),
    [
        ("S-a ampacity_a=10", {}, 150),
        ("S-a ampacity_a=10 emergency_a=12", {}, 30),
        ("S-a ampacity_a=10", {"emergency_loading": 1.2, "emergency_h": 4}, 0),
        ("S-a ampacity_a=10 emergency_a=11", {"emergency_loading": 1.2}, 150),
        ("S-a ampacity_a=10 emergency_a=12 r_ohm=60", {}, 150),
    ],
)
def test_time_beyond_the_normal_and_the_emergency_rating(line, rules, beyond_min):
    assert minutes(line, ("1h", "150min"), **rules) == pytest.approx((150, beyond_min))


def test_half_a_days_rest_gives_back_half_of_the_time():
    spells = ("10min", "2h"), ("14h 10min", "90min")
    assert minutes("S-a ampacity_a=10 emergency_a=12", *spells) == pytest.approx((210, 30), abs=1)


@pytest.mark.parametrize("line", ["S-a emergency_a=12", "S-a ampacity_a=13 emergency_a=12"])
def test_an_emergency_rating_needs_a_lower_normal_one(line):
    with pytest.raises(ValidationError, match="emergency_a needs an ampacity_a"):
        grid(line)
