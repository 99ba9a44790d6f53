"""Numbers as people write them, with either decimal mark."""

import re
from contextlib import suppress

from .sheets import Number

_SPACERS = str.maketrans({"−": "-"} | dict.fromkeys("\xa0\u202f\u2009'\u2019", " "))
_NUMBER = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group} ]\d{{3}})+)(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


def decimal_marks(cell: str) -> set[str]:
    """Those under which `cell` is a number."""
    text = cell.translate(_SPACERS)
    return {mark for mark, number in _NUMBER.items() if number.fullmatch(text)}


def with_point(cell: str, mark: str) -> str:
    """As Python writes it, if `mark` is its decimal mark."""
    group = "." if mark == "," else ","
    text = cell.translate(_SPACERS).replace(group, "").replace(" ", "").replace(",", ".")
    if "e" in text.lower():
        with suppress(ValueError):
            return repr(float(text))
    return text


def value_of(cell: str, mark: str) -> float | None:
    with suppress(ValueError):
        if isinstance(cell, Number):
            return float(cell)
        if mark in decimal_marks(cell):
            return float(with_point(cell, mark))
    return None
