"""Tap changers and stepped shunts, as pandapower's `runpp` reads them."""

from cmath import rect
from collections import defaultdict
from math import asin, radians

from ..draft import Draft
from .tables import Net, Row

Factors = dict[str, complex]
"""By winding: what its rated voltage is multiplied by."""


class Taps:
    """Works out ratios, impedances and shunts at the net's present tap positions."""

    def __init__(self, net: Net, draft: Draft) -> None:
        self._net, self._draft = net, draft
        self._users: dict[tuple[str, str], set[float]] = defaultdict(set)
        """By kind of transformer and characteristic: the positions that were looked up."""

    def factors(self, row: Row) -> Factors:
        factors: Factors = defaultdict(lambda: 1 + 0j)
        for tap in ("tap", "tap2") if row.table == "trafo" else ("tap",):
            if tap == "tap" and row.flag("tap_dependency_table"):
                factor = self._from_table(row)
            else:
                factor = self._from_steps(row, tap)
            if abs(factor) < 1e-9:
                raise row.error(f"its tap leaves a winding without turns. Check {tap}_pos.")
            factors[row.text(f"{tap}_side")] *= factor
        return factors

    def impedances(self, row: Row) -> Row:
        """The row that holds a transformer's short-circuit voltages."""
        return self._entry(row, "trafo", "tap_pos") if row.flag("tap_dependency_table") else row

    def shunt_mva(self, row: Row) -> complex:
        """What it takes at its rated voltage."""
        steps = row.number("step", 1)
        if row.flag("step_dependency_table"):
            row, steps = self._entry(row, "shunt", "step"), 1
        return steps * complex(row.number("p_mw", 0), row.number("q_mvar"))

    def _from_table(self, row: Row) -> complex:
        entry = self._entry(row, "trafo", "tap_pos")
        positions = self._users[row.table, entry.reference("id_characteristic")]
        positions.add(entry.number("step"))
        if len(positions) > 1:
            remark = "Each keeps its own tap, though runpp gives one to all that share a table"
            self._draft.approximated[remark].append(row.id)
        return rect(entry.positive("voltage_ratio"), radians(entry.number("angle_deg", 0)))

    def _from_steps(self, row: Row, tap: str) -> complex:
        steps = row.number(f"{tap}_pos", 0) - row.number(f"{tap}_neutral", 0)
        if not (steps and f"{tap}_pos" in row.cells):
            return 1
        rise, degree = row.number(f"{tap}_step_percent", 0) / 100, f"{tap}_step_degree"
        angle, kind = radians(row.number(degree, 0)), self._changer_type(row, tap)
        needed = {
            f"{tap}_changer_type": kind in ("Ratio", "Symmetrical", "Ideal"),
            f"{tap}_neutral": f"{tap}_neutral" in row.cells,
            f"{tap}_side": f"{row.text(f'{tap}_side')}_bus" in row.cells,
            degree: degree in row.cells or not row.flag("tap_at_star_point"),
        }
        if lacking := [column for column, given in needed.items() if not given]:
            remark = f"As in runpp, {tap}_pos does nothing without a valid {lacking[0]}"
            self._draft.dropped[remark].append(row.id)
            return 1
        if kind != "Ideal":
            return 1 + rect(steps * rise, angle)
        if rise and angle:
            raise row.error(f"an ideal tap has {tap}_step_percent or {degree}. Clear one.")
        return rect(1, steps * angle or 2 * asin(max(-1, min(steps * rise / 2, 1))))

    def _changer_type(self, row: Row, tap: str) -> str:
        shifter = f"{tap}_phase_shifter"
        if self._net.before_version_3:
            # pandapower's conversion goes by the steps alone.
            if not row.number(f"{tap}_step_percent", 0):
                return "Ideal"
            if row.flag(shifter):
                self._draft.leave_unused(row.id, [shifter])
            return "Ratio"
        if shifter in row.columns and f"{tap}_changer_type" not in row.columns:
            return "Ideal" if row.flag(shifter) else "Ratio"
        return row.text(f"{tap}_changer_type")

    def _entry(self, row: Row, kind: str, position: str) -> Row:
        table, number = f"{kind}_characteristic_table", row.number("id_characteristic_table")
        key = number, row.number(position)
        for entry in reversed(self._net.rows(table)):
            if (entry.cells.get("id_characteristic"), entry.cells.get("step")) == key:
                return entry
        raise row.error(f"{table} has no step {key[1]:g} for characteristic {number:g}. Add it.")
