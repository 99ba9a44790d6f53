"""The values that a MATPOWER case assigns, worked out without running it.

It knows numbers, matrices, arithmetic, a few functions and indexing, which is what the cases use
to convert their units. Anything else is refused by name.
"""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...arrays import Reals
from ...errors import InputError

MAX_NESTING = 50
_MOST_CELLS = 20_000_000

_INDEX_NAMES = {
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE "
    "VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT "
    "QT MU_SF MU_ST ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX "
    "MU_QMIN PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "abs", "exp")}
_FUNCTIONS |= {"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}

_NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_NUMBER = r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PLAIN_ROW = rf"(?:[-+]?{_NUMBER}(?:[ \t,]++|(?=[;\n\]])))++(?=[;\n\]])"
_TEXT = r"'[^'\n]*'"
# A line's continuation becomes a vertical tab, which is a space but still counts as a line.
_COMMENT = re.compile(
    rf"({_TEXT})|^[ \t]*%\{{\s*?$(?s:.*?)(?:%\}}|\Z)|%.*|\.\.\..*\n", re.MULTILINE
)
_SPACE = r"[ \t\v]*+"


def _indices(function: str) -> dict[str, int]:
    numbers, number = {}, 0
    for name, _, given in (word.partition("=") for word in _INDEX_NAMES[function].split()):
        numbers[name] = number = int(given or number + 1)
    return numbers


def _without_comment(match: re.Match[str]) -> str:
    return match[1] or ("\v" if match[0].startswith(".") else "\n" * match[0].count("\n"))


class Workspace:
    """`values` are matrices, by names such as `mpc.bus`. Text and cell arrays are `skipped`."""

    def __init__(self, path: Path, text: str) -> None:
        self._path, self._text = path, _COMMENT.sub(_without_comment, text) + "\n"
        self._at = self._depth = 0
        self.values: dict[str, Reals] = {}
        self.skipped: list[str] = []
        with np.errstate(all="ignore"):
            while self._take(r"[\s;,]*+") is not None and self._at < len(self._text):
                if self._take(r"(?:end|endfunction|return)\b"):
                    break
                self._statement()

    def _statement(self) -> None:
        if self._take(r"function\b.*"):
            return
        if self._take(r"define_constants\b"):
            for function in _INDEX_NAMES:
                self.values |= {name: _scalar(n) for name, n in _indices(function).items()}
        elif listing := self._take(r"\[[\w\s,~]*\]\s*=\s*idx_(?:bus|brch|gen)\b"):
            *names, function = re.findall(r"[\w~]+", listing)
            self.values |= zip(names, map(_scalar, _indices(function).values()), strict=False)
        elif name := self._take(rf"(?!(?:if|for|while|switch)\b){_NAME}(?={_SPACE}[=(])"):
            self._assignment(name)
        else:
            raise self._error()
        self._expect(r"[;,\n]")

    def _assignment(self, name: str) -> None:
        if self._take(rf"={_SPACE}(?:{_TEXT}|\{{(?:{_TEXT}|[^}}'])*+\}})"):
            self.skipped.append(name)
        elif self._take("="):
            self.values[name] = self._sum().copy()
        elif name not in self.values:
            raise self._error(f"{name} is a function, or has no value yet")
        else:
            cells = self._cells(self.values[name])
            self._expect("=")
            value = self._sum()
            if value.size != 1 and value.shape != self.values[name][cells].shape:
                raise self._error("the two sides differ in size")
            self.values[name][cells] = value

    def _sum(self, listed: bool = False) -> Reals:
        """In a list, `1 -2` is two values, and `1 - 2` is one."""
        sign = r"(?<![ \t\v])[-+]|[-+](?=[ \t\v])" if listed else r"[-+]"
        return self._chain(sign, lambda: self._chain(r"\.?[*/]", self._signed))

    def _signed(self) -> Reals:
        signs = self._take(r"[-+]*") or ""
        return self._chain(r"\.?\^", self._exponent) * (-1) ** signs.count("-")

    def _exponent(self) -> Reals:
        return -self._atom() if self._take("-") else self._atom()

    def _chain(self, operators: str, operand: Callable[[], Reals]) -> Reals:
        left = operand()
        while operator := self._take(operators):
            right = operand()
            if operator[0] in ".+-":
                fits = left.shape == right.shape or 1 in (left.size, right.size)
            else:
                fits = {"*": min(left.size, right.size), "/": right.size}.get(operator, 2) == 1
            if not (fits or left.size == right.size == 1):
                raise self._error(f"{operator} between matrices is not supported")
            left = _OPERATORS[operator[-1]](left, right)
        return left

    def _atom(self) -> Reals:
        if number := self._take(_NUMBER):
            return _scalar(float(number))
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._error(f"it is nested deeper than the limit of {MAX_NESTING}")
        value = self._matrix() if self._take(r"\[") else self._named(self._take(_NAME))
        self._depth -= 1
        return value

    def _named(self, name: str | None) -> Reals:
        if name in self.values:
            value = self.values[name]
            return value[self._cells(value)] if self._text[self._at] == "(" else value
        if name in _CONSTANTS:
            return _scalar(_CONSTANTS[name])
        if name and name not in _FUNCTIONS:
            raise self._error(f"{name} is not known")
        self._expect(r"\(")
        value = self._sum()
        self._expect(r"\)")
        return _FUNCTIONS[name](value) if name else value

    def _matrix(self) -> Reals:
        rows: list[list[float]] = []
        while self._take(r"[\s;]*+") is not None and not self._take(r"\]"):
            plain = self._take(_PLAIN_ROW)
            rows.append(list(map(float, plain.replace(",", " ").split())) if plain else self._row())
            if len(rows[-1]) != len(rows[0]):
                raise self._error(
                    f"this row has {len(rows[-1])} values, and the first {len(rows[0])}"
                )
        return np.array(rows, ndmin=2)

    def _row(self) -> list[float]:
        row: list[float] = []
        while self._take(r"(?=[;\n\]])") is None:
            if (value := self._sum(listed=True)).size != 1:
                raise self._error("a matrix within a matrix is not supported")
            row.append(value.item())
            self._take(",")
        return row

    def _cells(self, matrix: Reals) -> tuple[np.ndarray, ...]:
        axes = []
        for size, opening in zip(matrix.shape, (r"\(", ","), strict=True):
            self._expect(opening)
            numbers = np.arange(1, size + 1) if self._take(":") else self._range(size)
            if not np.isin(numbers, np.arange(1, size + 1)).all():
                raise self._error("an index lies outside the matrix")
            axes.append(numbers.astype(int) - 1)
        self._expect(r"\)")
        if len(axes[0]) * len(axes[1]) > _MOST_CELLS:
            raise self._error(f"the limit is {_MOST_CELLS:,} values in a matrix")
        return np.ix_(*axes)

    def _range(self, size: int) -> Reals:
        self.values["end"] = _scalar(size)
        numbers = self._sum().ravel()
        if self._take(":"):
            bounds = np.append(numbers, self._sum())
            if len(bounds) != 2 or not (abs(bounds) <= size).all():
                raise self._error("an index lies outside the matrix")
            return np.arange(bounds[0], bounds[1] + 1)
        return numbers

    def _take(self, pattern: str) -> str | None:
        if match := re.compile(rf"{_SPACE}({pattern})").match(self._text, self._at):
            self._at = match.end()
        return match and match[1]

    def _expect(self, pattern: str) -> None:
        if self._take(pattern) is None:
            raise self._error()

    def _error(self, cause: str = "Relume does not understand this") -> InputError:
        before = self._text[: self._at]
        line = 1 + before.count("\n") + before.count("\v")
        code = self._text[before.rfind("\n") + 1 :].partition("\n")[0].strip()[:60]
        mend = "Mend it, or load the case in MATPOWER and write it out with savecase."
        return InputError(f"{self._path}, line {line}: {cause}: {code!r}. {mend}")


def _scalar(value: float) -> Reals:
    return np.full((1, 1), float(value))
