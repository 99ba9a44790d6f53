"""Showing a run: its timeline and progress as it goes, and its scores at the end."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict

from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table

from ...scada.durations import DAY_S, format_duration
from ...sim.clocks import Clock, Paced
from ...sim.events import Event, Lag, Listener
from ...sim.scenario.loading import Scenario
from ...study.running.scores import Scores
from ...study.running.timeline import narrate, score_facts
from .output import (
    PROGRESS_LINE_EVERY_S,
    err,
    muffled,
    out,
    plain,
    print_facts,
    print_json,
    remark,
    say,
)

_STYLES = {"bad": "red", "good": "green", "plain": "", "quiet": "dim"}


@contextmanager
def watching(scenario: Scenario, clock: Clock, as_json: bool) -> Iterator[Listener]:
    script = scenario.script
    if not as_json:
        period = f"{format_duration(script.duration_s)} from {script.start:%A %F %R}"
        say(f"{scenario.name} on {scenario.network.name}: {period}, seed {script.seed}", "bold")
    if isinstance(clock, Paced) and sys.stdin and sys.stdin.isatty():
        threading.Thread(target=_pause_on_enter, args=(clock,), daemon=True).start()
    with (
        _progress(scenario, clock, as_json) as show_progress,
        muffled() if as_json else nullcontext(),
    ):

        def watch(event: Event) -> None:
            show_progress(event)
            if not as_json:
                _print_entry(scenario, event)

        yield watch


def print_scores(scores: Scores, as_json: bool, lag: Lag | None = None) -> None:
    if as_json:
        print_json(asdict(scores) | ({"lag": lag.model_dump()} if lag else {}))
        return
    facts = score_facts(scores)
    if lag:
        figures = {"mean": lag.mean_s, "99th percentile": lag.p99_s, "worst": lag.worst_s}
        facts["Lateness"] = ", ".join(f"{name} {1000 * s:,.1f} ms" for name, s in figures.items())
    print_facts(facts)


def _print_entry(scenario: Scenario, event: Event) -> None:
    if entry := narrate(event, scenario.network, scenario.script.start):
        when = f"{entry.when:%F %T}" if scenario.script.duration_s > DAY_S else f"{entry.when:%T}"
        style = _STYLES[entry.tone] or ("" if entry.who == "field" else "cyan")
        lead, text = plain(f"{when}  {entry.who:<10}  ", "dim"), plain(entry.text, style)
        if out.is_terminal:
            row = Table.grid()
            row.add_column(no_wrap=True)
            row.add_row(lead, text)
            out.print(row)
        else:
            out.print(lead + text, soft_wrap=True)


@contextmanager
def _progress(scenario: Scenario, clock: Clock, as_json: bool) -> Iterator[Listener]:
    """A bar on a terminal; elsewhere a line now and then."""
    duration_s, console = scenario.script.duration_s, err if as_json else out
    columns = (BarColumn(), TaskProgressColumn(), TextColumn("{task.description}"))
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("starting", total=duration_s)
    shown_at_s = time.monotonic()

    def show(event: Event) -> None:
        nonlocal shown_at_s
        if time.monotonic() - shown_at_s < (0.1 if console.is_terminal else PROGRESS_LINE_EVERY_S):
            return
        shown_at_s = time.monotonic()
        status = f"{format_duration(event.t_s)} of {format_duration(duration_s)}"
        status += f", worst lag {1000 * clock.lag.worst_s:.0f} ms" if clock.lag else ""
        bar.update(task, completed=event.t_s, description=status)
        if not console.is_terminal:
            remark(f"progress: {status}")

    with bar if console.is_terminal else nullcontext():
        yield show


def _pause_on_enter(clock: Paced) -> None:
    remark("Press Enter to pause or resume.")
    while os.read(sys.stdin.fileno(), 1024):
        if clock.paused:
            clock.resume()
        else:
            clock.pause()
        remark("Paused." if clock.paused else "Running.")
