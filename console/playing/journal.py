"""A try's files: its record, and the journal of what people did, from which it can be replayed."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from ...grid.errors import InputError
from ...grid.model import Model
from ...sim.events import Event
from ...study.running import record
from ..actions import Begin, Pace, Played, Speed

FILE_NAME = "journal.jsonl"


class Entry(Model):
    """What one person did and when; or, with no action, how far the clock had come."""

    t_s: float = Field(ge=0)
    who: str = ""
    action: Annotated[Played | Begin | Pace | Speed, Field(discriminator="do")] | None = None
    digest: str = ""
    """The start of the run's digest until then, by which a replay is checked."""


def read_journal(folder: Path) -> list[Entry]:
    """A last line that a crash cut short is left out."""
    path, entries = folder / FILE_NAME, []
    try:
        lines = path.read_bytes().splitlines(keepends=True)
    except OSError as error:
        raise InputError(f"{path}: cannot read the journal: {error.strerror}.") from None
    for number, line in enumerate(lines, start=1):
        try:
            entries += [Entry.model_validate_json(line)] if line.strip() else []
        except ValidationError:
            if line.endswith(b"\n"):
                raise InputError(f"{path}, line {number}: the journal is damaged.") from None
    return entries


def replace_file(path: Path, text: str, private: bool = False) -> None:
    """At a stroke, so that a crash leaves the old text or the new."""
    draft = path.with_name(f"{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(0o600 if private else 0o666)
        draft.write_text(text, encoding="utf-8", newline="")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {error.strerror}.") from None


class TryFiles:
    """They follow the two lists that they are given, at each `catch_up`."""

    def __init__(
        self, folder: Path, header: record.Header, events: Sequence[Event], journal: Sequence[Entry]
    ) -> None:
        self.folder = folder
        # The journal goes first, so that a record never holds more than a replay brings back.
        self._lists = {folder / FILE_NAME: journal, folder / record.FILE_NAME: events}
        self._written = {path: len(lines) for path, lines in self._lists.items()}
        for (path, lines), opening in zip(self._lists.items(), ([], [header]), strict=True):
            replace_file(path, _text([*opening, *lines[: self._written[path]]]))

    def catch_up(self) -> None:
        for path, lines in self._lists.items():
            if news := lines[self._written[path] :]:
                try:
                    with path.open("a", encoding="utf-8", newline="") as file:
                        file.write(_text(news))
                except OSError as error:
                    raise InputError(f"{path}: cannot write there: {error.strerror}.") from None
                self._written[path] += len(news)


def _text(lines: Iterable[BaseModel]) -> str:
    return "".join(map(record.line_of, lines))
