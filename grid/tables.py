"""CSV files as people save them, read into one model a row."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Generic, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from .errors import InputError, closest
from .model import first_mistake, keys_of
from .text import read_text

M = TypeVar("M", bound=BaseModel)
Row = tuple[int, dict[str, str]]

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 20
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Table(Generic[M]):
    """The validated `rows` of a CSV file. What was ignored or guessed is added to `notes`."""

    def __init__(self, path: Path, model: type[M], notes: list[str], most_rows: int) -> None:
        self.path = path
        self._model = model
        self._most_rows = most_rows
        text = read_text(path, notes)
        self._header_line, self._delimiter, self.columns = self._find_header(text)
        self._check_columns(notes)
        cells = list(self._cells(text))
        self._use_decimal_points(cells)
        self._lines = [line for line, _ in cells]
        self.rows = [self._validated(line, row) for line, row in cells]

    def error(self, row: int, column: str, cause: str) -> InputError:
        return self._error_at(self._lines[row], column, cause)

    def _error_at(self, line: int, column: str, cause: str) -> InputError:
        place = f"line {line}, column {column}" if column else f"line {line}"
        return InputError(f"{self.path}, {place}: {cause}")

    def _find_header(self, text: str) -> tuple[int, str, list[str]]:
        """The line and delimiter that yield the most known columns."""
        known = set(keys_of(self._model))
        top = text.split("\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES]
        readings = [
            (number, delimiter, [_column_name(cell) for cell in line.split(delimiter)])
            for number, line in enumerate(top, start=1)
            for delimiter in _DELIMITERS
        ]
        return max(readings, key=lambda reading: len(known.intersection(reading[2])))

    def _check_columns(self, notes: list[str]) -> None:
        known = keys_of(self._model)
        strangers = [column for column in self.columns if column and column not in known]
        for column, field in zip(known, self._model.model_fields.values(), strict=True):
            lookalike = closest(column, strangers, cutoff=0.7)
            if self.columns.count(column) > 1:
                raise self._error_at(self._header_line, column, "it appears twice. Remove one.")
            if field.is_required() and column not in self.columns:
                mend = f"Is {lookalike!r} a misspelling of it?" if lookalike else "Add it."
                cause = f"the column {column!r} is missing. {mend}"
                raise self._error_at(self._header_line, "", cause)
        absent = [column for column in known if column not in self.columns]
        for column in strangers:
            meant = closest(column, absent, cutoff=0.75)
            hint = f" Did you mean {meant!r}?" if meant else ""
            notes.append(f"{self.path.name}: the column {column!r} was ignored.{hint}")

    def _cells(self, text: str) -> Iterator[Row]:
        known = set(keys_of(self._model))
        body = "".join(text.split("\n", self._header_line)[self._header_line :])
        reader = csv.reader(io.StringIO(body), delimiter=self._delimiter, skipinitialspace=True)
        try:
            for raw in reader:
                line = self._header_line + reader.line_num
                cells = [cell.strip() for cell in raw]
                if reader.line_num > self._most_rows:
                    raise self._error_at(line, "", f"the limit is {self._most_rows:,} rows.")
                if any(cells[len(self.columns) :]):
                    cause = "there are more cells than columns. Quote text that holds a separator."
                    raise self._error_at(line, "", cause)
                if any(cells):
                    pairs = zip(self.columns, cells, strict=False)
                    yield line, {column: cell for column, cell in pairs if cell and column in known}
        except csv.Error as error:
            raise self._error_at(self._header_line + reader.line_num, "", f"{error}.") from None

    def _use_decimal_points(self, rows: list[Row]) -> None:
        """Rewrite decimal commas, unless they might separate thousands."""
        numeric = [
            field.alias or name
            for name, field in self._model.model_fields.items()
            if _holds_numbers(field.annotation)
        ]
        numbers = [(line, row, column) for line, row in rows for column in numeric if column in row]
        commas = [(line, row, column) for line, row, column in numbers if "," in row[column]]
        if not commas:
            return
        mixed = any("." in row[column] for _, row, column in numbers)
        doubtful = self._delimiter != ";" and all(
            _COULD_BE_THOUSANDS.fullmatch(row[column]) for _, row, column in commas
        )
        if mixed or doubtful:
            line, row, column = commas[0]
            cause = (
                f"the comma in {row[column]!r} may mark decimals or thousands. "
                "Use one decimal mark throughout, and no thousands separator."
            )
            raise self._error_at(line, column, cause)
        for _, row, column in commas:
            row[column] = row[column].replace(",", ".")

    def _validated(self, line: int, row: dict[str, str]) -> M:
        try:
            return self._model.model_validate(row)
        except ValidationError as error:
            location, cause = first_mistake(error, self._model)
            raise self._error_at(line, str(location[0]) if location else "", cause) from None


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip('"').strip().lower())


def _holds_numbers(annotation: object) -> bool:
    return annotation in (int, float) or any(map(_holds_numbers, get_args(annotation)))
