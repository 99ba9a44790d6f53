"""A program of the user's in the controller's place."""

import pytest

from relume.grid import InputError
from relume.sim import Paced
from relume.study import compare, open_record, run, start
from relume.study.comparing.comparisons import _plan
from relume.study.comparing.trials import Trial, play_trial

SOURCE = """
from pathlib import Path

class Told:
    def __init__(self, notes):
        self.tie = Path(notes).read_text()

    def play(self, run):
        run.advance_until(lambda: run.scada().tripped)
        run.operate(self.tie, "close")
"""
TOLD = "told.py:Told:notes=tie.txt"


@pytest.fixture
def notes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "told.py").write_text(SOURCE)
    (notes := tmp_path / "tie.txt").write_text("27-28")
    return notes


def by_hand():
    stepped = start("demo")
    stepped.advance_to_news()
    stepped.operate("27-28", "close")
    return stepped.finish()


def test_it_scores_as_the_same_steps_by_hand_do(notes):
    assert run("demo", TOLD, out="run") == by_hand()
    assert open_record("run").header.strategy == TOLD


def test_a_worker_without_its_files_is_given_them(notes):
    experiment = _plan("demo", [TOLD], 1, False, None, {})
    notes.write_text("30-31")
    notes.with_name("told.py").unlink()
    assert play_trial(experiment, Trial(0, TOLD))["digest"] == by_hand().digest


def test_results_with_other_weights_are_not_resumed(notes):
    compare("demo", [TOLD], runs=1, workers=1, out="results")
    notes.write_text("30-31")
    with pytest.raises(InputError, match="another comparison"):
        compare("demo", [TOLD], runs=2, workers=1, out="results")


def test_a_crash_is_a_failure_and_the_run_goes_on_unattended():
    class Crashing:
        def play(self, stepped):
            stepped.advance("1h")
            raise KeyError("tie")

    scores = run("demo", Crashing())
    assert (scores.strategy_failures, scores.digest) == (1, run("demo", "none").digest)


def test_part_of_a_run_is_not_scored_as_the_whole():
    class Quitting:
        def play(self, stepped):
            with stepped:
                stepped.advance(60)

    with pytest.raises(InputError, match="stopped the run at 60 s"):
        run("demo", Quitting())


@pytest.mark.parametrize("asked", [{"broker": "embedded"}, {"clock": Paced(1)}, {"informed": True}])
def test_what_it_cannot_use_is_refused(notes, asked):
    with pytest.raises(InputError, match="steps the run itself"):
        run("demo", TOLD, **asked)
