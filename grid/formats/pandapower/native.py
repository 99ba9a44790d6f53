"""pandapower itself, as a second opinion on any state of the switches."""

import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...arrays import Mask
from ...errors import InputError, missing_extra
from ...files.documents import parse
from ...files.text import read_text
from ...forming import FormingSource
from ...network import Network
from ..native import Solution
from .columns import OPTION_DEFAULTS, OPTIONS
from .origins import BranchOrigin, Origins
from .reading import read_with_origins
from .tables import unpacked
from .writing import write_with_origins

_CHARACTERISTICS = ("trafo_characteristic_table", "shunt_characteristic_table")
_PLAIN_DTYPE = re.compile(r"(?i)(u?int|float)(32|64)|bool(ean)?")
_LOADS = ("load", "asymmetric_load")
_MOST_ITERATIONS = 30
_SETTLED_PU = 1e-7


class Pandapower:
    """Runs `runpp` on the net in a JSON file. Results follow the order of `network`."""

    name = "pandapower"

    def __init__(self, path: str | Path) -> None:
        path = Path(path)
        document = parse(path, read_text(path, []))
        network, origins = read_with_origins(path, document)
        with _refusals(str(path)):
            self._hold(_rebuilt(document["_object"]), network, origins)

    @classmethod
    def exported(cls, network: Network) -> Self:
        """The same for a balanced network of any format, as `to_pandapower` writes it."""
        _pandapower()
        tool, (net, origins) = cls.__new__(cls), write_with_origins(network)
        tool._hold(net, network, origins)
        return tool

    def _hold(self, net: Any, network: Network, origins: Origins) -> None:
        self._net, self.network = net, network
        self._buses = [origins.buses[bus.id] for bus in network.buses]
        self._branches = [origins.branches[branch.id] for branch in network.branches]

    def solve(
        self,
        closed: Mask,
        load_scale: float = 1.0,
        generators: bool = False,
        islands: Collection[int] = (),
    ) -> Solution | None:
        pp, net, circuit = _pandapower(), deepcopy(self._net), self.network.circuit
        with _refusals(self.network.name):
            for branch in np.flatnonzero(closed != circuit.normally_closed):
                _move(net, self._branches[branch], bool(closed[branch]))
            _set_powers(net, load_scale, generators)
            holding = {
                pp.create_ext_grid(net, int(self._buses[circuit.forming_bus[index]].row)): source
                for index, source in enumerate(circuit.forming)
                if index in islands
            }
            try:
                _solve_with_droop(net, holding)
            except pp.LoadflowNotConverged:
                return None
        v_pu = np.nan_to_num([_result(net, *bus) for bus in self._buses])
        i_a = np.array([_current_a(net, branch) for branch in self._branches])
        i_a[~(closed & circuit.touching(v_pu > 0)) & np.isnan(i_a)] = 0
        lost_mw = [net[f"res_{table}"].pl_mw for table in ("line", "trafo", "trafo3w", "impedance")]
        lost_mw.append(net.res_switch.p_from_mw + net.res_switch.p_to_mw)
        return Solution(v_pu, v_pu, i_a, 1e3 * float(sum(each.sum() for each in lost_mw)))


def _solve_with_droop(net: Any, holding: Mapping[int, FormingSource]) -> None:
    """`holding` has the forming source for which each of some `ext_grid`s stands."""
    held_pu = {row: source.v_pu for row, source in holding.items()}
    for _ in range(_MOST_ITERATIONS):
        net.ext_grid.loc[list(held_pu), "vm_pu"] = list(held_pu.values())
        _pandapower().runpp(net, numba=False, max_iteration=_MOST_ITERATIONS)
        given_kva, before_pu = 1e3 * (net.res_ext_grid.p_mw + 1j * net.res_ext_grid.q_mvar), held_pu
        held_pu = {row: source.terminal_pu(given_kva[row]) for row, source in holding.items()}
        if all(abs(held_pu[row] - before_pu[row]) < _SETTLED_PU for row in holding):
            return


def _pandapower() -> Any:
    try:
        import pandapower
    except ImportError:
        raise missing_extra("solving in pandapower", "pandapower") from None
    return pandapower


@contextmanager
def _refusals(place: str) -> Iterator[None]:
    """pandapower refuses a net with errors of many kinds, and warns of its own internals."""
    with warnings.catch_warnings(action="ignore"):
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{place}: pandapower cannot solve this net: {error!r}.") from None


def _rebuilt(saved: Mapping[str, Any]) -> Any:
    """From plain data alone, as pandapower's own reader imports whatever modules a file names."""
    pp = _pandapower()
    import pandas as pd

    net = pp.create_empty_network(add_stdtypes=False)
    for name, frame in saved.items():
        known = isinstance(net.get(name), pd.DataFrame) or name in _CHARACTERISTICS
        split = unpacked(frame) if known and not name.startswith(("res_", "_")) else None
        if split and split["data"] and "object" not in split["columns"]:
            axes = pd.Index(split["index"]), pd.Index(split["columns"])
            net[name] = table = pd.DataFrame(split["data"], *axes)
            for column, dtype in frame.get("dtype", {}).items():
                if column in table and _PLAIN_DTYPE.fullmatch(dtype):
                    with suppress(ValueError, TypeError):
                        table[column] = table[column].astype(dtype)
            # These characteristics are objects, and are left out like controllers.
            table.drop(columns="tap_dependent_impedance", errors="ignore", inplace=True)
    net.update({name: saved[name] for name in ("f_hz", "sn_mva", "version") if name in saved})
    net.format_version = saved.get("format_version", net.version)
    pp.convert_format(net, donot_open_newer=False)
    options = saved.get("user_pf_options") or {}
    physical = OPTIONS.used | OPTION_DEFAULTS.keys()
    net.user_pf_options = {name: options[name] for name in physical if name in options}
    return net


def _move(net: Any, branch: BranchOrigin, closed: bool) -> None:
    row = int(branch.row)
    if branch.switches:
        net.switch.loc[list(map(int, branch.switches)), "closed"] = closed
    elif branch.table == "switch":
        net.switch.loc[row, "closed"] = closed
    elif branch.winding and not closed:
        bus = net.trafo3w.at[row, f"{branch.winding}_bus"]
        _pandapower().create_switch(net, bus, row, "t3", closed=False)
    else:
        net[branch.table].loc[row, "in_service"] = closed


def _set_powers(net: Any, load_scale: float, generators: bool) -> None:
    """As in Relume, whatever takes power is a load, and whatever gives it a generator."""
    net.motor["scaling"] *= load_scale
    for rows in (net.ward, net.xward):
        factors = np.where(rows.ps_mw < 0, float(generators), load_scale)
        rows[["ps_mw", "qs_mvar"]] = rows[["ps_mw", "qs_mvar"]].mul(factors, axis=0)
    for table in (*_LOADS, "storage", "sgen", "asymmetric_sgen", "gen"):
        rows, sign = net[table], -1 if "gen" in table else 1
        taken_mw = sign * rows.filter(regex=r"^p(_[abc])?_mw$").sum(axis=1) * rows.scaling
        takes = taken_mw >= 0 if table in _LOADS else taken_mw > 0
        rows.loc[takes, "scaling"] *= load_scale
        if not generators:
            rows["in_service"] &= takes | rows.slack if table == "gen" else takes


def _result(net: Any, table: str, row: str, column: str) -> float:
    return float(net[f"res_{table}"].at[int(row), column])


def _current_a(net: Any, branch: BranchOrigin) -> float:
    """NaN in a switch without impedance, whose two buses pandapower takes for one."""
    return 1e3 * max(
        factor * _result(net, branch.table, branch.row, column)
        for column, factor in branch.currents.items()
    )
