"""Drills that are made for a network, and those that are saved as they were played."""

import pytest

from drilling import do, drill_of, wait
from relume.console.authoring.making import make_drill
from relume.console.authoring.saving import scenario_text
from relume.grid import InputError, load_network
from relume.sim import load_scenario
from support import TWO_FEEDERS, grid, only, play, slow, write_network


def test_what_was_injected_is_saved_as_a_scenario_that_works_from_anywhere(tmp_path):
    write_network(grid(TWO_FEEDERS), tmp_path / "grid")
    (tmp_path / "flat.csv").write_text("time,p_kw\n" + "".join(f"{h}:00,5\n" for h in range(24)))
    (tmp_path / "first.toml").write_text(
        'network = "grid"\nbriefing = """Two\nlines"""\n[loads.curves]\nconstant = "flat.csv"\n'
        '[[faults]]\nat = "5s"\nbus = "e"\nrepair = "1min"'
    )
    (copy,) = drill_of(load_scenario(tmp_path / "first.toml").with_seed(7)).copies
    wait(copy, 90.25)
    do(copy, "fault", kind="bus", id="b", minutes=7.5)
    do(copy, "stick", id="d-e")
    do(copy, "cut_link", id="a-b")
    do(copy, "call", id="c", text='A "bang".')
    do(copy, "message", text="Mind\\the gap")
    (saved := tmp_path / "elsewhere/again.toml").parent.mkdir()
    saved.write_text(scenario_text(copy.attempt.scenario, copy.attempt.troubles))
    script = load_scenario(saved).script
    assert [(f.at_s, f.bus, f.repair_s) for f in script.faults] == [(5, "e", 60), (90.25, "b", 450)]
    played = copy.attempt.scenario.with_troubles(copy.attempt.troubles).script
    paths = {"network": True, "loads": {"curves"}}
    assert script.model_dump(exclude=paths) == played.model_dump(exclude=paths)


@pytest.mark.parametrize("difficulty", ["easy", *slow("medium", "hard")])
@pytest.mark.parametrize("name", ["pereira40", *slow("baran33", "pereira305", "bernal417")])
def test_a_drill_that_is_made_can_be_solved_safely(name, difficulty, tmp_path):
    (tmp_path / "made.toml").write_text(
        scenario_text(make_drill(load_network(name), name, difficulty, 3))
    )
    made = load_scenario(tmp_path / "made.toml")
    (solved, events), idle = play(made.with_mode("automatic")), play(made, "none")[0]
    assert (solved.safety_violations, solved.closures_onto_fault, solved.overload_trips) == (
        0,
        0,
        0,
    )
    assert solved.energy_not_supplied_kwh < 0.8 * idle.energy_not_supplied_kwh
    assert (len(only("faulted", events)) > 1) == (difficulty == "hard")
    assert (made.script.rules.mode == "off") == (difficulty != "easy")


def test_the_seed_chooses_the_fault():
    network = load_network("pereira40")
    places = [make_drill(network, "pereira40", "easy", seed).script.faults for seed in (1, 1, 2, 3)]
    assert places[0] == places[1]
    assert len(set(places)) > 1


def test_a_network_on_which_switching_restores_nobody_is_refused():
    with pytest.raises(InputError, match=r"bare: no fair drill was found.*nobody can be restored"):
        make_drill(grid("S-a; a-b fixed"), "bare", "easy", 1)
