"""Feeding a script to OpenDSS line by line.

This leaves out the commands that would write files or start programs, bounds the nesting, finds
files as Windows would, and gives each error its line.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import InputError, missing_extra
from ...files.text import find_file, read_text
from ..draft import Draft
from .elements import NUMEROUS
from .properties import OPTIONS

MAX_NESTING = 20
MAX_FILES = 20_000
DEFAULT_AMPS = 400

_OBEYED = {
    *("new", "edit", "more", "m", "~", "select", "set", "clear", "clearall", "var", "batchedit"),
    *("enable", "disable", "open", "close", "remove", "reconductor", "makebuslist"),
    *("calcvoltagebases", "setkvbase", "setloadandgenkv", "allocateloads", "setbusxy"),
    *("interpolate", "reprocessbuses", "makeposseq"),
}
_COORDINATES = ("buscoords", "latlongcoords")
_BLOCK_COMMENT = re.compile(r"^[ \t]*/\*(?s:.*?)(?:\*/.*|\Z)", re.MULTILINE)
_COMMAND = re.compile(r"(~|[^\s=,]+)[\s,]*(.*)")
_FILE_NAME = re.compile(r"""(?:\w+\s*=\s*)?(?:["'(\[{](.*?)["')\]}]|([^\s!]+))""")
_ELEMENT = re.compile(rf"""(?:object\s*=\s*)?["']?((?:{"|".join(NUMEROUS)})\.[^\s"',]+)""", re.I)
_WRITES = re.compile(
    r"\b(?:act\w*\s*=\W*[ds]\w*save|(?:debugtrace|trace\w*|log)\s*=\W*[yt]\w*)\W?", re.I
)
_DATA_FILE = re.compile(
    r"""(\b(?:(?:csv|sng|dbl|pqcsv)\w*|file)\s*=\s*)"""
    r"""(?:"([^"]*)"|'([^']*)'|[(\[{]([^)\]}]*)[)\]}]|([^\s,)\]}"']+))""",
    re.I,
)
_FORMING_MODE = re.compile(r"""\bcontrolm\w*\s*=\s*["']?gf""", re.I)
_INVERTERS = "storage.", "pvsystem."
_RATING = re.compile(r"""(\bnorma\w*\s*=[\s"'(\[]*)(\d[\d.e+]*)""", re.I)
_DATA_PATH = re.compile(r"""\bdatap\w*\s*=\s*(["'(\[{].*?["')\]}]|\S+)""", re.I)
_OPTION = re.compile(r"([\w%]+)\s*=")


@contextmanager
def solved_circuit(path: Path, draft: Draft, notes: list[str]) -> Iterator[Any]:
    """An engine that has run the script, and then solved a snapshot."""
    interpreter = Interpreter(draft, notes)
    dss = interpreter.dss
    try:
        interpreter.run(path)
        if not dss.Basic.NumCircuits():
            raise draft.error("", "it defines no circuit. Give the master file.")
        if (mode := dss.Solution.ModeID().lower()) != "snap":
            draft.approximated[f"A snapshot at rated load is read, and not mode={mode}"] = []
            dss.Text.Command("set mode=snap")
        dss.Text.Command("set maxiterations=100 maxcontroliter=100")
        dss.Solution.Solve()
        if not dss.Solution.Converged():
            raise draft.error("", "OpenDSS does not converge on it. Mend that first.")
        yield dss
    except interpreter.failure as error:
        raise draft.error("", f"OpenDSS says: {brief(error)}") from None
    finally:
        dss.Basic.ClearAll()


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
        count, name = self.dss.Executive.NumOptions(), self.dss.Executive.Option
        self._options = [name(number).lower() for number in range(1, count + 1)]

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
        command, rest = _meant(line[1], self._commands), line[2]
        if command in ("set", "solve"):
            options = (
                _meant(each, self._options) for each in _OPTION.findall(rest.partition("!")[0])
            )
            self._draft.leave_unused("set", OPTIONS.unused(filter(None, options)))
        if command in (*_COORDINATES, "redirect", "compile", "cd") and rest.startswith("@"):
            self.dss.Text.Command(f"var {rest.split()[0]}")
            rest = f'"{self.dss.Text.Result().strip("{}")}"'
        moving = _DATA_PATH.search(rest.partition("!")[0]) if command == "set" else None
        if command == "cd" or moving:
            return self._change_folder(rest, moving, folder)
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
            self._define(element[1].lower(), _prepared(line[0], folder))
            self._note_idle_rating(line[0])
            self._keep_following(line[0], several=False)
        elif command in _OBEYED or (command is None and rest.startswith("=")):
            if command == "batchedit" and _FORMING_MODE.search(rest):
                # It may turn the mode off, which shows only where it is on.
                for name in self._draft.declared_forming:
                    self.dss.Text.Command(f"edit {name} controlmode=GFM")
            self.dss.Text.Command(_prepared(line[0], folder))
            self._note_idle_rating(line[0])
            self._keep_following(line[0], several=command == "batchedit")
        elif command is None:
            raise _LineError(f"{line[1]!r} is no OpenDSS command.")
        elif command not in (skipped := self._draft.dropped["These commands were skipped"]):
            skipped.append(command)
        return folder

    def _change_folder(self, arguments: str, moving: re.Match[str] | None, folder: Path) -> Path:
        """One that is not there is left over from another machine, and OpenDSS would make it."""
        if moving:
            self.dss.Text.Command(f"set {arguments.replace(moving[0], '', 1)}")
        name = _first_name(moving[1] if moving else arguments)
        if (path := find_file(folder, name)) and path.is_dir():
            self._enter(folder := path.resolve())
        else:
            self._notes.append(f"The folder {name!r} is not there, and was ignored.")
        return folder

    def _note_idle_rating(self, command: str) -> None:
        """OpenDSS takes a transformer's normamps, and forgets it at once."""
        if _RATING.search(command.partition("!")[0]):
            name = self.dss.Element.Name().lower()
            if name.startswith("transformer."):
                self._draft.leave_unused(name, ["normamps"])

    def _keep_following(self, command: str, several: bool) -> None:
        """In GFM mode OpenDSS reads memory that it never set, and now and then fails for it."""
        if not _FORMING_MODE.search(command.partition("!")[0]):
            return
        dss, declared = self.dss, self._draft.declared_forming
        names = dss.Circuit.AllElementNames() if several else [dss.Element.Name()]
        for name in (each.lower() for each in names if each.lower().startswith(_INVERTERS)):
            dss.Circuit.SetActiveElement(name)
            if dss.Properties.Value("controlmode").lower() == "gfm":
                declared.add(name)
                dss.Text.Command(f"edit {name} controlmode=GFL")
            else:
                declared.discard(name)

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
    """A line of the script cannot be carried out."""


def brief(error: Exception) -> str:
    return " ".join(str(error.args[-1]).split())[:300]


def _meant(word: str, known: list[str]) -> str | None:
    """OpenDSS takes the first word that fits an abbreviation."""
    word = word.lower()
    return word if word in known else next((each for each in known if each.startswith(word)), None)


def _prepared(command: str, folder: Path) -> str:
    def spelt_as_on_disk(match: re.Match[str]) -> str:
        name = next(filter(None, match.groups()[1:]), "")
        path = find_file(folder, name) if name else None
        if not (path and path.is_relative_to(folder)):
            return match[0]
        return match[1] + match[0][len(match[1]) :].replace(
            name, path.relative_to(folder).as_posix()
        )

    def told_from_the_default(match: re.Match[str]) -> str:
        """No line can be asked where its rating came from, so a written 400 gets a tell-tale."""
        is_default = re.fullmatch(r"400(\.0*)?|4(\.0*)?e\+?0*2", match[2], re.I)
        return f"{match[1]}{DEFAULT_AMPS}.000000001" if is_default else match[0]

    command = _DATA_FILE.sub(spelt_as_on_disk, _WRITES.sub("", command))
    return _RATING.sub(told_from_the_default, command)


def _first_name(arguments: str) -> str:
    match = _FILE_NAME.match(arguments)
    return (match[1] or match[2] or "") if match else ""


def _named_file(folder: Path, arguments: str) -> Path | None:
    name = _first_name(arguments)
    path = find_file(folder, name) or find_file(folder, f"{name}.dss")
    return path if path and path.is_file() else None
