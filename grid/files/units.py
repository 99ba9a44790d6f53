"""The unit in a column's name, and the ways that a row of units may spell it."""

import re
import unicodedata

_SPELLINGS = {
    "kw": "kW, kilowatt, kilowatts",
    "kvar": "kvar, kilovar",
    "kva": "kVA",
    "kv": "kV, kilovolt, kilovolts",
    "ohm_per_km": "ohm/km, ohms/km, ω/km",
    "ohm": "ohm, ohms, ω",
    "us": "μS, uS, microsiemens",
    "a": "A, amp, amps, ampere, amperes",
    "pu": "pu, per unit",
    "deg": "degrees, degree, deg, °",
    "km": "km",
    "per_year": "1/year, 1/yr, 1/y, 1/a, /year, /yr, /a, per year, year",
}
_NAMED = re.compile(rf"(?:^|_)({'|'.join(_SPELLINGS)})(?:_t\d+)?$")
_ELECTRICAL = re.compile(r"([kmgμu]|kilo|mega)?(wh?|watts?|var?h?|v|volts?|a|ohms?|ω|s)(/\w+)?|%")
_NO_UNIT = ("", "-", "\u2013", "\u2014", "n/a", "none", "unit", "units")


def is_unit(cell: str) -> bool:
    return bool(_ELECTRICAL.fullmatch(_bare(cell))) or any(
        _spells(cell, unit) for unit in _SPELLINGS
    )


def is_blank(cell: str) -> bool:
    """A dash, or the like, where a cell does not apply."""
    return _bare(cell) in _NO_UNIT


def kind_of(column: str) -> str:
    """`p_kw` without its unit: `p`."""
    return _NAMED.sub("", column)


def unit_wanted(column: str, cell: str) -> str | None:
    """The unit of a column of numbers, if `cell` gives another."""
    if not (named := _NAMED.search(column)):
        return "plain numbers" if _bare(cell) in ("%", "percent") else None
    # A cost per km may be in any currency.
    priced = column.startswith("cost") and _bare(cell).endswith("km")
    if priced or is_blank(cell) or _spells(cell, named[1]):
        return None
    return _SPELLINGS[named[1]].partition(",")[0]


def _spells(cell: str, unit: str) -> bool:
    return _bare(cell) in map(_bare, _SPELLINGS[unit].split(","))


def _bare(cell: str) -> str:
    return re.sub(r"^\W*in |[\s.,()\[\]]", "", unicodedata.normalize("NFKC", cell).lower())
