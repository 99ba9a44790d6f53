"""A drill's folder: all that it takes to go on after the server has stopped."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self

from filelock import FileLock, Timeout
from pydantic import Field, model_validator

from ...grid.errors import InputError
from ...grid.files.documents import Document
from ...grid.model import Model, Name
from ...sim.scenario.loading import Scenario, load_scenario
from ..authoring.saving import scenario_text
from .journal import replace_file

FILE_NAME, SCENARIO_FILE, _LOCK_FILE = "drill.json", "scenario.toml", "drill.lock"
_OURS = (FILE_NAME, SCENARIO_FILE, "results.csv", "results.html", "try-*", "copy-*")
Token = Annotated[str, Field(pattern=r"^[\w-]{16,100}$")]


class SavedDrill(Model):
    """`drill.json`. With the same links, the pages that are open find the drill again."""

    format: Literal[1] = 1
    name: Name
    strategy: str
    speed: float = Field(gt=0)
    trainees: tuple[Name, ...]
    host: str
    port: int = Field(ge=0, le=65535)
    tokens: tuple[Token, ...]
    """Each copy's, and last the instructor's."""
    fingerprint: str
    """Of the network and the load curves, which are not in the folder."""
    wired: bool = False

    @model_validator(mode="after")
    def _a_token_each(self) -> Self:
        if len(set(self.tokens)) != len(self.tokens) or len(self.tokens) != 1 + (
            len(self.trainees) or 1
        ):
            raise ValueError("each trainee needs a token of their own, and so does the instructor.")
        return self


def holds_a_drill(folder: str | Path) -> bool:
    try:
        return (Path(folder) / FILE_NAME).is_file()
    except OSError:
        return False


def check_vacant(folder: Path) -> None:
    if holds_a_drill(folder):
        advice = f"Go on with it by: relume drill {folder}. Or choose another folder."
        raise InputError(f"{folder} already holds a drill. {advice}")
    for taken in (path for pattern in _OURS for path in sorted(folder.glob(pattern))):
        what = "a drill" if taken.is_dir() else taken.name
        raise InputError(f"{folder} already holds {what}. Choose another folder, or remove it.")


def fingerprint(scenario: Scenario) -> str:
    """Only of what every release reads alike. The replay notices any other change."""
    buses, branches = scenario.network.buses, scenario.network.branches
    loads = [(bus.id, round(bus.load_kva.real)) for bus in buses]
    network = json.dumps([loads, [(each.id, each.from_bus, each.to_bus) for each in branches]])
    curves = [
        (scenario.folder / source).read_bytes()
        for source in scenario.script.loads.curves.values()
        if (scenario.folder / source).is_file()
    ]
    return hashlib.sha256(b"".join([network.encode(), *curves])).hexdigest()


@contextmanager
def kept(folder: Path, saved: SavedDrill, scenario: Scenario) -> Iterator[None]:
    """Makes a new drill's files, and takes them away again if it fails before its first try."""
    texts = {SCENARIO_FILE: scenario_text(scenario), FILE_NAME: saved.model_dump_json(indent=2)}
    new = {} if holds_a_drill(folder) else texts
    try:
        with _locked(folder):
            for name, text in new.items():
                # They hold the truth, and the links' secrets.
                replace_file(folder / name, text, private=True)
            yield
    finally:
        if new and holds_a_drill(folder) and not any(folder.glob("**/try-1")):
            for name in (*new, _LOCK_FILE):
                (folder / name).unlink(missing_ok=True)


def open_drill(folder: Path) -> tuple[SavedDrill, Scenario]:
    with _locked(folder):
        saved = Document(folder / FILE_NAME, SavedDrill, []).content
    if saved.wired:
        advice = f"See it with: relume replay {folder / 'try-1'}"
        raise InputError(f"{folder}: a drill over a broker cannot be resumed. {advice}")
    scenario = load_scenario(folder / SCENARIO_FILE)
    if fingerprint(scenario) != saved.fingerprint:
        what = f"{scenario.script.network} or a load curve"
        raise InputError(f"{folder}: {what} has changed since the drill began. Put it back.")
    return saved, replace(scenario, name=saved.name)


def _locked(folder: Path) -> AbstractContextManager[object]:
    """The system lifts the lock when its process dies."""
    try:
        return FileLock(folder / _LOCK_FILE).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder} is being served already. Stop that server first.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}.") from None
