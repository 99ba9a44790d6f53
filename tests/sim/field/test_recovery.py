"""Cold load and generators, as the feeder's current shows them."""

from math import exp, sqrt

import pytest

from support import fault, grid, only, play, scenario

# The ampacity is the current of 100 kW, so the loading is the load over 100 kW.
LINE = f"S-a r_ohm=0 x_ohm=0 ampacity_a={10 / sqrt(3)}"


def loading_by_minute(setting):
    return {event.t_s / 60: event.max_loading for event in only("sample", play(setting, "none")[1])}


@pytest.mark.parametrize("outage_min", [15, 120])
def test_cold_load_grows_with_the_outage_and_decays(outage_min):
    cold = {"gain": 1, "builds": "1h", "decays": "20min", "scatter": 0}
    outage = fault("10min", f"{outage_min}min", bus="a")
    loading = loading_by_minute(scenario(grid(LINE), outage, cold_load=cold))
    extra = 1 - exp(-outage_min / 60)
    assert loading[10 + outage_min] == pytest.approx(1 + extra, abs=1e-4)
    assert loading[30 + outage_min] == pytest.approx(1 + extra / exp(1), abs=1e-4)


def test_a_generator_hides_load_drops_out_and_returns_late():
    network = grid(LINE, a={"generator_kw": 60, "generator": "steady"})
    setting = scenario(
        network, fault("10min", "20min", bus="a"), generators={"return_after": "8min"}
    )
    loading = loading_by_minute(setting)
    assert [loading[minute] for minute in (9, 10, 30, 37, 38)] == [0.4, 0, 1, 1, 0.4]


def test_solar_follows_the_sun():
    network = grid(LINE, a={"generator_kw": 60})
    day = {"start": "2026-06-01 00:00", "duration": "13h", "generators": {"cloud": 0}}
    loading = loading_by_minute(scenario(network, **day))
    assert [loading[60 * hour] for hour in (3, 8, 12)] == [1, 0.7, 0.4]
