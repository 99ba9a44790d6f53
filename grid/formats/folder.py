"""Relume's own form: one table a file in a folder, or one table a sheet in a workbook."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError, folded
from ..files.documents import Document
from ..files.sheets import Sheet, column_name, read_workbook, write_csv, write_sheets
from ..files.tables import Table
from ..files.text import find_file
from ..model import dotted, first_mistake, keys_of
from ..network import MAX_BUSES, MAX_FORMING_SOURCES, TABLES, About, Network
from .routes import mended

_SUFFIXES = (".csv", ".xlsx", ".tsv", ".txt")
_REQUIRED = ("buses", "branches")
_MOST_ROWS = {"buses": MAX_BUSES, "impedance_matrices": 12 * MAX_BUSES}
_MOST_ROWS |= {"forming_sources": MAX_FORMING_SOURCES}
_REFERENCES = {"from_bus": "buses", "to_bus": "buses", "bus": "buses", "branch": "branches"}
_ABOUT_SHEET, _ABOUT_COLUMNS = "network", ["key", "value"]
_SHEET_ROWS = 2**20
# Longer text goes on in the next cell. It is not cut at a space, which reading would trim.
_CELLFUL = re.compile(r".{1,32000}(?:\Z|(?<=\S)(?=\S))", re.DOTALL)
# Written even where they are at their default, as users convert in order to fill them in.
_INVITED = {
    "buses": ("p_kw", "q_kvar", "consumer_class", "customers", "priority"),
    "branches": ("ampacity_a", "protection", "remote", "meter"),
}


def table_file(folder: Path, table: str) -> Path | None:
    names = dict.fromkeys(table.replace("_", gap) + suffix for gap in "_- " for suffix in _SUFFIXES)
    found = [path for name in names if (path := find_file(folder, name))]
    if len(found) > 1:
        raise InputError(f"{folder} holds both {found[0].name} and {found[1].name}. Remove one.")
    return found[0] if found else None


def read_folder(folder: Path, notes: list[str]) -> Network:
    about = read_about(folder, notes)
    files = {table: path for table in TABLES if (path := table_file(folder, table))}
    for table in _REQUIRED:
        if table not in files:
            raise InputError(
                f"{folder}: there is no {table}.csv. Add it, or name the file to read."
            )
    return _assemble(dict(about), files, notes)


def read_about(folder: Path, notes: list[str]) -> About:
    file = find_file(folder, "network.toml")
    about = Document(file, About, notes).content if file else About()
    return about.model_copy(update={"name": about.name or folder.resolve().name})


def read_book(path: Path, notes: list[str]) -> Network:
    sheets = read_workbook(path)
    for table in _REQUIRED:
        if table not in sheets:
            raise InputError(f"{path}: there is no sheet named {table}. Rename one, or add it.")
    about = _about_in(sheets[_ABOUT_SHEET]) if _ABOUT_SHEET in sheets else None
    used = [*TABLES, _ABOUT_SHEET] if about else TABLES
    notes += [
        f"{path.name}: the sheet {name!r} was ignored." for name in sheets if name not in used
    ]
    about = about or About()
    named = dict(about) | {"name": about.name or path.stem}
    return _assemble(named, {t: sheets[t] for t in TABLES if t in sheets}, notes)


def save_network(network: Network, folder: str | Path) -> None:
    """Write a network as tables that `load_network` reads back. Nothing is overwritten.

    Args:
        network: The network.
        folder: A new or empty folder for CSV files; or a new workbook, if it ends in `.xlsx`.

    Raises:
        InputError: The place is taken or cannot be written to, or a table is too long for a sheet.

    Example:
        >>> from relume.grid import load_network, save_network
        >>> save_network(load_network("baran33"), "my-feeder")
        >>> len(load_network("my-feeder").branches)
        37
    """
    path = Path(folder)
    if path.suffix.lower() == ".xlsx":
        _save_book(network, path)
    else:
        _save_folder(network, path)


def _save_folder(network: Network, folder: Path) -> None:
    about = (f"{key} = {_toml(getattr(network, key))}\n" for key in About.model_fields)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty. Choose another folder.")
        (folder / "network.toml").write_text("".join(about), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}.") from None
    for table, rows in _tables_of(network):
        write_csv(folder / f"{table}.csv", rows)


def _save_book(network: Network, path: Path) -> None:
    if path.stem.lower() in TABLES:
        raise InputError(f"{path}: it would be read as one table of a folder. Choose another name.")
    if any(len(getattr(network, table)) >= _SHEET_ROWS for table in TABLES):
        raise InputError(f"{path}: a sheet holds only {_SHEET_ROWS:,} rows. Name a folder instead.")
    about = [_ABOUT_COLUMNS]
    for key in About.model_fields:
        value = getattr(network, key)
        for line in value if isinstance(value, tuple) else [value]:
            about.append([key, *_CELLFUL.findall(str(line))])
    write_sheets(path, dict(_tables_of(network)) | {_ABOUT_SHEET: about})


def _tables_of(network: Network) -> Iterator[tuple[str, list[list[Any]]]]:
    """Each that has rows, by name, under its header."""
    for table, model in TABLES.items():
        rows = [
            row.model_dump(by_alias=True, exclude_defaults=True) for row in getattr(network, table)
        ]
        used = set(_INVITED.get(table, ())).union(*rows)
        columns = [column for column in keys_of(model) if column in used]
        if rows:
            cells = ([_cell(row.get(column, "")) for column in columns] for row in rows)
            yield table, [columns, *cells]


def _about_in(sheet: Sheet) -> About | None:
    """None for a sheet of the user's own that happens to have the name."""
    lines = (cells for _, cells in sheet.lines if any(cells))
    if list(map(column_name, next(lines, [])[:2])) != _ABOUT_COLUMNS:
        return None
    data: dict[str, Any] = {}
    for label, *cells in lines:
        key, text = column_name(label), "".join(cells)
        if key in About.model_fields and About.model_fields[key].default == ():
            data.setdefault(key, []).append(text)
        else:
            data[key] = int(text) if key == "format" and text.isdecimal() else text
    try:
        return About.model_validate(data)
    except ValidationError as error:
        location, cause = first_mistake(error, About)
        raise InputError(f"{sheet.place}, {dotted(location)}: {cause}") from None


def _assemble(about: dict, sources: Mapping[str, Path | Sheet], notes: list[str]) -> Network:
    def read(name: str, names: list[str] | None) -> Table:
        return Table(sources[name], TABLES[name], notes, _MOST_ROWS.get(name, 2 * MAX_BUSES), names)

    branches = read("branches", None)
    buses = read("buses", [end for row in branches.rows for end in (row.from_bus, row.to_bus)])
    tables = {"buses": buses, "branches": branches}
    for name in [name for name in sources if name not in tables]:
        target = _REFERENCES.get(keys_of(TABLES[name])[0])
        tables[name] = read(name, [row.id for row in tables[target].rows] if target else None)
    match_letter_case(tables)
    network = Network.model_validate(about | {name: table.rows for name, table in tables.items()})
    network, flaw = mended(network)
    if flaw:
        raise tables[flaw.table].error(flaw.row, flaw.column, flaw.cause)
    return network


def match_letter_case(tables: dict[str, Table]) -> None:
    """A reference may differ in case, or by a `.0`, from the only id that it can mean."""
    for column, target in _REFERENCES.items():
        ids = {row.id for row in tables[target].rows}
        alike: dict[str, str | None] = {}
        for name in ids:
            key = folded(name)
            alike[key] = None if key in alike else name
        for table in tables.values():
            for number, row in enumerate(table.rows):
                given = vars(row).get(column)
                if given and given not in ids and (meant := alike.get(folded(given))):
                    table.rows[number] = row.model_copy(update={column: meant})
    if sources := tables.get("forming_sources"):
        buses, branches = ({row.id for row in tables[name].rows} for name in _REQUIRED)
        sources.rows[:] = [row.spelt_as_in(buses, branches) for row in sources.rows]


def _cell(value: object) -> object:
    return int(value) if isinstance(value, bool) else value


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, indent=2).replace("\x7f", " ")
