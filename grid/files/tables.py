"""Tables as people save them, read into one model a row."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Generic, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ..errors import InputError, closest, folded
from ..model import first_mistake, keys_of
from .numerals import decimal_marks, value_of, with_point
from .sheets import MOST_TITLE_LINES, Moment, Number, Sheet, column_name, read_sheet, recognised
from .totals import Totals
from .units import is_blank, is_unit, kind_of, unit_wanted

M = TypeVar("M", bound=BaseModel)
Row = tuple[int, dict[str, str]]

_FLAG_AS_NUMBER = re.compile(r"[01][.,]0+([eE][-+]?0+)?")


class Table(Generic[M]):
    """The validated `rows` of a file or sheet. What was ignored or guessed is added to `notes`.

    `names` are all that its rows can be called, if known. They tell a bus called Total from a sum.
    `synonyms` are the other headings of each column, best first. A spreadsheet may hold the
    `timed` columns as dates or times.
    """

    def __init__(
        self,
        source: Path | Sheet,
        model: type[M],
        notes: list[str],
        most_rows: int,
        names: Iterable[str] | None = None,
        synonyms: Mapping[str, Sequence[str]] | None = None,
        timed: Collection[str] = ("time", "date"),
    ) -> None:
        self._model, self._known, self._notes = model, dict.fromkeys(keys_of(model)), notes
        self._numeric, self._timed, synonyms = self._holding(int, float), timed, synonyms or {}
        headings = {*self._known, *chain(*synonyms.values())}
        sheet = read_sheet(source, headings, notes) if isinstance(source, Path) else source
        self.place = sheet.place
        top = list(islice(sheet.lines, MOST_TITLE_LINES)) or [(1, [])]
        header = max(top, key=lambda line: recognised(line[1], headings))
        self._header_line, self.columns = header[0], list(map(column_name, header[1]))
        self.headings: dict[str, str] = {}
        """By column: the synonym that the file has for it."""
        self._use_synonyms(synonyms)
        above, below = top[: top.index(header)], top[top.index(header) + 1 :]
        self.units: dict[str, str] = {}
        """By column: what a row of units says."""
        for line, titles in above[-1:]:
            # Titles may stand among them, and an A may head a phase.
            self._read_units(line, [each * (is_unit(each) and each != "A") for each in titles])
        if (first := next((each for each in below if any(each[1])), None)) and self._read_units(
            *first
        ):
            below.remove(first)
        self._check_columns()
        lines = list(islice(chain(below, sheet.lines), most_rows + 1))
        if len(lines) > most_rows:
            raise self._error_at(lines[-1][0], "", f"the limit is {most_rows:,} rows.")
        cells = self._without_totals([each for each in lines if any(each[1])], names)
        self._use_decimal_points(cells, sheet.delimiter)
        self._use_whole_flags(cells)
        self._lines = [line for line, _ in cells]
        self.rows = [self._validated(line, row) for line, row in cells]

    def error(self, row: int | None, column: str, cause: str) -> InputError:
        if row is None:
            return InputError(f"{self.place}: {cause}")
        return self._error_at(self._lines[row], column, cause)

    def line_of(self, row: int) -> int:
        return self._lines[row]

    def _use_synonyms(self, synonyms: Mapping[str, Sequence[str]]) -> None:
        for column, others in synonyms.items():
            heading = next((each for each in others if each in self.columns), None)
            if heading and column not in self.columns:
                self.headings[column] = heading
                self.columns = [column if each == heading else each for each in self.columns]

    def _error_at(self, line: int, column: str, cause: str) -> InputError:
        column = self.headings.get(column, column)
        place = f"line {line}, column {column}" if column else f"line {line}"
        return InputError(f"{self.place}, {place}: {cause}")

    def _check_columns(self) -> None:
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
            note = f"{Path(self.place).name}: the column {column!r} was ignored.{hint}"
            self._notes.append(note)

    def _read_units(self, line: int, cells: list[str]) -> bool:
        """Whether this is a row of units. If so, they must be those of the columns."""
        # Over a row of units, a header may say only P.
        in_full = {kind_of(column): column for column in reversed(self._numeric)}
        columns = list(self.columns)
        for place, (column, cell) in enumerate(zip(self.columns, cells, strict=False)):
            if column and column not in self._known and is_unit(cell):
                meant = in_full.get(column, column)
                columns[place] = column if meant in columns else meant
        units = dict(zip(columns, cells, strict=False))
        of_numbers = {column: units[column] for column in self._numeric if units.get(column)}
        numbers = (
            value_of(each, mark) is not None for each in of_numbers.values() for mark in ".,"
        )
        only_dashes = of_numbers and all(is_blank(units.get(each, "")) for each in self._known)
        if any(numbers) or not (only_dashes or any(map(is_unit, of_numbers.values()))):
            return False
        for column, unit in of_numbers.items():
            if wanted := unit_wanted(column, unit):
                cause = f"the row of units says {unit!r}, but this column is in {wanted}."
                raise self._error_at(line, column, f"{cause} Convert its figures.")
        self.columns, self.units = columns, units
        self._note_skipped(line, "units")
        return True

    def _without_totals(
        self, lines: list[tuple[int, list[str]]], names: Iterable[str] | None
    ) -> list[Row]:
        fields = zip(self._known, self._model.model_fields.values(), strict=True)
        not_text = self._holding(int, float, bool)
        keys = [column for column, field in fields if field.is_required()]
        keys = [column for column in keys if column not in not_text]
        totals = Totals(keys, self._numeric, None if names is None else set(map(folded, names)))
        rows, kept = [self._cells(*each) for each in lines], []
        for number, (line, cells) in enumerate(lines):
            if totals.holds(rows, number, cells):
                self._note_skipped(line, "totals")
            else:
                kept.append((line, rows[number]))
        if names and totals.in_doubt([row for _, row in kept]):
            cause = "this may be a row of totals. If so remove it, and if not move it up."
            raise self._error_at(kept[-1][0], "", cause)
        return kept

    def _note_skipped(self, line: int, what: str) -> None:
        self._notes.append(f"{Path(self.place).name}, line {line}: the row of {what} was skipped.")

    def _cells(self, line: int, cells: list[str]) -> dict[str, str]:
        if any(cells[len(self.columns) :]):
            cause = "there are more cells than columns. Quote text that holds a separator."
            raise self._error_at(line, "", cause)
        pairs = zip(self.columns, cells, strict=False)
        return {column: cell for column, cell in pairs if cell and column in self._known}

    def _use_decimal_points(self, rows: list[Row], delimiter: str) -> None:
        """The decimal mark is the one under which every number of the table can be read."""
        numbers = [
            (line, row, column, possible)
            for line, row in rows
            for column in self._numeric
            if column in row and not (row[column].isdecimal() or isinstance(row[column], Number))
            if (possible := decimal_marks(row[column]))
        ]
        marks = set(".,")
        for line, row, column, possible in numbers:
            if not (marks := marks & possible):
                cause = f"{row[column]!r} has another decimal mark than the numbers before it."
                raise self._error_at(line, column, f"{cause} Use one throughout.")
        # Where all could be thousands, only the mark that goes with the delimiter is trusted.
        mark = marks.pop() if len(marks) == 1 else "," if delimiter == ";" else "."
        group = "." if mark == "," else ","
        for line, row, column, _ in numbers:
            if marks and group in row[column]:
                name = "comma" if group == "," else "point"
                cause = f"the {name} in {row[column]!r} may mark decimals or thousands."
                raise self._error_at(line, column, f"{cause} Write it without thousands marks.")
            row[column] = with_point(row[column], mark)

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
            if isinstance(cell, Moment) and column not in self._timed:
                cause = f"the spreadsheet made a date of this, {cell}. Format the column as text."
                raise self._error_at(line, column, cause)
        try:
            return self._model.model_validate(row)
        except ValidationError as error:
            location, cause = first_mistake(error, self._model)
            raise self._error_at(line, str(location[0]) if location else "", cause) from None


def _holds(annotation: object, types: tuple[type, ...]) -> bool:
    return annotation in types or any(_holds(each, types) for each in get_args(annotation))
