"""MATPOWER cases. Buses keep their numbers, and branches are numbered by row from 1."""

from math import sqrt
from pathlib import Path

import numpy as np

from ..network import Network
from ..text import read_text
from .draft import Draft
from .matlab import Workspace

_PV, _REFERENCE, _ISOLATED = 2, 3, 4
_COLUMNS_USED = {"baseMVA": 1, "bus": 10, "gen": 8, "branch": 11}


def read_matpower(path: Path, notes: list[str]) -> Network:
    workspace, draft = Workspace(path, read_text(path, notes)), Draft(path.stem, str(path))
    fields = {name.partition(".")[2]: value for name, value in workspace.values.items()}
    tables: dict[str, list[list[float]]] = {}
    for name, width in _COLUMNS_USED.items():
        matrix = fields.get(name, workspace.values.get(name))
        if matrix is None or matrix.shape[1] < width:
            raise draft.error(
                f"mpc.{name}", f"it is missing, or has under {width} columns. Add it."
            )
        # A generator's limits, which are not used, may well be infinite.
        tables[name] = np.delete(matrix[:, :width], [3, 4, 6] * (name == "gen"), axis=1).tolist()
        for row, column in np.argwhere(~(np.abs(tables[name]) < 1e15))[:1]:
            raise draft.error(
                f"mpc.{name}, row {row + 1}", f"{tables[name][row][column]} is no value."
            )
    for name in [*fields, *(name.partition(".")[2] for name in workspace.skipped)]:
        if name and name not in (*_COLUMNS_USED, "version"):
            draft.dropped["These fields are not used"].append(name)

    if not (base_mva := tables["baseMVA"][0][0]) > 0:
        raise draft.error("mpc.baseMVA", "it must be above 0.")
    kinds = _add_buses(draft, tables["bus"])
    _add_generators(draft, tables["gen"], kinds)
    _add_branches(draft, tables["branch"], kinds, base_mva)
    draft.assumed["Every branch has a switch, and one that is out of service is an open tie"] = []
    return draft.network()


def _add_buses(draft: Draft, rows: list[list[float]]) -> dict[str, float]:
    """Returns the type of each."""
    kinds = {}
    for number, kind, p_mw, q_mvar, g_mw, b_mvar, _, v_pu, _, kv in rows:
        kinds[name := _id(number)] = kind
        if kind == _ISOLATED:
            draft.dropped["Isolated buses, and all that is on them"].append(name)
            continue
        if not kv:
            draft.assumed["A bus without a base voltage is at 1 kV"].append(name)
        draft.add_bus(
            name, kv or 1.0, **{"kind": "source", "v_pu": v_pu} if kind == _REFERENCE else {}
        )
        draft.add_to(name, p_kw=1e3 * p_mw, q_kvar=1e3 * q_mvar)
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
    for row, (*ends, r_pu, x_pu, b_pu, rate_mva, _, _, tap, shift_deg, status) in enumerate(
        rows, 1
    ):
        start, end = map(_id, ends)
        if absent := [bus for bus in (start, end) if bus not in kinds]:
            raise draft.error(f"mpc.branch, row {row}", f"there is no bus {min(absent)}.")
        if _ISOLATED in (kinds[start], kinds[end]):
            continue
        from_kv, to_kv = draft.buses[start]["kv"], draft.buses[end]["kv"]
        base_ohm = to_kv**2 / base_mva
        draft.add_branch(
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


def _id(number: float) -> str:
    return f"{number:.15g}"
