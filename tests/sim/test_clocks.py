import threading
import time

import pytest

from relume.sim import Paced
from relume.study import run
from support import grid, play, scenario, switching

CASE = scenario(
    grid("S1-a; S2-b; a-b open"),
    {"at": "1min", "branch": "S1-a", "repair": "5min"},
    duration="10min",
)


def test_a_paced_run_keeps_to_the_wall_clock_and_measures_its_lag():
    clock, times_s = Paced(600), []
    scores = run(CASE, clock=clock, on_event=lambda event: times_s.append(time.monotonic()))
    assert times_s[-1] - times_s[0] >= 1
    assert 0 < clock.lag.mean_s <= clock.lag.worst_s
    assert (scores.switch_operations, scores.final_open) == (3, ("a-b",))


def test_a_paused_run_stands_still():
    clock, events = Paced(1e6), []
    clock.pause()
    thread = threading.Thread(
        target=run, args=[CASE], kwargs={"clock": clock, "on_event": events.append}
    )
    thread.start()
    thread.join(1)
    reached_s = max((event.t_s for event in events), default=0)
    clock.resume()
    thread.join()
    assert (reached_s, events[-1].t_s) == (0, 600)


def test_in_lockstep_thinking_costs_a_fixed_delay():
    """One second for the roll call and one for the command, then ten of travel."""
    _, events = play(CASE)
    assert switching(events)[0] == "close a-b"
    assert next(event.t_s for event in events if event.event == "switched") == pytest.approx(
        60 + 2 + 10
    )
