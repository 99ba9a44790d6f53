import numpy as np
import pytest

from relume.sim.world import World
from support import fault, grid, play, scenario

WRONG = {"loads": {"pattern_error": 0.2}, "cold_load": {"gain": 0.5, "error": 0.3}}


def birth(seed, **settings):
    return World(scenario(grid("S-a"), seed=seed, **settings), lambda _: None).introduce(None)[0]


def test_the_errors_have_the_deviations_that_are_asked_for():
    births = [birth(seed, **WRONG) for seed in range(200)]
    levels = np.log([[level.m for level in each.patterns["constant"].weekday] for each in births])
    gains = np.log([each.cold_load.gain / 0.5 for each in births])
    assert (levels.mean(), levels.std()) == pytest.approx((0, 0.2), abs=0.015)
    assert (gains.mean(), gains.std()) == pytest.approx((0, 0.3), abs=0.05)
    assert np.corrcoef(levels[:, 3], levels[:, 4])[0, 1] > 0.8


def test_unless_asked_the_controller_is_told_the_truth():
    told = birth(1, cold_load={"gain": 0.5})
    assert {level.m for level in told.patterns["constant"].week()} == {1}
    assert (told.cold_load.gain, told.cold_load.decays_s) == (0.5, 1200)


def test_the_field_is_the_same_whatever_is_told():
    def digest(**settings):
        return play(scenario(grid("S-a"), fault(bus="a"), **settings), "none")[0].digest

    assert digest(**WRONG) == digest(cold_load={"gain": 0.5})
