"""The type, phases and resistance of faults."""

from collections import Counter
from statistics import mean

import numpy as np
import pytest

from protected import definite, feeder, story
from relume.grid import InputError
from relume.sim import load_scenario
from relume.sim.scenario.shorts import caveats, draw_short
from relume.sim.scenario.troubles import FaultTypes
from support import fault, only, scenario

LINES = "S-a; a-b phases=b; b-c; a-d phases=ca"
NETWORK = feeder(LINES, definite("S-a", 100, 1), b=0, c=0, d=0)


def drawn(present, **usual):
    chance, usual = np.random.default_rng(1), FaultTypes(**usual)
    return [draw_short(chance, usual, present, None) for _ in range(4000)]


def test_the_usual_shares():
    counts = Counter(len(each.phases) for each in drawn("abc"))
    assert [counts[n] / 4000 for n in (1, 2, 3)] == pytest.approx([0.8, 0.15, 0.05], abs=0.02)


def test_only_the_phases_of_the_place():
    assert {each.phases for each in drawn("ac")} == {"a", "c", "ca"}
    assert {each.phases for each in drawn("b", line_ground=0)} == {"b"}


def test_the_resistance_of_ground_faults():
    ohms = [each.resistance_ohm for each in drawn("a", resistance_ohm=4, high_resistance=0.1)]
    assert ohms.count(200) / 4000 == pytest.approx(0.1, abs=0.02)
    assert mean(each for each in ohms if each != 200) == pytest.approx(4, rel=0.05)


def test_what_is_scripted_stays_and_the_rest_is_drawn():
    faults = fault(bus="c"), fault(branch="a-d", type="line_line", resistance_ohm=3)
    struck = only("faulted", story(NETWORK, *faults)[1])
    assert [(each.phases, each.resistance_ohm) for each in struck] == [("b", 0), ("ca", 3)]


def test_without_settings_it_changes_nothing_and_that_is_said(tmp_path):
    plain, typed = fault(bus="a"), fault(bus="a", phases="a", resistance_ohm=500)
    assert story(feeder("S-a"), plain)[0].digest == story(feeder("S-a"), typed)[0].digest
    path, notes = tmp_path / "typed.toml", []
    path.write_text('network = "baran33"\n[[faults]]\nat = "1min"\nbus = "5"\nphases = "a"\n')
    load_scenario(path, notes)
    assert any("no protection settings" in note for note in notes)


def test_a_fuse_that_opens_healthy_phases_too_is_named():
    balanced = feeder("S-a; a-c protection=fuse", definite("a-c", 100, 1))
    (note,) = caveats(scenario(balanced).script, balanced)
    assert note.endswith("a fuse opens all three phases: a-c.")
    by_phase = feeder("S-a; a-b phases=b; a-c protection=fuse", definite("a-c", 100, 1))
    assert not caveats(scenario(by_phase).script, by_phase)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"faults": [fault(bus="c", phases="a")]}, "phases: bus c has only b"),
        ({"faults": [fault(bus="d", type="three_phase")]}, "type: bus d has only a and c"),
        ({"faults": [fault(bus="a", type="line_line", phases="a")]}, "takes 2 of the phases"),
        ({"faults": [fault(bus="a", phases="aa")]}, "names no phases"),
        ({"fault_types": {"line_ground": 0, "line_line": 0, "three_phase": 0}}, "above 0"),
        ({"stuck_switches": [{"branch": "a-b", "fails_to_trip": True}]}, "no protection"),
    ],
)
def test_mistakes(settings, words):
    settings = dict(settings)
    with pytest.raises(InputError, match=words):
        scenario(NETWORK, *settings.pop("faults", ()), **settings)
