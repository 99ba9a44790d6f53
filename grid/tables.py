"""Tables as people save them, read into one model a row."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Generic, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from .errors import InputError, closest
from .model import first_mistake, keys_of
from .sheets import MOST_TITLE_LINES, Moment, Number, Sheet, column_name, read_sheet, recognised

M = TypeVar("M", bound=BaseModel)
Row = tuple[int, dict[str, str]]

_SPACERS = str.maketrans({"−": "-"} | dict.fromkeys("\xa0\u202f\u2009'\u2019", " "))
_FLAG_AS_NUMBER = re.compile(r"[01][.,]0+([eE][-+]?0+)?")
_NUMBER = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} ]\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


class Table(Generic[M]):
    """The validated `rows` of a file or sheet. What was ignored or guessed is added to `notes`."""

    def __init__(
        self, source: Path | Sheet, model: type[M], notes: list[str], most_rows: int
    ) -> None:
        self._model, self._known = model, keys_of(model)
        sheet = read_sheet(source, self._known, notes) if isinstance(source, Path) else source
        self.place = sheet.place
        top = list(islice(sheet.lines, MOST_TITLE_LINES)) or [(1, [])]
        header = max(top, key=lambda line: recognised(line[1], self._known))
        self._header_line, self.columns = header[0], list(map(column_name, header[1]))
        self._check_columns(notes)
        lines = list(islice(chain(top[top.index(header) + 1 :], sheet.lines), most_rows + 1))
        if len(lines) > most_rows:
            raise self._error_at(lines[-1][0], "", f"the limit is {most_rows:,} rows.")
        cells = list(self._cells(lines))
        self._use_decimal_points(cells, sheet.delimiter)
        self._use_whole_flags(cells)
        self._lines = [line for line, _ in cells]
        self.rows = [self._validated(line, row) for line, row in cells]

    def error(self, row: int | None, column: str, cause: str) -> InputError:
        if row is None:
            return InputError(f"{self.place}: {cause}")
        return self._error_at(self._lines[row], column, cause)

    def _error_at(self, line: int, column: str, cause: str) -> InputError:
        place = f"line {line}, column {column}" if column else f"line {line}"
        return InputError(f"{self.place}, {place}: {cause}")

    def _check_columns(self, notes: list[str]) -> None:
        known = self._known
        strangers = [column for column in self.columns if column and column not in known]
        for column, field in zip(known, self._model.model_fields.values(), strict=True):
            if self.columns.count(column) > 1:
                raise self._error_at(self._header_line, column, "it appears twice. Remove one.")
            if field.is_required() and column not in self.columns:
                lookalike = closest(column, strangers, cutoff=0.7)
                mend = f"Is {lookalike!r} a misspelling of it?" if lookalike else "Add it."
                cause = f"the column {column!r} is missing. {mend}"
                raise self._error_at(self._header_line, "", cause)
        absent = [column for column in known if column not in self.columns]
        for column in strangers:
            meant = closest(column, absent, cutoff=0.75)
            hint = f" Did you mean {meant!r}?" if meant else ""
            notes.append(f"{Path(self.place).name}: the column {column!r} was ignored.{hint}")

    def _cells(self, lines: list[tuple[int, list[str]]]) -> Iterator[Row]:
        known = set(self._known)
        for line, cells in lines:
            if any(cells[len(self.columns) :]):
                cause = "there are more cells than columns. Quote text that holds a separator."
                raise self._error_at(line, "", cause)
            if any(cells):
                pairs = zip(self.columns, cells, strict=False)
                yield line, {column: cell for column, cell in pairs if cell and column in known}

    def _use_decimal_points(self, rows: list[Row], delimiter: str) -> None:
        """The decimal mark is the one under which every number of the table can be read."""
        numeric = self._holding(int, float)
        numbers = [
            (line, row, column, text)
            for line, row in rows
            for column in numeric
            if column in row and not (row[column].isdecimal() or isinstance(row[column], Number))
            if (text := row[column].translate(_SPACERS)) and _marks(text)
        ]
        marks = set(".,")
        for line, row, column, text in numbers:
            if not (marks := marks & _marks(text)):
                cause = f"{row[column]!r} has another decimal mark than the numbers before it."
                raise self._error_at(line, column, f"{cause} Use one throughout.")
        # Where all could be thousands, only the mark that goes with the delimiter is trusted.
        mark = marks.pop() if len(marks) == 1 else "," if delimiter == ";" else "."
        group = "." if mark == "," else ","
        for line, row, column, text in numbers:
            if marks and group in text:
                name = "comma" if group == "," else "point"
                cause = f"the {name} in {row[column]!r} may mark decimals or thousands."
                raise self._error_at(line, column, f"{cause} Write it without thousands marks.")
            row[column] = text.replace(group, "").replace(" ", "").replace(",", ".")
            if "e" in text.lower():
                with suppress(ValueError):
                    row[column] = repr(float(row[column]))

    def _use_whole_flags(self, rows: list[Row]) -> None:
        """pandas writes 1.0 in any column of whole numbers that has held an empty cell."""
        for column in self._holding(bool):
            for _, row in rows:
                if len(cell := row.get(column, "")) > 2 and _FLAG_AS_NUMBER.fullmatch(cell):
                    row[column] = cell[0]

    def _holding(self, *types: type) -> list[str]:
        fields = zip(self._known, self._model.model_fields.values(), strict=True)
        return [column for column, field in fields if _holds(field.annotation, types)]

    def _validated(self, line: int, row: dict[str, str]) -> M:
        for column, cell in row.items():
            if isinstance(cell, Moment) and column not in ("time", "date"):
                cause = f"the spreadsheet made a date of this, {cell}. Format the column as text."
                raise self._error_at(line, column, cause)
        try:
            return self._model.model_validate(row)
        except ValidationError as error:
            location, cause = first_mistake(error, self._model)
            raise self._error_at(line, str(location[0]) if location else "", cause) from None


def _marks(text: str) -> set[str]:
    return {mark for mark, number in _NUMBER.items() if number.fullmatch(text)}


def _holds(annotation: object, types: tuple[type, ...]) -> bool:
    return annotation in types or any(_holds(each, types) for each in get_args(annotation))
