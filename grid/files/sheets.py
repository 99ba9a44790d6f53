"""The cells of a CSV file or a worksheet, as text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .text import MAX_FILE_MB, read_bytes, read_text

MOST_TITLE_LINES = 30
_MOST_COLUMNS = 500
_DELIMITERS = ",;\t|"
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"'*\s*[=+@-]")


class Number(str):
    """A cell that a spreadsheet holds as a number, so its decimal mark is not in doubt."""


class Moment(str):
    """A cell that a spreadsheet holds as a date or a time."""


class Sheet(NamedTuple):
    """A table's rows with their line numbers, and what messages call it."""

    place: str
    lines: Iterator[tuple[int, list[str]]]
    delimiter: str = ""


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_sheet(path: Path, known: Collection[str], notes: list[str]) -> Sheet:
    """A workbook's first sheet, or text split by the delimiter that yields most `known` columns."""
    if is_workbook(path):
        return next(iter(read_workbook(path).values()), Sheet(str(path), iter(())))
    text = read_text(path, notes, strict=True)
    top = text.split("\n", MOST_TITLE_LINES)[:MOST_TITLE_LINES]
    delimiter = max(
        _DELIMITERS, key=lambda each: max(recognised(line.split(each), known) for line in top)
    )
    return Sheet(str(path), _csv_lines(path, text, delimiter), delimiter)


def read_workbook(path: Path) -> dict[str, Sheet]:
    """By name. Formulas count as the values that were last saved."""
    from openpyxl import load_workbook

    content = io.BytesIO(read_bytes(path))
    try:
        unpacked_mb = sum(each.file_size for each in zipfile.ZipFile(content).infolist()) / 1e6
        if unpacked_mb > 2 * MAX_FILE_MB:
            raise ValueError(f"it unpacks to more than the limit of {2 * MAX_FILE_MB} MB")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(content, read_only=True, data_only=True)
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise _unreadable(str(path), error) from None
    places = {sheet: f"{path}, sheet {sheet.title}" for sheet in book.worksheets}
    return {
        column_name(sheet.title): Sheet(place, _worksheet_lines(place, sheet))
        for sheet, place in places.items()
    }


def column_name(cell: str) -> str:
    """`P (kW)` is `p_kw`."""
    return re.sub(r"[\W_]+", "_", cell.lower()).strip("_")


def recognised(cells: Iterable[str], known: Collection[str]) -> int:
    return len(set(map(column_name, islice(cells, _MOST_COLUMNS))).intersection(known))


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run gets a leading `'`."""
    csv.writer(text := io.StringIO()).writerows(map(_inert, row) for row in rows)
    # The byte-order mark tells a spreadsheet that this is UTF-8.
    return f"\N{BYTE ORDER MARK}{text.getvalue()}"


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    """Never over an existing file."""
    try:
        with path.open("x", newline="", encoding="utf-8") as file:
            file.write(csv_text(rows))
    except OSError as error:
        raise InputError(f"{path}: cannot write the table: {error.strerror}.") from None


def write_workbook(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    write_sheets(path, {"Sheet": rows})


def write_sheets(path: Path, sheets: Mapping[str, Iterable[Sequence[Any]]]) -> None:
    """Never over a file. Text is marked as text, so `1-2` becomes no date and `=A1` no formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, str) and value:
            text, kind = _NOT_IN_XML.sub("", value), "s"
        elif isinstance(value, float) and isfinite(value) and float(f"{value:.16g}") != value:
            text, kind = repr(float(value)), "n"  # openpyxl would drop the 17th digit
        else:
            return None if value == "" else value
        marked = WriteOnlyCell(sheet, text)
        marked.data_type = kind
        return marked

    try:
        with path.open("xb") as file:
            book = Workbook(write_only=True)
            for name, rows in sheets.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append([cell(sheet, value) for value in row])
            book.save(file)
    except OSError as error:
        raise InputError(f"{path}: cannot write the table: {error.strerror}.") from None


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _trimmed(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def _csv_lines(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, list(map(_trimmed, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None


def _worksheet_lines(place: str, sheet: Any) -> Iterator[tuple[int, list[str]]]:
    # Some programs write a wrong size, and the rows beyond it would be lost.
    sheet.reset_dimensions()
    try:
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            yield line, list(map(_as_text, values[:_MOST_COLUMNS]))
    except Exception as error:
        raise _unreadable(place, error) from None


def _as_moment(value: Any) -> Moment:
    """To the second, as times that were filled down drift: 17:59:59.999."""
    if hasattr(value, "year"):
        if hasattr(value, "microsecond"):
            value = (value + 500_000 * value.resolution).replace(microsecond=0)
        return Moment(value.isoformat())
    if hasattr(value, "total_seconds"):
        total_s = value.total_seconds()
    else:
        total_s = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    minutes, seconds = divmod(round(total_s), 60)
    return Moment(f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}")


def _as_text(value: Any) -> str:
    if hasattr(value, "isoformat") or hasattr(value, "total_seconds"):
        return _as_moment(value)
    if type(value) in (int, float):
        return Number(repr(value).removesuffix(".0"))
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()


def _unreadable(place: str, error: Exception) -> InputError:
    return InputError(f"{place}: cannot read the workbook: {error}. Save it again as xlsx or CSV.")
