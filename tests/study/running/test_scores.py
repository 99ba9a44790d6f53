import pytest

from support import grid, play, scenario

NETWORK = grid(
    "S1-a; a-b; b-c; S2-d ampacity_a=20; c-d open",
    a={"p_kw": 100, "customers": 10},
    b={"p_kw": 200, "customers": 20},
    c={"p_kw": 60, "customers": 30},
    d={"p_kw": 40, "customers": 40},
)
FAULT = {"at": "10min", "bus": "b", "repair": "2h"}


def test_an_outage_left_to_repair():
    scores, _ = play(scenario(NETWORK, FAULT), "none")
    assert scores.energy_not_supplied_kwh == pytest.approx(360 * 2)
    assert (scores.saifi, scores.saidi_min, scores.caidi_min) == pytest.approx((0.6, 72, 120))
    assert (scores.maifi, scores.switch_operations, scores.final_open) == (0, 0, ("c-d",))


def test_a_restored_outage():
    """Polling takes 1 s, each order's roll call 1 s, and each step 1 s of thought and 99 of travel.

    Two openings isolate b, so a is back after 302 s, which is sustained, and c after 402 s.
    After the repair one step brings back b, and two more return c to its own feeder.
    """
    scores, _ = play(scenario(NETWORK, FAULT, scada={"switch_time": "99s"}))
    customer_s = 10 * 302 + 30 * 402 + 20 * 7301
    assert scores.energy_not_supplied_kwh == pytest.approx(
        (100 * 302 + 60 * 402 + 200 * 7301) / 3600
    )
    assert scores.saidi_min == pytest.approx(customer_s / 60 / 100)
    assert scores.caidi_min == pytest.approx(customer_s / 60 / 60)
    assert (scores.saifi, scores.maifi, scores.switch_operations) == (0.6, 0, 7)


def test_quick_switching_makes_interruptions_momentary():
    scores, _ = play(scenario(NETWORK, FAULT))
    assert (scores.saifi, scores.maifi) == (0.2, 0.4)
    assert scores.saidi_min == pytest.approx(0.2 * 7212 / 60)


def test_exactly_five_minutes_is_momentary():
    scores, _ = play(scenario(NETWORK, FAULT | {"repair": "5min"}), "none")
    assert (scores.saifi, scores.maifi, scores.saidi_min) == (0, 0.6, 0)


def test_an_outage_that_outlasts_the_run_counts_until_its_end():
    scores, _ = play(scenario(NETWORK, FAULT, duration="1h"), "none")
    assert (scores.saidi_min, scores.customers_out_at_end) == (0.6 * 50, 60)


def test_minutes_outside_limits():
    """The branch is overloaded whenever it is live."""
    network = grid("S-a ampacity_a=5")
    scores, _ = play(scenario(network, {"at": "1h", "bus": "a", "repair": "30min"}), "none")
    assert scores.minutes_outside_limits == pytest.approx(210)
    assert scores.losses_kwh == pytest.approx(0.1 * 100**2 / 10**2 / 1000 * 3.5, rel=1e-3)
