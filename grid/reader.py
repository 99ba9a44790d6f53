"""Finding and reading a network."""

from pathlib import Path

from ..scenarios import bundled_networks
from .checks import first_flaw
from .documents import Document
from .errors import InputError, unknown
from .network import MAX_BUSES, About, Answers, Branch, Bus, Network
from .tables import Table
from .topology import Tree
from .words import listed

_ROW_MODELS = {"buses": Bus, "branches": Branch, "questionnaire": Answers}
_MOST_ROWS = 2 * MAX_BUSES


def load_network(source: str | Path, notes: list[str] | None = None) -> Network:
    """Read a bundled name, a folder of CSV tables, or a JSON file.

    What was ignored or guessed along the way is added to `notes`.
    """
    notes = [] if notes is None else notes
    path = find_network(source)
    network = _read_folder(path, notes) if path.is_dir() else _read_json(path, notes)
    circuit = network.circuit
    if dark := circuit.name_buses(~Tree(circuit, circuit.normally_closed).reached):
        notes.append(f"These buses have no supply in the normal state: {listed(dark)}.")
    return network


def find_network(source: str | Path, beside: Path = Path()) -> Path:
    """The folder or file that `source` means. A path wins over a bundled name."""
    path, bundled = beside / source, bundled_networks()
    if str(source) in bundled and not (path / "buses.csv").is_file():
        return bundled[str(source)]
    if not path.exists():
        raise InputError(unknown("file, folder or bundled network", str(source), bundled))
    if path.is_file() and path.stem in _ROW_MODELS and path.suffix == ".csv":
        return path.parent
    if path.is_file() and path.suffix.lower() != ".json":
        raise InputError(f"{path}: give a folder with buses.csv and branches.csv, or a .json file.")
    return path


def _read_folder(folder: Path, notes: list[str]) -> Network:
    about_file = folder / "network.toml"
    about = Document(about_file, About, notes).content if about_file.exists() else About()
    tables = {
        name: Table(folder / f"{name}.csv", model, notes, MAX_BUSES if model is Bus else _MOST_ROWS)
        for name, model in _ROW_MODELS.items()
        if model is not Answers or (folder / f"{name}.csv").exists()
    }
    network = Network.model_validate(
        dict(about)
        | {"name": about.name or folder.resolve().name}
        | {name: table.rows for name, table in tables.items()}
    )
    if flaw := first_flaw(network):
        table = tables[flaw.table]
        if flaw.row is None:
            raise InputError(f"{table.path}: {flaw.cause}")
        raise table.error(flaw.row, flaw.column, flaw.cause)
    return network


def _read_json(file: Path, notes: list[str]) -> Network:
    document = Document(file, Network, notes)
    if flaw := first_flaw(document.content):
        cell = () if flaw.row is None else (flaw.row, flaw.column)
        raise document.error((flaw.table, *cell), flaw.cause)
    return document.content
