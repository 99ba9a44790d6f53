"""The tables of a pandapower net, from memory or from its JSON.

The JSON is unpacked here, as pandapower's own reader imports whatever modules a file names.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ..errors import InputError
from .draft import Draft


class Row:
    def __init__(self, draft: Draft, table: str, index: object, cells: dict[str, Any]) -> None:
        self._draft, self.table, self.index, self.cells = draft, table, str(index), cells
        self.id = self.index if table == "bus" else f"{table} {index}"

    def error(self, cause: str) -> InputError:
        return self._draft.error(f"{self.table} {self.index}".strip(), cause)

    def number(self, column: str, default: float | None = None) -> float:
        value = self.cells.get(column, default)
        if not (isinstance(value, int | float) and abs(value) < 1e15):
            raise self.error(f"{column} is {value!r}. Give it a number.")
        return float(value)

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) < 1e-9:
            raise self.error(f"{column} is {value:g}. Give it a number above 0.")
        return value

    def text(self, column: str) -> str:
        return str(self.cells.get(column, "")).strip()

    def reference(self, column: str) -> str:
        """The index of another table's row."""
        return f"{self.number(column):.0f}"

    @property
    def in_service(self) -> bool:
        return bool(self.cells.get("in_service", True))


def tables_of(net: Mapping[str, Any], draft: Draft) -> dict[str, list[Row]]:
    """Those that are not empty. Rows go by their names if all have one of their own."""
    tables = {}
    for table, frame in net.items():
        if not table.startswith(("res_", "_")) or table == "res_gen":
            try:
                rows = [Row(draft, table, index, cells) for index, cells in _records(frame)]
            except (ValueError, KeyError, TypeError, RecursionError):
                raise draft.error(table, "the table is damaged. Save the net again.") from None
            names = [row.text("name") for row in rows]
            if all(name.isprintable() and name for name in names) and len(set(names)) == len(rows):
                for row, name in zip(rows, names, strict=True):
                    row.id = name
            tables |= {table: rows} if rows else {}
    return tables


def _records(frame: Any) -> Iterator[tuple[object, dict[str, Any]]]:
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        split = frame.astype(object).where(frame.notna(), None).to_dict("split")
    elif isinstance(frame, dict) and frame.get("_class") == "DataFrame":
        split = json.loads(frame["_object"])
    else:
        return
    for index, values in zip(split["index"], split["data"], strict=True):
        cells = zip(split["columns"], values, strict=True)
        yield index, {column: value for column, value in cells if value is not None}
