"""Printing. Users' text is never read as markup or as terminal codes."""

import json
import logging
import math
import re
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table
from rich.text import Text

from ..grid.errors import InputError

T = TypeVar("T")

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


class LogToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(self.format(record))


def muffled() -> AbstractContextManager[object]:
    """Sends what a user's strategy prints to the log, to keep standard output for the result."""
    return redirect_stdout(sys.stderr)


@contextmanager
def slow_start() -> Iterator[None]:
    """Explains the wait, if there is one."""
    timer = threading.Timer(5, remark, ["Compiling kernels. This happens once after an install."])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def tracked(items: Iterable[T], total: int) -> Iterable[T]:
    return track(items, "", total, console=err, transient=True) if err.is_terminal else items


def check_writable(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it first.")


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
