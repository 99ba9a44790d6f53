"""A comparison's results on disk: a header line, then one trial a line, as they arrive."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ...grid.errors import InputError
from ...grid.files.sheets import write_csv, write_workbook
from .trials import Experiment, Row

FILE_NAME = "results.jsonl"
FORMAT = 1
_SPREADSHEET_ROWS = 1_048_576


@dataclass(frozen=True)
class Results:
    """An open `results.jsonl`, whose rows stay on disk until they are asked for."""

    path: Path
    header: dict[str, Any]

    def rows(self) -> Iterator[Row]:
        """In the order that they came. A last line that a crash cut short is left out."""
        with self.path.open("rb") as file:
            for number, line in enumerate(islice(file, 1, None), start=2):
                if not line.endswith(b"\n"):
                    return
                try:
                    row = json.loads(line)
                    if not (row["strategy"] in self.header["strategies"] and row["case"] >= 0):
                        raise ValueError
                except (ValueError, KeyError, TypeError):
                    place = f"{self.path}, line {number}"
                    raise InputError(f"{place}: it is damaged. Remove it.") from None
                yield row

    def cases_asked(self) -> int:
        """Where the header does not say, there were at least as many as the rows have reached."""
        return self.header.get("cases") or 1 + max((row["case"] for row in self.rows()), default=-1)

    def write_tables(self) -> None:
        """They are made from the results alone, and so may be replaced."""
        for suffix, write, most in (
            (".csv", write_csv, None),
            (".xlsx", write_workbook, _SPREADSHEET_ROWS),
        ):
            columns = list(next(self.rows(), ()))
            cells = ([_cell(row.get(column)) for column in columns] for row in self.rows())
            self.path.with_suffix(suffix).unlink(missing_ok=True)
            write(self.path.with_suffix(suffix), islice(chain([columns], cells), most))


def open_results(source: str | Path) -> Results:
    path = Path(source) / FILE_NAME if Path(source).is_dir() else Path(source)
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline())
        version = header["relume_comparison"]
    except OSError as error:
        raise InputError(f"{path}: cannot read the results: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: these are not the results of relume compare.") from None
    if version != FORMAT:
        raise InputError(f"{path}: this Relume reads format {FORMAT}, not {version}. Upgrade it.")
    return Results(path, header)


@contextmanager
def storing(
    folder: Path, experiment: Experiment
) -> Iterator[tuple[Results, Callable[[Row], None]]]:
    """Goes on from what is there, if that is of the same experiment."""
    path = folder / FILE_NAME
    header = {
        "relume_comparison": FORMAT,
        "fingerprint": experiment.fingerprint,
        "scenario": experiment.scenario.name,
        "network": experiment.scenario.network.name,
        "strategies": list(experiment.strategies),
        "sweep_key": experiment.sweep_key,
        "sweep_values": list(experiment.sweep_values),
        "cases": experiment.cases,
    }
    if path.exists() and open_results(path).header["fingerprint"] != header["fingerprint"]:
        raise InputError(f"{folder} holds another comparison, or a file differs. Choose another.")
    if not path.exists() and any(path.with_suffix(each).exists() for each in (".csv", ".xlsx")):
        raise InputError(f"{folder} holds a results table that is not Relume's. Choose another.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if path.exists() and open_results(path).header.get("cases", 0) < experiment.cases:
            _replace_header(path, header)
        file = path.open("a+b", buffering=0)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}.") from None

    def store(line: Row) -> None:
        file.write(json.dumps(line).encode() + b"\n")

    with file:
        with path.open("rb") as earlier:
            file.truncate(whole := sum(len(line) for line in earlier if line.endswith(b"\n")))
        if not whole:
            store(header)
        yield Results(path, header), store


def _replace_header(path: Path, header: dict[str, Any]) -> None:
    draft = path.with_suffix(".draft")
    with path.open("rb") as old, draft.open("wb") as new:
        old.readline()
        new.write(json.dumps(header).encode() + b"\n")
        shutil.copyfileobj(old, new)
    draft.replace(path)


def _cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, list | dict) else value
