"""The results of a drill: a row for each trainee, as a page and as CSV."""

from collections.abc import Callable, Sequence
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from ..grid.files.sheets import csv_text
from ..scada.durations import MINUTE_S
from ..study.assessing.assessment import Assessment
from ..study.assessing.milestones import STAGES
from .playing.copies import Copy
from .playing.journal import replace_file
from .templates import render

_COLUMNS = (
    "trainee",
    "tries",
    "injections",
    "verdict",
    "score",
    "unsafe_acts",
    "other_findings",
    "hints_offered",
    "hints_used",
    *(f"{stage}_min" for stage in STAGES),
    "energy_not_supplied_kwh",
    "played_min",
    "notes",
)


class Result(NamedTuple):
    """Of one copy's last try. It has no assessment while that is under way."""

    trainee: str
    tries: int
    injections: int
    """How many troubles the instructor added. Where they differ, so do the storms."""
    assessment: Assessment | None
    energy_not_supplied_kwh: float


def results_page(copies: Sequence[Copy], link: Callable[[int, int], str], csv_link: str) -> str:
    """`link` leads to a debrief, by the numbers of its copy and its try."""
    values = {"title": copies[0].title, "results": _results(copies), "stages": STAGES}
    return render("results.html", link=link, csv_link=csv_link, isfinite=isfinite, **values)


def results_csv(copies: Sequence[Copy]) -> str:
    return csv_text([_COLUMNS, *map(_row, _results(copies))])


def save_results(folder: Path, copies: Sequence[Copy]) -> None:
    def link(copy: int, number: int) -> str:
        return f"copy-{copy}/" * bool(copies[0].trainee) + f"try-{number}/debrief.html"

    replace_file(folder / "results.csv", results_csv(copies))
    replace_file(folder / "results.html", results_page(copies, link, "results.csv"))


def _results(copies: Sequence[Copy]) -> list[Result]:
    def result(copy: Copy) -> Result:
        with copy.lock, copy.attempt.field_lock:
            lost_kwh = copy.attempt.play.scores().energy_not_supplied_kwh
            counts = len(copy.tries), len(copy.attempt.troubles)
            return Result(copy.trainee or "Trainee", *counts, copy.assessment, lost_kwh)

    return list(map(result, copies))


def _row(result: Result) -> list[object]:
    if (assessment := result.assessment) is None:
        return [
            result.trainee,
            result.tries,
            result.injections,
            "under way",
            *[None] * (len(_COLUMNS) - 4),
        ]
    unsafe = len(assessment.unsafe_acts)
    return [
        result.trainee,
        result.tries,
        result.injections,
        assessment.verdict,
        assessment.score,
        unsafe,
        len(assessment.findings) - unsafe,
        assessment.hints_offered,
        assessment.hints_used,
        *(_minutes(assessment.slowest_s(stage)) for stage in STAGES),
        round(result.energy_not_supplied_kwh, 1),
        _minutes(assessment.end_s),
        " / ".join(note.text for note in assessment.notes),
    ]


def _minutes(took_s: float | None) -> object:
    if took_s is None:
        return None
    return round(took_s / MINUTE_S, 1) if isfinite(took_s) else "not done"
