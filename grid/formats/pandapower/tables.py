"""The tables of a pandapower net, from memory or from its JSON.

The JSON is unpacked here, as pandapower's own reader imports whatever modules a file names.
"""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

from ...errors import InputError
from ..draft import Draft

_KNOWN_BY_ID = ("bus", "line", "impedance", "trafo", "trafo3w", "switch")


class Row:
    """`cells` lacks those of the table's `columns` that are empty."""

    def __init__(self, draft: Draft, table: str, index: object, cells: Mapping[str, Any]) -> None:
        self._draft, self.table, self.index = draft, table, str(index)
        self.columns: Collection[str] = cells.keys()
        self.cells = {column: value for column, value in cells.items() if value is not None}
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

    def flag(self, column: str, default: bool = False) -> bool:
        if not isinstance(value := self.cells.get(column, default), int | float):
            raise self.error(f"{column} is {value!r}. Make it true or false.")
        return bool(value)

    def text(self, column: str) -> str:
        return str(self.cells.get(column, "")).strip()

    def reference(self, column: str) -> str:
        """The index of another table's row."""
        return f"{self.number(column):.0f}"

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)


class Net:
    """Rows go by their names if all in their table have one of their own."""

    def __init__(self, net: Mapping[str, Any], draft: Draft) -> None:
        self.tables: dict[str, list[Row]] = {}
        """Those that are not empty."""
        others = {}
        for name, value in net.items():
            if name.startswith(("res_", "_")) and name != "res_gen":
                continue
            try:
                if (split := unpacked(value)) is None:
                    others[name] = value
                elif rows := _rows(name, split, draft):
                    self.tables[name] = rows
            except (ValueError, KeyError, TypeError, RecursionError):
                raise draft.error(name, "the table is damaged. Save the net again.") from None
        self.settings = Row(draft, "net", "", others)
        """All that is no table."""
        options = others.get("user_pf_options")
        self.options = Row(
            draft, "user_pf_options", "", options if isinstance(options, dict) else {}
        )
        versions = map(self.settings.text, ("version", "format_version"))
        self.before_version_3 = any(re.match(r"[012]\.", version) for version in versions)

    def rows(self, table: str) -> list[Row]:
        return self.tables.get(table, [])


def unpacked(frame: Any) -> dict[str, list[Any]] | None:
    """A table's `columns`, `index` and `data`, or None if it is no table."""
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return frame.astype(object).where(frame.notna(), None).to_dict("split")
    if isinstance(frame, dict) and frame.get("_class") == "DataFrame":
        return dict(json.loads(frame["_object"]))
    return None


def _rows(table: str, split: dict[str, list[Any]], draft: Draft) -> list[Row]:
    columns = list(map(str, split["columns"]))
    rows = [
        Row(draft, table, index, dict(zip(columns, values, strict=True)))
        for index, values in zip(split["index"], split["data"], strict=True)
    ]
    names = [row.text("name") for row in rows]
    if all(name.isprintable() and name for name in names) and len(set(names)) == len(rows):
        for row, name in zip(rows, names, strict=True):
            row.id = name
    elif any(names) and table in _KNOWN_BY_ID:
        remark = f"Not every {table} has a name of its own, so each goes by its index"
        draft.assumed[remark] += [
            f"{x} is {row.id}" for row, x in zip(rows, names, strict=True) if x
        ]
    return rows
