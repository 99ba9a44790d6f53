"""Printing and saving the sweep of single faults."""

from pathlib import Path
from typing import NamedTuple, Self

from ...controller.planner.contingencies import Contingency
from ...grid.files.sheets import is_workbook, write_csv, write_workbook
from ...grid.words import counted
from .output import print_json, print_table, remark, say


class Row(NamedTuple):
    """One fault of the sweep, with the columns of its CSV."""

    fault: str
    cut_off_kw: float
    dark_kw: float
    operations: int
    limited_by: str
    why: str
    steps: str
    failure: str
    island_kw: float

    @classmethod
    def of(cls, case: Contingency) -> Self:
        largest_first = sorted(case.dark, key=lambda each: -each.load_kw)
        moves = [f"{step.action} {step.target}" for step in case.order.sequence]
        for change in reversed(case.order.groups):
            moves.insert(change.before_step - 1, str(change))
        return cls(
            case.fault,
            round(case.cut_off_kw, 3),
            round(case.dark_kw, 3),
            case.order.outcome.operations,
            ", ".join(dict.fromkeys(each.limited_by for each in largest_first)),
            largest_first[0].why if largest_first else "",
            "; ".join(moves),
            case.order.failure or "",
            round(sum(each.supplied_kw for each in case.order.outcome.islands), 3),
        )


def print_sweep(rows: list[Row], solve_s: float, as_json: bool) -> None:
    if failed := [row for row in rows if row.failure]:
        remark(f"The strategy failed on {counted(len(failed), 'fault')}. {failed[0].failure}")
    if as_json:
        print_json({"faults": [row._asdict() for row in rows], "solve_s": solve_s})
        return
    if short := sorted((row for row in rows if row.dark_kw), key=lambda row: -row.dark_kw):
        print_table(
            ["Fault", ">Cut off, kW", ">Dark, kW", ">Operations", "Limited by", "Why"],
            [
                (
                    row.fault,
                    f"{row.cut_off_kw:,.0f}",
                    f"{row.dark_kw:,.0f}",
                    str(row.operations),
                    row.limited_by,
                    row.why,
                )
                for row in short
            ],
        )
        say("")
    say(f"{len(rows) - len(short)} of {counted(len(rows), 'fault')} can be restored whole.", "bold")
    if harmless := sum(not (row.cut_off_kw or row.dark_kw) for row in rows):
        say(f"That counts {counted(harmless, 'fault')} by which no load is cut off.")
    if islanded := sum(bool(row.island_kw and not row.dark_kw) for row in rows):
        say(f"It counts {counted(islanded, 'fault')} after which some load is in an island.")


def write_sweep(rows: list[Row], path: Path) -> None:
    (write_workbook if is_workbook(path) else write_csv)(path, [Row._fields, *rows])
