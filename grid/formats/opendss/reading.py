"""Reading an OpenDSS circuit, in the state that a snapshot solution leaves it in."""

from collections import defaultdict
from math import sqrt
from pathlib import Path
from typing import Any

from ...flow import power_flow
from ...network import Network
from ..draft import Columns, Draft, Switch
from . import branches, loads
from .elements import Element, elements_of
from .script import Interpreter, brief

_PROTECTION = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker", "swtcontrol": "none"}
_GENERATORS = ("generator", "pvsystem", "storage")
_LOW_VOLTAGE_KV = 1.0
_SAME_PU = 1e-3


def read_opendss(path: Path, notes: list[str]) -> Network:
    draft = Draft(path.stem, str(path))
    interpreter = Interpreter(draft, notes)
    try:
        interpreter.run(path)
        (reading := _Reading(interpreter.dss, draft)).read()
    except interpreter.failure as error:
        raise draft.error("", f"OpenDSS says: {brief(error)}") from None
    finally:
        interpreter.dss.Basic.ClearAll()
    return _compared(draft.network(), reading.solved_pu)


def _compared(network: Network, solved_pu: dict[tuple[str, int], float]) -> Network:
    """Whatever the importer has missed shows as a gap between the two solutions."""
    v_pu, rows = power_flow(network).phase_v_pu, network.circuit.bus_index
    gaps_pu = {
        bus: gap_pu
        for (bus, node), theirs_pu in solved_pu.items()
        if node <= 3 and not (gap_pu := abs(v_pu[rows[bus], node - 1] - theirs_pu)) < _SAME_PU
    }
    if not gaps_pu:
        return network
    bus = max(gaps_pu, key=gaps_pu.__getitem__)
    gap = f"Voltages to ground differ from OpenDSS's, by up to {gaps_pu[bus]:.4f} pu at bus {bus}."
    return network.model_copy(update={"approximated": (*network.approximated, gap)})


class _Reading:
    def __init__(self, dss: Any, draft: Draft) -> None:
        self._dss, self._draft = dss, draft
        if not dss.Basic.NumCircuits():
            raise draft.error("", "it defines no circuit. Give the master file.")
        if dss.Solution.ModeID().lower() != "snap":
            dss.Text.Command("set mode=snap")
        dss.Text.Command("set maxiterations=100 maxcontroliter=100")
        dss.Solution.Solve()
        if not dss.Solution.Converged():
            raise draft.error("", "OpenDSS does not converge on it. Mend that first.")
        self._elements = list(elements_of(dss))
        nodes = (name.rpartition(".") for name in dss.Circuit.AllNodeNames())
        self._solved_v = dict(
            zip(((bus, int(node)) for bus, _, node in nodes), dss.Circuit.AllBusVMag(), strict=True)
        )
        self._regulated: dict[str, Element] = {}
        self._protected: dict[str, str] = {}

    @property
    def solved_pu(self) -> dict[tuple[str, int], float]:
        """OpenDSS's own voltages, by bus and node."""
        buses = self._draft.buses
        return {
            (bus, node): volts * sqrt(3) / (1e3 * buses[bus]["kv"])
            for (bus, node), volts in self._solved_v.items()
            if bus in buses
        }

    def read(self) -> None:
        self._note_controls()
        elements = [each for each in self._elements if self._is_used(each)]
        kept = _within_reach(elements)
        self._add_buses(elements, kept)
        banks: dict[frozenset[str], list[list[branches.Piece]]] = defaultdict(list)
        for element in elements:
            if not kept.issuperset(element.buses) or (
                element.joins_buses and not branches.is_supported(element)
            ):
                self._lump(element, kept)
            elif piece := self._add(element):
                beside = banks[frozenset(piece.ends)]
                free = (
                    bank
                    for bank in beside
                    if not any(set(each.phases) & set(piece.phases) for each in bank)
                )
                if not (bank := next(free, [])):
                    beside.append(bank)
                bank.append(piece)
        for bank in (bank for beside in banks.values() for bank in beside):
            self._add_switches(branches.add_bank(self._draft, bank), bank)

    def _note_controls(self) -> None:
        for control in (each for each in self._elements if each.enabled):
            if control.kind == "regcontrol":
                target = control.setting(self._dss, "transformer")
                self._regulated[f"transformer.{target}"] = control
            elif control.kind in _PROTECTION:
                target = control.setting(self._dss, "switchedobj")
                if self._protected.get(target, "none") == "none":
                    self._protected[target] = _PROTECTION[control.kind]
                if control.kind != "swtcontrol":
                    self._draft.dropped["The curves and settings of protection"].append(
                        control.name
                    )

    def _is_used(self, element: Element) -> bool:
        equipment = ("vsource", "line", "transformer", "reactor", "capacitor", "load", *_GENERATORS)
        if element.kind == "line" or (element.kind == "transformer" and element.enabled):
            return True
        if not (element.enabled and (all(element.closed) or element.joins_buses)):
            self._draft.dropped["Disabled or open"].append(element.name)
        elif element.kind in equipment or (element.joins_buses and element.kind != "fault"):
            return True
        elif element.kind not in ("regcontrol", *_PROTECTION):
            self._draft.dropped["Not modelled"].append(element.name)
        return False

    def _add_buses(self, elements: list[Element], kept: set[str]) -> None:
        """Closing everything shows the voltage level of dark buses, and every impedance."""
        dss, solved = self._dss, {}
        for number, name in enumerate(dss.Circuit.AllBusNames()):
            dss.Circuit.SetActiveBusi(number)
            if dss.Bus.kVBase() and max(dss.Bus.puVmagAngle()[::2], default=0) > 0.3:
                solved[name] = dss.Bus.kVBase()
        for element in elements:
            if not (element.enabled and all(element.closed)):
                dss.Text.Command(f"enable {element.name}")
                for terminal in range(1, len(element.buses) + 1):
                    dss.Text.Command(f"close {element.name} {terminal}")
        if not solved:
            self._draft.assumed[
                "The voltage bases are those of the source and the transformers"
            ] = []
            dss.Settings.VoltageBases(sorted(_rated_kv(dss, elements)))
        dss.Text.Command("calcvoltagebases")
        dss.Solution.BuildYMatrix(2, True)
        for number, name in enumerate(dss.Circuit.AllBusNames()):
            dss.Circuit.SetActiveBusi(number)
            where = {"x": dss.Bus.X(), "y": dss.Bus.Y()} if dss.Bus.Coorddefined() else {}
            if name in kept:
                self._draft.add_bus(
                    name, round(sqrt(3) * solved.get(name, dss.Bus.kVBase()), 9), **where
                )

    def _add(self, element: Element) -> branches.Piece | None:
        dss, draft = self._dss, self._draft
        if element.kind == "vsource":
            return branches.source(dss, element, draft)
        if element.kind == "transformer":
            return branches.transformer(dss, element, draft, self._regulated.get(element.name))
        if element.joins_buses:
            return branches.line(dss, element, draft)
        if element.kind == "load":
            loads.add_load(dss, element, draft)
        elif element.kind in _GENERATORS:
            loads.add_as_solved(element, draft, generates=True)
            draft.approximated["Generators give what they gave in the solved circuit"].append(
                element.name
            )
        else:
            loads.add_shunt(dss, element, draft)
        return None

    def _lump(self, element: Element, kept: set[str]) -> None:
        """A service transformer that cannot be modelled becomes the load that it draws."""
        draft = self._draft
        if kept.isdisjoint(element.buses):
            draft.dropped["Beyond a service transformer, or connected to no source"].append(
                element.name
            )
            return
        if element.kind == "transformer" and kept.isdisjoint(element.buses[1:]):
            element.activate(self._dss)
            self._dss.Transformers.Wdg(2)
            if self._dss.Transformers.kV() < _LOW_VOLTAGE_KV:
                loads.add_as_solved(element, draft, generates=False)
                draft.approximated["Service transformers that stand as the load they draw"].append(
                    element.name
                )
                return
        cause = (
            "Relume cannot model this. A branch needs two ends, each phase joined to itself, "
            "no neutral conductor of its own, and no single winding between two phases."
        )
        raise draft.error(element.name, cause)

    def _add_switches(self, branch: Columns, bank: list[branches.Piece]) -> None:
        element, name = bank[0].element, branch["id"]
        protection = next(
            filter(None, (self._protected.get(each.element.name) for each in bank)), None
        )
        flagged = element.kind == "line" and element.setting(self._dss, "switch") in (
            "yes",
            "true",
        )
        closed = all(each.element.enabled and all(each.element.closed) for each in bank)
        branch.update(switch=bool(flagged or protection or not closed), closed=closed)
        branch["protection"] = protection or "none"
        across = branch["to"].removesuffix("_open")
        if flagged and closed and across != branch["to"] and across in self._draft.buses:
            # The IEEE test feeders show an open switch by ending it at a bus such as 300_OPEN.
            stub = self._draft.rows["impedance_matrices"]
            for row in (row for row in stub[-6:] if row["branch"] == name):
                row["branch"] = f"{name} lead"
            branch.update(id=f"{name} lead", switch=False)
            tie = {"switch": True, "closed": False, "phases": branch["phases"]}
            self._draft.add_branch(name, branch["to"], across, 0j, **tie)
            self._draft.assumed["A switch that ends at bus X_open is an open tie to bus X"].append(
                name
            )
        elif element.enabled and not flagged and sum(element.closed) == 1 < len(element.closed):
            end = "from" if element.buses[element.closed.index(False)] == branch["from"] else "to"
            branch.update(switch=False, closed=True)
            self._draft.fit_switches(branch, {end: Switch(f"{name} switch", closed=False)})


def _within_reach(elements: list[Element]) -> set[str]:
    """The buses that a source reaches through what can be modelled, open or not."""
    neighbours = defaultdict(list)
    for element in elements:
        if element.joins_buses and branches.is_supported(element):
            for bus in element.buses:
                neighbours[bus] += element.buses
    waiting = [each.buses[0] for each in elements if each.kind == "vsource"]
    reached = set(waiting)
    while waiting:
        fresh = set(neighbours[waiting.pop()]) - reached
        reached |= fresh
        waiting += fresh
    return reached


def _rated_kv(dss: Any, elements: list[Element]) -> set[float]:
    levels = set()
    for element in elements:
        to_line = sqrt(3) if element.phases == 1 else 1
        if element.kind == "vsource":
            dss.Vsources.Name(element.short_name)
            levels.add(dss.Vsources.BasekV() * to_line)
        for number in range(len(element.buses)) if element.kind == "transformer" else ():
            element.activate(dss)
            dss.Transformers.Wdg(number + 1)
            if all(abs(dss.Transformers.kV() * to_line / kv - 1) > 0.05 for kv in levels if kv):
                levels.add(dss.Transformers.kV() * to_line)
    return levels
