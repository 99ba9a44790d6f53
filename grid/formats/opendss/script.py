"""Feeding a script to OpenDSS line by line.

This leaves out the commands that would write files or start programs, bounds the nesting, finds
files as Windows would, and gives each error its line.
"""

import re
from pathlib import Path
from typing import Any

from ...errors import InputError, missing_extra
from ...text import find_file, read_text
from ..draft import Draft
from .elements import NUMEROUS

MAX_NESTING = 20
MAX_FILES = 20_000

_OBEYED = {
    *("new", "edit", "more", "m", "~", "select", "set", "clear", "clearall", "var", "batchedit"),
    *("enable", "disable", "open", "close", "remove", "reconductor", "makebuslist"),
    *("calcvoltagebases", "setkvbase", "setloadandgenkv", "allocateloads", "setbusxy"),
    "interpolate",
}
_COORDINATES = ("buscoords", "latlongcoords")
_BLOCK_COMMENT = re.compile(r"^[ \t]*/\*(?s:.*?)(?:\*/.*|\Z)", re.MULTILINE)
_COMMAND = re.compile(r"(~|[^\s=,]+)[\s,]*(.*)")
_FILE_NAME = re.compile(r"""(?:\w+\s*=\s*)?(?:["'(\[{](.*?)["')\]}]|([^\s!]+))""")
_ELEMENT = re.compile(rf"""(?:object\s*=\s*)?["']?((?:{"|".join(NUMEROUS)})\.[^\s"',]+)""", re.I)
_WRITES = re.compile(
    r"\b(?:act\w*\s*=\W*[ds]\w*save|(?:debugtrace|trace\w*|log)\s*=\W*[yt]\w*)\W?", re.I
)


class Interpreter:
    """`dss` is an engine of its own, which holds the circuit once a script has been run."""

    def __init__(self, draft: Draft, notes: list[str]) -> None:
        try:
            import opendssdirect
        except ImportError:
            raise missing_extra("reading OpenDSS", "opendss") from None
        self._draft, self._notes, self._files = draft, notes, 0
        self._defined: set[str] = set()
        self.failure: type[Exception] = opendssdirect.DSSException
        self.dss: Any = opendssdirect.NewContext()
        for allow in ("AllowChangeDir", "AllowEditor", "AllowForms", "AllowDOScmd"):
            getattr(self.dss.Basic, allow)(False)
        count, name = self.dss.Executive.NumCommands(), self.dss.Executive.Command
        self._commands = [name(number).lower() for number in range(1, count + 1)]

    def run(self, path: Path, depth: int = 0) -> None:
        text = _BLOCK_COMMENT.sub(
            lambda match: "\n" * match[0].count("\n"), read_text(path, self._notes)
        )
        folder = path.parent.resolve()
        self._enter(folder)
        for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
            if not line.startswith(("!", "//")) and (match := _COMMAND.match(line)):
                try:
                    folder = self._obey(match, folder, depth)
                except (self.failure, _LineError) as error:
                    raise InputError(f"{path}, line {number}: {brief(error)}") from None

    def _obey(self, line: re.Match[str], folder: Path, depth: int) -> Path:
        """Returns the folder that later file names are relative to."""
        word, rest = line[1].lower(), line[2]
        fitting = (each for each in self._commands if each.startswith(word))
        command = word if word in self._commands else next(fitting, None)
        if command in ("redirect", "compile"):
            self._files += 1
            if depth == MAX_NESTING or self._files > MAX_FILES:
                raise _LineError(
                    f"the limits are {MAX_NESTING} levels of files, and {MAX_FILES:,} in all."
                )
            if not (path := _named_file(folder, rest)):
                raise _LineError(f"there is no file {rest!r}. Put it beside this one.")
            self.run(path, depth + 1)
            folder = path.parent.resolve() if command == "compile" else folder
            self._enter(folder)
        elif command in _COORDINATES and (path := _named_file(folder, rest)):
            self.dss.Text.Command(f'{command} "{path.resolve()}"')
        elif command == "solve":
            self.dss.Text.Command(f"set {_WRITES.sub('', rest)}")
            if self.dss.Solution.ModeID().lower() == "snap":
                self.dss.Solution.Solve()
        elif command == "new" and (element := _ELEMENT.match(rest)):
            self._define(element[1].lower(), _WRITES.sub("", line[0]))
        elif command in _OBEYED or (command is None and rest.startswith("=")):
            self.dss.Text.Command(_WRITES.sub("", line[0]))
        elif command is None:
            raise _LineError(f"{line[1]!r} is no OpenDSS command.")
        elif command not in (skipped := self._draft.dropped["These commands were skipped"]):
            skipped.append(command)
        return folder

    def _define(self, element: str, command: str) -> None:
        """OpenDSS would search the whole circuit for a namesake, so spare it where none can be."""
        allow_namesakes = self.dss.Settings.AllowDuplicates
        allowed = allow_namesakes()
        allow_namesakes(allowed or element not in self._defined)
        self._defined.add(element)
        self.dss.Text.Command(command)
        allow_namesakes(allowed)

    def _enter(self, folder: Path) -> None:
        self.dss.Basic.DataPath(str(folder))


class _LineError(Exception):
    pass


def brief(error: Exception) -> str:
    return " ".join(str(error.args[-1]).split())[:300]


def _named_file(folder: Path, arguments: str) -> Path | None:
    match = _FILE_NAME.match(arguments)
    name = (match[1] or match[2] or "") if match else ""
    path = find_file(folder, name) or find_file(folder, f"{name}.dss")
    return path if path and path.is_file() else None
