"""Reading a pandapower net."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import acos, fmod, tan
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...network import Network
from ..draft import Draft
from . import branches, forming, short_circuit
from .columns import name_unused
from .origins import BusOrigin, Origins
from .switches import Switchgear
from .tables import Net, Row
from .taps import Taps

_GENERATION = ("generator_kw", "generator_kvar")


def is_pandapower(text: str) -> bool:
    return bool(re.search(r'"_class"\s*:\s*"pandapowerNet"', text))


def read_pandapower(path: Path, document: dict[str, Any]) -> Network:
    return read_with_origins(path, document)[0]


def read_with_origins(path: Path, document: dict[str, Any]) -> tuple[Network, Origins]:
    if not isinstance(net := document.get("_object"), dict):
        raise InputError(f"{path}: this is not how pandapower 2 or 3 saves a net. Save it again.")
    reading = _Reading(net, Draft(path.stem, str(path)))
    return reading.network(), reading.origins


def from_pandapower(net: Any) -> Network:
    if not (isinstance(net, Mapping) and "bus" in net):
        raise InputError(f"a {type(net).__name__} is no network. Give a path or a pandapower net.")
    return _Reading(net, Draft(str(net.get("name") or "pandapower"), "pandapower net")).network()


class _Reading:
    """One pass over a net's tables, which fills a draft."""

    def __init__(self, net: Mapping[str, Any], draft: Draft) -> None:
        self._draft, self._net = draft, Net(net, draft)
        self._taps = Taps(self._net, draft)
        self.origins = Origins({}, {})
        self._bus_ids: dict[str, str | None] = {}
        """By index; None for those out of service."""

    def network(self) -> Network:
        self._add_buses()
        self._add_sources()
        self._add_loads()
        self._add_generators()
        self._add_shunts()
        self._follow_voltage()
        self._add_branches()
        name_unused(self._net, self._draft)
        return self._draft.network()

    def _add_buses(self) -> None:
        places = {row.index: row.cells for row in self._net.rows("bus_geodata")}
        for row in self._net.rows("bus"):
            self._bus_ids[row.index] = row.id if row.in_service else None
            if not row.in_service:
                self._draft.dropped["Buses out of service, and all that is on them"].append(row.id)
                continue
            x, y = (places.get(row.index, {}).get(axis) for axis in "xy")
            with suppress(ValueError, KeyError, TypeError, RecursionError):
                x, y = map(float, json.loads(row.text("geo"))["coordinates"][:2])
            known = isinstance(x, int | float) and abs(x) < 1e12
            self._draft.add_bus(row.id, row.positive("vn_kv"), **{"x": x, "y": y} if known else {})
            self.origins.buses[row.id] = BusOrigin("bus", row.index)

    def _bus(self, row: Row, column: str) -> str | None:
        if (index := row.reference(column)) not in self._bus_ids:
            raise row.error(f"there is no bus {index}. Mend its {column}.")
        return self._bus_ids[index]

    def _each(self, table: str) -> Iterator[tuple[Row, str]]:
        """The rows that are in service, and their buses."""
        for row in self._net.rows(table):
            if not row.in_service:
                self._draft.dropped["Out of service"].append(row.id)
            elif bus := self._bus(row, "bus"):
                yield row, bus

    def _add_sources(self) -> None:
        for row, bus in self._each("ext_grid"):
            self._make_source(row, bus, row.number("va_degree", 0))
            if strength := short_circuit.of_source(row):
                strength["sc_mva"] += self._draft.buses[bus].get("sc_mva", 0)
                self._draft.buses[bus].update(strength)

    def _make_source(self, row: Row, bus: str, angle_deg: float) -> None:
        held = {"v_pu": row.number("vm_pu"), "angle_deg": fmod(angle_deg, 360)}
        if any(self._draft.buses[bus].get(key, value) != value for key, value in held.items()):
            raise row.error(f"another source holds bus {bus} at another voltage. Make them alike.")
        self._draft.buses[bus].update(held, kind="source")

    def _add_loads(self) -> None:
        draft = self._draft
        for table in ("load", "asymmetric_load", "ward", "xward"):
            for row, bus in self._each(table):
                draft.add_load(bus, self._power_kva(row), row.id)
                if table.endswith("ward"):
                    shunt_mva = row.number("pz_mw"), -row.number("qz_mvar")
                    draft.add_to(
                        bus, shunt_kw=1e3 * shunt_mva[0], capacitor_kvar=1e3 * shunt_mva[1]
                    )
                if table == "xward":
                    draft.approximated["Extended wards hold no voltage"].append(row.id)
        for row, bus in self._each("motor"):
            share = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
            p_kw = 1e3 * row.number("pn_mech_mw") * share * row.number("scaling", 1)
            draft.add_to(bus, p_kw=p_kw, q_kvar=p_kw * tan(acos(min(row.positive("cos_phi"), 1))))

    def _follow_voltage(self) -> None:
        """`runpp` gives all the power at a bus the plain mean of its loads' shares."""
        draft, loads = self._draft, defaultdict(list)
        if not self._net.options.flag("voltage_depend_loads", True):
            return
        for row in self._net.rows("load"):
            if row.in_service and (bus := self._bus(row, "bus")):
                loads[bus].append(_shares(row))
        following = set()
        for bus, shares in loads.items():
            mean = [sum(each) / len(shares) for each in zip(*shares, strict=True)]
            if not any(mean[1:]):
                continue
            following.add(bus)
            kinds = ["load"] + ["generator"] * any(map(draft.buses[bus].get, _GENERATION))
            draft.rows["loads"] += [
                {"bus": bus, "kind": kind, "p_kw": share.real, "q_kvar": share.imag}
                | {"p_exponent": exponent, "q_exponent": exponent}
                for kind in kinds
                for exponent, share in enumerate(mean)
            ]
            if len(kinds) > 1 or len(set(map(tuple, shares))) > 1:
                remark = "As in runpp, all at a bus follows the voltage by its loads' mean shares"
                draft.assumed[remark].append(bus)
        for row in self._net.rows("switch"):
            if row.text("et") == "b" and not row.number("z_ohm", 0):
                ends = {self._bus(row, "bus"), self._bus(row, "element")}
                if ends & following:
                    remark = (
                        "Loads keep their own shares, which runpp spreads across these switches"
                    )
                    draft.approximated[remark].append(row.id)

    def _add_generators(self) -> None:
        draft = self._draft
        sunny = defaultdict(set)
        for table, sign in (("sgen", 1), ("asymmetric_sgen", 1), ("storage", -1)):
            for row, bus in self._each(table):
                solar = row.text("type").lower().startswith(("pv", "solar"))
                kva = sign * self._power_kva(row)
                if forming.can_form(row):
                    forming.add_forming_source(row, bus, kva, draft)
                    kva *= kva.real > 0
                draft.add_generator(bus, kva, solar)
                if table == "sgen" and kva.real >= 0 and (infeed := short_circuit.fault_kva(row)):
                    draft.note_infeed(bus, kva, infeed)
                if solar and kva.real > 0:
                    sunny[bus].add(row.id)
        solved = {row.index: row.number("q_mvar", 0) for row in self._net.rows("res_gen")}
        for row, bus in self._each("gen"):
            if row.flag("slack"):
                self._make_source(row, bus, draft.buses[bus].get("angle_deg", 0))
                continue
            p_mw = row.number("p_mw") * row.number("scaling", 1)
            draft.add_generator(bus, kva := 1e3 * complex(p_mw, solved.get(row.index, 0)))
            if forming.can_form(row):
                forming.add_forming_source(row, bus, kva, draft)
            if kva.real >= 0 and (infeed := short_circuit.fault_kva(row)):
                draft.note_infeed(bus, kva, infeed)
            remark = "Generators keep the reactive power of the last result, and hold no voltage"
            draft.approximated[remark].append(row.id)
        for bus, names in sunny.items():
            if draft.buses[bus].get("generator") == "steady":
                remark = "Beside another kind of generator, these do not follow the sun"
                draft.approximated[remark] += sorted(names)

    def _power_kva(self, row: Row) -> complex:
        if row.table.endswith("ward"):
            return 1e3 * complex(row.number("ps_mw"), row.number("qs_mvar", 0))
        parts = [""]
        if row.table.startswith("asymmetric"):
            parts = ["_a", "_b", "_c"]
            self._draft.approximated["Spread evenly over the phases"].append(row.id)
        mva = sum(complex(row.number(f"p{at}_mw"), row.number(f"q{at}_mvar", 0)) for at in parts)
        return 1e3 * mva * row.number("scaling", 1)

    def _add_shunts(self) -> None:
        for row, bus in self._each("shunt"):
            kv = self._draft.buses[bus]["kv"]
            kva = 1e3 * self._taps.shunt_mva(row) * (kv / row.positive("vn_kv", kv)) ** 2
            self._draft.add_to(bus, shunt_kw=kva.real, capacitor_kvar=-kva.imag)

    def _add_branches(self) -> None:
        draft, taps, options = self._draft, self._taps, self._net.options
        gear = Switchgear(draft, self._net, self._bus, self.origins)

        def joined(table: str, *sides: str) -> Iterator[tuple[Row, list[str], list[float]]]:
            for row in self._net.rows(table):
                if buses := self._ends(row, sides):
                    yield row, buses, [draft.buses[bus]["kv"] for bus in buses]
                else:
                    gear.discard(row)

        for row, ends, kv in joined("line", "from", "to"):
            gear.add(row, row.id, ends, branches.line(row, kv[0], kv[1], self._net))
        for row, ends, kv in joined("impedance", "from", "to"):
            gear.add(row, row.id, ends, branches.impedance(row, kv[1], draft))
        for row, ends, kv in joined("trafo", "hv", "lv"):
            tapped = taps.impedances(row), taps.factors(row)
            gear.add(row, row.id, ends, branches.transformer(row, *tapped, kv, options, draft))
        for row, buses, kv in joined("trafo3w", *branches.WINDINGS):
            draft.add_bus(star := f"{row.id} star", kv[0])
            self.origins.buses[star] = BusOrigin(row.table, row.index, "vm_internal_pu")
            legs = branches.star_legs(row, kv, taps, options, draft)
            for side, leg, bus in zip(branches.WINDINGS, legs, buses, strict=True):
                gear.add(row, f"{row.id} {side}", [bus, star] if side == "hv" else [star, bus], leg)
        gear.finish()

    def _ends(self, row: Row, sides: tuple[str, ...]) -> list[str]:
        """The buses of a branch, or none if buses out of service take it with them."""
        buses = {side: self._bus(row, f"{side}_bus") for side in sides}
        lost = [side for side, bus in buses.items() if not bus]
        if len(lost) == 1 and row.table in ("line", "trafo3w") and row.in_service:
            # A line stays charged, and two windings of three go on working.
            side, index = lost[0], row.reference(f"{lost[0]}_bus")
            bus = next(each for each in self._net.rows("bus") if each.index == index)
            self._draft.add_bus(loose := f"{row.id} loose end", bus.positive("vn_kv"))
            self.origins.buses[loose] = BusOrigin(row.table, row.index, f"vm_{side}_pu")
            self._draft.assumed["A branch to a bus out of service ends loose"].append(row.id)
            buses[side] = loose
        ends = [bus for bus in buses.values() if bus]
        return ends if len(ends) == len(sides) else []


def _shares(row: Row) -> list[complex]:
    """The constant-power, constant-current and constant-impedance parts of a load's P and Q."""
    parts = []
    for letter in "iz":
        both = row.number(f"const_{letter}_percent", 0)
        p, q = (row.number(f"const_{letter}_{axis}_percent", both) / 100 for axis in "pq")
        parts.append(complex(p, q))
    return [1 + 1j - sum(parts), *parts]
