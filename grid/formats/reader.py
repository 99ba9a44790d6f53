"""Finding a network, and reading it in whatever format it has."""

import os
from pathlib import Path
from typing import Any

from ...scenarios import bundled_networks
from ..errors import InputError, unknown
from ..files.documents import Document, parse
from ..files.sheets import is_workbook
from ..files.text import read_text
from ..network import TABLES, Network
from ..topology import Tree
from ..words import listed
from . import folder
from .matpower.reading import read_matpower
from .opendss.reading import read_opendss
from .pandapower.reading import from_pandapower, is_pandapower, read_pandapower
from .routes import mended

_FORMATS = "a folder with buses.csv and branches.csv, or an .xlsx, .json, .m or .dss file"


def load_network(source: str | Path | Any, notes: list[str] | None = None) -> Network:
    """Read a network, in any format that Relume knows.

    Args:
        source: The name of a bundled network; a folder of CSV or xlsx tables; a workbook (`.xlsx`);
            a pandapower or Relume `.json` file; a MATPOWER case (`.m`); an OpenDSS script (`.dss`);
            or a pandapower net in memory.
        notes: A list to which sentences are added about what was ignored or guessed.

    Returns:
        The network in its normal state. Its `warnings` name what the source says that Relume does
        not honour in full.

    Raises:
        InputError: The source is missing or unreadable, a value is wrong, or the normal state is
            not radial; or the format needs an extra that is not installed.

    Example:
        >>> from relume.grid import load_network
        >>> network = load_network("baran33")
        >>> len(network.buses), [each.id for each in network.branches if not each.closed]
        (33, ['33', '34', '35', '36', '37'])
    """
    notes = [] if notes is None else notes
    on_disk = isinstance(source, str | Path)
    network = _read(find_network(source), notes) if on_disk else from_pandapower(source)
    circuit = network.circuit
    if dark := circuit.name_buses(~Tree(circuit, circuit.normally_closed).reached):
        notes.append(f"These buses have no supply in the normal state: {listed(dark)}.")
    if giving := circuit.name_buses(circuit.load_kva.real < 0):
        notes.append(
            f"Plans count on the negative load at {listed(giving)}. "
            "If it is a generator that trips with its supply, give it as generator_kw."
        )
    return network


def find_network(source: str | Path, beside: Path = Path()) -> Path:
    """The folder or file that `source` means. A path wins over a bundled name."""
    path, bundled = beside / source, bundled_networks()
    if str(source) in bundled and not folder.table_file(path, "buses"):
        return bundled[str(source)]
    if not os.path.exists(path):  # noqa: PTH110 - Path.exists raises on an overlong name
        raise InputError(unknown("file, folder or bundled network", str(source), bundled))
    return path.parent if path.is_file() and path.stem.lower() in TABLES else path


def is_network(source: str | Path) -> bool:
    """Whether it is meant as one, and not as a scenario. It may yet be unreadable."""
    try:
        path = find_network(source)
        if path.is_dir():
            return folder.table_file(path, "buses") is not None
        if path.suffix.lower() != ".json":
            return path.suffix.lower() in (".m", ".dss") or is_workbook(path)
        text = read_text(path, [])
        keys = {"buses"} if is_pandapower(text) else parse(path, text).keys()
    except InputError:
        return False
    return "buses" in keys and "network" not in keys


def _read(path: Path, notes: list[str]) -> Network:
    if path.is_dir():
        return folder.read_folder(path, notes)
    if is_workbook(path):
        return folder.read_book(path, notes)
    readers = {".json": _read_json, ".m": read_matpower, ".dss": read_opendss}
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this is a scenario, and a network is needed. Give {_FORMATS}.")
    if path.suffix.lower() not in readers:
        raise InputError(f"{path}: Relume does not read this kind of file. Give {_FORMATS}.")
    return readers[path.suffix.lower()](path, notes)


def _read_json(file: Path, notes: list[str]) -> Network:
    if is_pandapower(text := read_text(file, [])):
        return read_pandapower(file, parse(file, text))
    document = Document(file, Network, notes)
    network, flaw = mended(document.content)
    if flaw:
        cell = () if flaw.row is None else (flaw.row, flaw.column)
        raise document.error((flaw.table, *cell), flaw.cause)
    return network
