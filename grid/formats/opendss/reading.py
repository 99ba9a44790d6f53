"""Reading an OpenDSS circuit, in the state that a snapshot solution leaves it in."""

from math import sqrt
from pathlib import Path

from ...flow.solving import power_flow
from ...network import Network
from ..draft import Columns, Draft
from ..routes import Untangled
from . import branches, buses, forming, loads, loops, properties, regulators, services, transformers
from .elements import GENERATORS, Element, elements_of, given_to, solved_volts
from .exposure import route_of
from .script import solved_circuit
from .switchgear import Switchgear

_EQUIPMENT = ("vsource", "line", "transformer", "reactor", "capacitor", "load", *GENERATORS)
_LIBRARIES = ("linecode", "linegeometry", "linespacing", "wiredata", "cndata", "tsdata", "xfmrcode")
_CONTROLS_OFF = -1
_SAME_PU = 1e-3


def read_opendss(path: Path, notes: list[str]) -> Network:
    return Reading(path, notes).network


class Reading:
    """`network`, and how its parts map onto the circuit's."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self._draft = draft = Draft(path.stem, str(path))
        with solved_circuit(path, draft, notes) as dss:
            self._dss, self._volts = dss, solved_volts(dss)
            self.elements = list(elements_of(dss))
            self.switchgear = Switchgear(dss, draft, self.elements)
            self._read()
        self.untangled: Untangled = draft.untangled()
        self.network = self._compared(self.untangled.network)

    def row_of(self, bus: str, node: int) -> int | None:
        """Of the bus that holds this node, if it is a phase and is kept."""
        if not 1 <= node <= 3:
            return None
        home = self.untangled.homes.get((bus, "abc"[node - 1]), bus)
        return self.untangled.network.circuit.bus_index.get(home)

    def _read(self) -> None:
        dss, draft = self._dss, self._draft
        self._library = {
            name: given for kind in _LIBRARIES for name, given in given_to(dss, kind).items()
        }
        self._controls = self._regulator_controls()
        equipment = [each for each in self.elements if self._is_equipment(each)]
        services.face_the_grid(dss, equipment)
        regulators.face_the_common_phase(equipment)
        self._reactors = [
            each for each in equipment if each.kind == "reactor" and not each.joins_buses
        ]
        kept = buses.within_reach(dss, equipment)
        formers = forming.forming_units(dss, self.elements, draft)
        formers = [each for each in formers if each in equipment and each.buses[0] in kept]
        self._note_properties(formers)
        buses.add_buses(dss, draft, equipment, kept)
        modelled = [each for each in equipment if kept.issuperset(each.buses)]
        for element in loops.open_points(modelled, self.switchgear.is_fixed):
            equipment.remove(element)
            remark = "Left out, as the lightest part of a small loop that has no switch"
            draft.approximated[remark].append(element.name)

        lumped, beyond = [], []
        for element in equipment:
            if kept.isdisjoint(element.buses):
                beyond.append(element)
                remark = "Beyond a service transformer, or connected to no source"
                draft.dropped[remark].append(element.name)
            elif services.is_service(dss, element, kept):
                lumped.append(element)
            elif element.joins_buses or element.kind == "vsource":
                self.switchgear.fit(self._add_branch(element), element)
            elif element.kind in ("reactor", "capacitor"):
                loads.add_shunt(dss, element, draft)
            elif element.kind == "load" and not element.generates:
                loads.add_load(dss, element, draft)
            elif element.kind in ("load", *GENERATORS):
                self._add_generator(element, can_form=element in formers)
            else:
                draft.dropped["Both ends are on one bus"].append(element.name)
        services.add_services(dss, draft, lumped, beyond, self._volts)
        loads.count_customers(draft)
        self._join_common_phases()
        self.switchgear.add_settings()
        self.switchgear.name_the_rest()
        for control, _ in self._controls.values():
            draft.dropped["Not on a branch that is modelled"].append(control.name)

    def _add_generator(self, element: Element, can_form: bool) -> None:
        dss, draft = self._dss, self._draft
        if can_form:
            forming.add_forming_source(dss, element, draft)
        if not can_form or element.drawn_kva.sum().real < -1e-6:
            loads.add_as_solved(element, draft)
        if element.generates and (xdpp_pu := element.given.get("xdpp")):
            fault_kva = element.figure(dss, "kva") / xdpp_pu
            draft.note_infeed(element.buses[0], -element.drawn_kva.sum(), fault_kva)

    def _note_properties(self, formers: list[Element]) -> None:
        given = {
            each.name: each.given for each in self.elements if each.enabled or each.joins_buses
        }
        given |= self._library
        used = {each.name: forming.properties_used(each) for each in formers}
        for name, values in given.items():
            if (kind := name.partition(".")[0]) in properties.CLASSES:
                unused = properties.unused(kind, values)
                self._draft.leave_unused(
                    name, (at for at in unused if at not in used.get(name, ()))
                )
            wires = values.get("wires") or values.get("conductors") or []
            phases = wires[: values.get("nphases") or values.get("phases") or 3]
            if len({given.get(_as_wire(each), {}).get("normamps") for each in phases}) > 1:
                remark = "Of wires with unlike normamps, only the first one's counts"
                self._draft.approximated[remark].append(name)

    def _regulator_controls(self) -> dict[str, tuple[Element, regulators.Sensed]]:
        """By transformer."""
        dss, controls = self._dss, {}
        by_name = {each.name: each for each in self.elements}
        for control in (
            each for each in self.elements if each.kind == "regcontrol" and each.enabled
        ):
            target = by_name.get(f"transformer.{control.setting(dss, 'transformer')}")
            if dss.Solution.ControlMode() == _CONTROLS_OFF:
                self._draft.assumed["With controlmode=off, taps are fixed"].append(control.name)
            elif target is None or not target.enabled or target.name in controls:
                self._draft.dropped["Not modelled"].append(control.name)
            else:
                controls[target.name] = control, regulators.sensed_by(dss, control, target)
        return controls

    def _is_equipment(self, element: Element) -> bool:
        if element.kind in properties.OBSERVERS:
            return False
        if element.kind == "line" or (element.kind == "transformer" and element.enabled):
            return True
        if not (element.enabled and (all(element.closed) or element.joins_buses)):
            self._draft.dropped["Disabled or open"].append(element.name)
        elif element.kind in _EQUIPMENT or (element.joins_buses and element.kind != "fault"):
            return True
        elif element.kind == "capcontrol":
            remark = "Capacitors stay as they stood in the solved circuit, without their controls"
            self._draft.dropped[remark].append(element.name)
        elif element.kind not in properties.CLASSES:
            self._draft.dropped["Not modelled"].append(element.name)
        return False

    def _add_branch(self, element: Element) -> Columns:
        dss, draft = self._dss, self._draft
        if element.kind == "vsource":
            return branches.add_source(dss, element, draft)
        if cause := branches.obstacle(element):
            raise draft.error(element.name, f"Relume cannot model this: {cause}")
        if element.kind != "transformer":
            branch = branches.add_line(dss, element, draft)
            branch |= (
                route_of(element, self._library) if element.kind == "line" else {"length_km": 0.0}
            )
            return branch
        control, sensed = self._controls.pop(element.name, (None, None))
        windings = transformers.windings_of(dss, element, self._reactors)
        if control and control.setting(dss, "tapwinding") == "1":
            windings = windings[1], windings[0]
        code = self._library.get(f"xfmrcode.{element.given.get('xfmrcode')}".lower(), {})
        branch, changer = transformers.add_transformer(
            dss, element, draft, windings, code, regulated=bool(control)
        )
        if changer and control and sensed:
            changer |= regulators.settings_of(dss, control, element, windings, sensed, draft)
        if changer:
            draft.rows["regulators"].append(changer)
        return branch

    def _join_common_phases(self) -> None:
        """Regulators in open delta need their common phase carried past them."""
        draft = self._draft
        for changer in draft.rows["regulators"]:
            if not changer["common"]:
                continue
            rows = draft.rows["branches"]
            own = next(row for row in rows if row["id"] == changer["branch"])
            beside = [row for row in rows if {row["from"], row["to"]} == {own["from"], own["to"]}]
            carrier = next((row for row in beside if changer["common"] in row["phases"]), None)
            if carrier is None:
                name = f"{own['id']} common"
                draft.add_branch(name, own["from"], own["to"], 0j, phases=changer["common"])
                draft.assumed["The common phase of an open delta is jumpered"].append(own["id"])
            elif any(each["branch"] == carrier["id"] for each in draft.rows["regulators"]):
                cause = "its windings close a delta. Write the bank as one three-phase unit."
                raise draft.error(own["id"], f"Relume cannot model this: {cause}")

    def _compared(self, network: Network) -> Network:
        """Whatever the importer has missed shows as a gap between the two solutions."""
        v_pu, kv, gaps_pu = power_flow(network).phase_v_pu, network.circuit.kv, {}
        for (bus, node), volts in self._volts.items():
            if (row := self.row_of(bus, node)) is not None:
                gap_pu = abs(v_pu[row, node - 1] - abs(volts) * sqrt(3) / (1e3 * kv[row]))
                if not gap_pu < max(_SAME_PU, gaps_pu.get(bus, 0)):
                    gaps_pu[bus] = gap_pu
        if not gaps_pu:
            return network
        bus = max(gaps_pu, key=gaps_pu.__getitem__)
        worst = f"{gaps_pu[bus]:.4f} pu at bus {bus}"
        gap = f"Voltages to ground differ from OpenDSS's, by up to {worst}."
        return network.model_copy(update={"approximated": (*network.approximated, gap)})


def _as_wire(name: str) -> str:
    return name.lower() if "." in name else f"wiredata.{name}".lower()
