"""A reckless strategy shows that each kind of violation is seen, and that the check stops it."""

import pytest

from relume.controller import Plan
from support import TWO_FEEDERS, fault, grid, only, play, said, scenario


class Reckless:
    """Offers its plan from the second time that it is asked, by when a crew is at work."""

    def __init__(self, patience=0, **moves):
        self.patience, self.moves = patience, moves

    def plans(self, problem):
        self.patience -= 1
        return Plan(**self.moves) if self.patience < 0 else Plan()


CASES = {
    "standing_loop": (f"{TWO_FEEDERS}; a-e open", {"close": ["d-e", "a-e"]}),
    "energised_tag": (TWO_FEEDERS, {"close": ["a-b"], "patience": 4}),
    "broke_load": (f"{TWO_FEEDERS}; e-f load_break=0", {"open": ["e-f"]}),
}


@pytest.mark.parametrize("plan_check", [False, True])
@pytest.mark.parametrize("kind", CASES)
def test_each_violation(kind, plan_check):
    branches, moves = CASES[kind]
    settings = {"rules": {"plan_check": plan_check}, "crews": {}, "duration": "80min"}
    setting = scenario(grid(branches), fault(repair="2h", bus="b"), **settings)
    scores, events = play(setting, Reckless(**moves))
    assert {event.kind for event in only("violation", events)} == (set() if plan_check else {kind})
    assert bool(scores.strategy_failures) == plan_check


def test_an_unchecked_step_is_not_ordered_again_once_it_is_done():
    settings = {"rules": {"plan_check": False}, "duration": "15min"}
    setting = scenario(grid(f"{TWO_FEEDERS}; e-f"), fault(bus="b"), **settings)
    assert said(play(setting, Reckless(open=["e-f"]))[1]).count("Open e-f. Unchecked.") == 1
