"""MATPOWER cases. Buses keep their numbers, and branches are numbered by row from 1."""

from math import fmod, sqrt
from pathlib import Path

import numpy as np

from ...arrays import Reals
from ...files.text import read_text
from ...network import Network
from ..draft import Classed, Draft
from ..pandapower.switches import SAME_LEVEL
from .matlab import Workspace

_PV, _REFERENCE, _ISOLATED = 2, 3, 4
_COLUMNS_USED = {"baseMVA": 1, "bus": 10, "gen": 8, "branch": 11}
_COLUMNS_KNOWN = {"bus": 17, "gen": 25, "branch": 21}
_FIELDS = Classed.of(
    "version baseMVA bus gen branch",
    "gencost dclinecost areas gentype genfuel reserves success et f iterations",
)


def read_matpower(path: Path, notes: list[str]) -> Network:
    workspace, draft = Workspace(path, read_text(path, notes)), Draft(path.stem, str(path))
    fields = {name.partition(".")[2]: value for name, value in workspace.values.items()}
    tables: dict[str, list[list[float]]] = {}
    matrices: dict[str, Reals] = {}
    for name, width in _COLUMNS_USED.items():
        matrix = fields.get(name, workspace.values.get(name))
        if name == "gen" and matrix is not None and not matrix.size:
            matrix = np.empty((0, width))
        if matrix is None or matrix.shape[1] < width:
            raise draft.error(
                f"mpc.{name}", f"it is missing, or has under {width} columns. Add it."
            )
        matrices[name] = matrix
        # Limits that are not used may well be infinite.
        limits = {"gen": [3, 4, 6], "branch": [6, 7]}.get(name, [])
        tables[name] = np.delete(matrix[:, :width], limits, axis=1).tolist()
        for row, column in np.argwhere(~(np.abs(tables[name]) < 1e15))[:1]:
            raise draft.error(
                f"mpc.{name}, row {row + 1}", f"{tables[name][row][column]} is no value."
            )
    given = [name for name, value in fields.items() if value.size]
    for name in [*given, *(name.partition(".")[2] for name in workspace.skipped)]:
        if name and _FIELDS.unused([name.partition(".")[0]]):
            draft.dropped["These fields are not used"].append(name)

    if not (base_mva := tables["baseMVA"][0][0]) > 0:
        raise draft.error("mpc.baseMVA", "it must be above 0.")
    sources = _sources(draft, tables["bus"], tables["gen"])
    kinds = _add_buses(draft, tables["bus"], sources)
    _add_generators(draft, tables["gen"], kinds)
    _add_branches(draft, tables["branch"], kinds, base_mva)
    draft.assumed["Every branch has a switch, and one that is out of service is an open tie"] = []
    _name_unused(draft, matrices, sources)
    return draft.network()


def _sources(draft: Draft, buses: list[list[float]], generators: list[list[float]]) -> set[str]:
    """The reference buses that have a generator in service."""
    references = [_id(number) for number, kind, *_ in buses if kind == _REFERENCE]
    if references and {_id(row[0]) for row in generators}.isdisjoint(references):
        draft.assumed["No reference bus has a generator, so each is a source"] += references
        return set(references)
    sources = {_id(number) for number, *_, status in generators if status > 0} & set(references)
    if idle := [bus for bus in references if bus not in sources]:
        if not sources:
            cause = f"reference bus {idle[0]} has no generator in service, so there is no source"
            raise draft.error("mpc.gen", f"{cause}. Give one the status 1.")
        draft.dropped["Without a generator in service, a reference bus is no source"] += idle
    return sources


def _add_buses(draft: Draft, rows: list[list[float]], sources: set[str]) -> dict[str, float]:
    """Returns the type of each."""
    kinds = {}
    for number, kind, p_mw, q_mvar, g_mw, b_mvar, _, v_pu, angle_deg, kv in rows:
        kinds[name := _id(number)] = kind
        if kind == _ISOLATED:
            draft.dropped["Isolated buses, and all that is on them"].append(name)
            continue
        if not kv:
            draft.assumed["A bus without a base voltage is at 1 kV"].append(name)
        source = {"kind": "source", "v_pu": v_pu, "angle_deg": fmod(angle_deg, 360)}
        draft.add_bus(name, kv or 1.0, **source if name in sources else {})
        draft.add_load(name, 1e3 * complex(p_mw, q_mvar), f"bus {name}")
        draft.add_to(name, shunt_kw=1e3 * g_mw, capacitor_kvar=1e3 * b_mvar)
    return kinds


def _add_generators(draft: Draft, rows: list[list[float]], kinds: dict[str, float]) -> None:
    for row, (number, p_mw, q_mvar, v_pu, status) in enumerate(rows, start=1):
        if (bus := _id(number)) not in kinds:
            raise draft.error(f"mpc.gen, row {row}", f"there is no bus {bus}.")
        if status <= 0 or kinds[bus] == _ISOLATED:
            draft.dropped["Generators that are out of service, by bus"].append(bus)
        elif kinds[bus] == _REFERENCE:
            draft.buses[bus]["v_pu"] = v_pu
        else:
            draft.add_generator(bus, 1e3 * complex(p_mw, q_mvar))
            if kinds[bus] == _PV:
                draft.approximated["Generators give a fixed output, and hold no voltage"].append(
                    bus
                )


def _add_branches(
    draft: Draft, rows: list[list[float]], kinds: dict[str, float], base_mva: float
) -> None:
    for row, (*ends, r_pu, x_pu, b_pu, rate_mva, tap, shift_deg, status) in enumerate(rows, 1):
        start, end = map(_id, ends)
        if absent := [bus for bus in (start, end) if bus not in kinds]:
            raise draft.error(f"mpc.branch, row {row}", f"there is no bus {min(absent)}.")
        if _ISOLATED in (kinds[start], kinds[end]):
            continue
        from_kv, to_kv = draft.buses[start]["kv"], draft.buses[end]["kv"]
        base_ohm = to_kv**2 / base_mva
        branch = draft.add_branch(
            str(row),
            start,
            end,
            complex(r_pu, x_pu) * base_ohm,
            b_us=1e6 * b_pu / max(base_ohm, 1e-30),
            ampacity_a=1e3 * rate_mva / (sqrt(3) * from_kv) or None,
            ratio=1 / (tap or 1),
            shift_deg=shift_deg,
            switch=True,
            closed=status > 0,
        )
        # A TAP of 0 stands for a line. Many cases give it to transformers too.
        low_kv, high_kv = sorted((from_kv, to_kv))
        if not tap and high_kv > SAME_LEVEL * low_kv:
            branch["switch"] = branch["closed"]
            if branch["closed"]:
                remark = "With a TAP of 0 between two voltage levels, and taken as transformers"
                draft.approximated[remark].append(f"branch {row}")
            else:
                remark = "With a TAP of 0 between two voltage levels, so never closed"
                draft.dropped[remark].append(f"branch {row}")


def _name_unused(draft: Draft, matrices: dict[str, Reals], sources: set[str]) -> None:
    """Limits that could bind, and columns that MATPOWER does not know."""
    bus, gen, branch = (matrices[name] for name in _COLUMNS_KNOWN)

    def column(matrix: Reals, number: int) -> Reals:
        """Counted from 1, as in MATPOWER's manual."""
        return matrix[:, number - 1] if number <= matrix.shape[1] else np.full(len(matrix), np.nan)

    floating = np.array([_id(number) not in sources for number in bus[:, 0]]) & (
        bus[:, 1] != _ISOLATED
    )
    supplying = np.array([_id(number) in sources for number in gen[:, 0]], bool) & (gen[:, 7] > 0)
    # No source is asked for twice the whole load.
    most_mw, most_mvar = 2 * abs(bus[:, 2:4]).sum(axis=0)
    rate_a, rate_b, rate_c, least_deg, most_deg = (column(branch, n) for n in (6, 7, 8, 12, 13))
    binding = {
        # The customary band of 10 % is no narrower than Relume's own.
        "bus": {
            "VMAX": floating & (column(bus, 12) > 0) & (column(bus, 12) < 1.1),
            "VMIN": floating & (column(bus, 13) > 0.9),
        },
        "gen": {
            "QMAX": supplying & (column(gen, 4) < most_mvar),
            "QMIN": supplying & (column(gen, 5) > -most_mvar),
            "PMAX": supplying & (column(gen, 9) < most_mw),
            "PMIN": supplying & (column(gen, 10) > 0),
        },
        "branch": {
            "RATE_B": (rate_b > 0) & (rate_b < np.inf) & (rate_b != rate_a),
            "RATE_C": (rate_c > 0) & (rate_c < np.inf) & (rate_c != rate_a),
            "ANGMIN": (least_deg != 0) & (least_deg > -360),
            "ANGMAX": (most_deg != 0) & (most_deg < 360),
        },
    }
    for table, known in _COLUMNS_KNOWN.items():
        matrix, masks = matrices[table], binding[table]
        for number in range(known + 1, matrix.shape[1] + 1):
            masks[f"column {number}"] = np.nan_to_num(column(matrix, number)) != 0
        for name, mask in masks.items():
            for row in np.flatnonzero(mask):
                draft.leave_unused(
                    f"{table} {_id(bus[row, 0]) if table == 'bus' else row + 1}", [name]
                )


def _id(number: float) -> str:
    return f"{number:.15g}"
