"""Telling a row of totals from a row of data."""

import re
from collections.abc import Collection, Mapping, Sequence
from math import isclose

from ..errors import folded
from .numerals import value_of
from .units import is_blank

Cells = Mapping[str, str]

_LABEL = re.compile(
    r"\W*(grand |sub-? ?)?(tota(ls?|le|al|is|les|ux)|sum(s|me|ma|a)?|somm?[ae]|gesamt\w*"
    r"|[\u03a3∑]|average|mean|m(ax|in)(imum)?|peak)(\W.*)?|.*\Wtotals?\W*",
    re.IGNORECASE,
)
# Totals are often shown rounded.
_ROUNDING = 0.005


class Totals:
    """`keys` are the columns of text that no row of data lacks.

    `names` are what other tables call this table's rows, if that is known.
    """

    def __init__(
        self, keys: Sequence[str], numeric: Sequence[str], names: Collection[str] | None
    ) -> None:
        self._keys, self._numeric, self._names = keys, numeric, names

    def holds(self, rows: Sequence[Cells], number: int, cells: Sequence[str]) -> bool:
        """Whether that one of `rows` is of totals. Its `cells` include the unknown columns'."""
        row, last = rows[number], number == len(rows) - 1
        name = row.get(self._keys[0], "")
        if not (last or _LABEL.fullmatch(name) or len(name) < 2):
            return False
        given = [row[key] for key in self._keys if not is_blank(row.get(key, ""))]
        complete = len(given) == len(self._keys)
        if self._names is None and complete:
            return False
        if self._is_real(name):
            # Beside a bus called Total, only the row that lacks its keys is of totals.
            twins = (each for each in rows if each is not row and each.get(self._keys[0]) == name)
            return not complete and bool(_LABEL.fullmatch(name)) and any(twins)
        if all(map(_LABEL.fullmatch, given)):
            return any(map(_LABEL.fullmatch, cells)) or (last and any(self._sums(rows)))
        if _LABEL.fullmatch(name):
            return last and self._names is not None and any(self._sums(rows))
        # A label in another language.
        return last and len(given) == 1 and not complete and self._all_sums(rows)

    def in_doubt(self, rows: Sequence[Cells]) -> bool:
        """Whether the last row is of totals by its look, and of something real by its name."""
        only_a_name = len(self._keys) == 1 and len(rows) > 2
        labelled = only_a_name and _LABEL.fullmatch(rows[-1].get(self._keys[0], ""))
        return bool(labelled) and self._all_sums(rows)

    def _is_real(self, name: str) -> bool:
        return bool(name) and folded(name) in (self._names or ())

    def _all_sums(self, rows: Sequence[Cells]) -> bool:
        return len(rows) > 2 and bool(sums := self._sums(rows)) and all(sums)

    def _sums(self, rows: Sequence[Cells]) -> list[bool]:
        """For each number of the last row but 0: whether it is the sum of those above it."""
        *above, last = rows

        def adds_up(column: str, mark: str) -> bool:
            total = sum(value_of(row.get(column, ""), mark) or 0 for row in above)
            return isclose(value_of(last[column], mark) or float("nan"), total, rel_tol=_ROUNDING)

        return [
            any(adds_up(column, mark) for mark in ".,")
            for column in self._numeric
            if any(value_of(last.get(column, ""), mark) for mark in ".,")
        ]
