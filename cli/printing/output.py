"""Printing. Users' text is never read as markup or as terminal codes."""

import json
import logging
import math
import re
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

PROGRESS_LINE_EVERY_S = 10.0
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_WIDTH_WITHOUT_TERMINAL = 120


def _console(stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _WIDTH_WITHOUT_TERMINAL
    return console


out, err = _console(stderr=False), _console(stderr=True)


def plain(text: str, style: str = "") -> Text:
    return Text(_CONTROL_CHARACTERS.sub(" ", text), style)


def say(text: str, style: str = "") -> None:
    out.print(plain(text, style), soft_wrap=True)


def remark(text: str) -> None:
    err.print(plain(text, "yellow"), soft_wrap=True)


def complain(text: str) -> None:
    err.print(plain(f"error: {text}", "red"), soft_wrap=True)


class _LogToTerminal(logging.Handler):
    """Prints log records as remarks, on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        remark(self.format(record))


def log_to_terminal() -> None:
    logging.basicConfig(handlers=[_LogToTerminal()], format="%(message)s")


def muffled() -> AbstractContextManager[object]:
    """Sends what a user's strategy prints to the log, to keep standard output for the result."""
    return redirect_stdout(sys.stderr)


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C ends the program at once, even inside a solver. For work with nothing to tidy."""
    stops = signal.SIGINT, signal.SIGTERM
    handlers = {number: signal.signal(number, signal.SIG_DFL) for number in stops}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    """Takes how many are done, of how many. A bar on a terminal; elsewhere a line now and then."""
    bar = Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=err, transient=True
    )
    task, shown_at_s = bar.add_task("", total=None), time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal shown_at_s
        bar.update(task, completed=done, total=total)
        if not err.is_terminal and time.monotonic() - shown_at_s > PROGRESS_LINE_EVERY_S:
            shown_at_s = time.monotonic()
            remark(f"progress: {done:,} of {total:,}")

    with bar if err.is_terminal else nullcontext():
        yield show


def print_json(content: Mapping[str, object]) -> None:
    print(json.dumps(_finite(content), allow_nan=False), flush=True)


def print_facts(facts: Mapping[str, str]) -> None:
    table = Table.grid(padding=(0, 2))
    for name, value in facts.items():
        table.add_row(plain(name), plain(value, "bold"))
    out.print(table)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A column whose title starts with `>` is set flush right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for title in columns:
        justify = "right" if title.startswith(">") else "left"
        table.add_column(title.lstrip(">"), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    out.print(table)


def _finite(value: object) -> object:
    """JSON has no NaN, so a value that does not exist becomes null."""
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
