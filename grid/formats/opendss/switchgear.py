"""Which branches have switches, protection and meters, and where the switches stand."""

from collections import defaultdict
from typing import Any

from ..draft import Columns, Draft, Switch
from .branches import on_one_level
from .elements import Element
from .protection import Protection

PROTECTION = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker"}
_TARGETS = dict.fromkeys([*PROTECTION, "swtcontrol"], "switchedobj") | {"energymeter": "element"}
_CURVES_BY_RATING = (None, "tlink", "klink")


class Switchgear:
    """The circuit's switching and protective devices, by the element that each acts on."""

    def __init__(self, dss: Any, draft: Draft, elements: list[Element]) -> None:
        self._dss, self._draft = dss, draft
        self._devices: dict[str, list[Element]] = defaultdict(list)
        for each in elements:
            if each.enabled and each.kind in _TARGETS:
                self._devices[each.setting(dss, _TARGETS[each.kind])].append(each)
        self._protected: list[tuple[Columns, Element, list[Element]]] = []
        self.elements: dict[str, Element] = {}
        """By branch: the element that opens and closes with it."""
        self.far_buses: dict[str, str] = {}
        """By branch: the bus that its element must be moved to, in order to close."""

    def is_fixed(self, element: Element) -> bool:
        return not (element.given.get("switch") or element.name in self._devices)

    def fit(self, branch: Columns, element: Element) -> None:
        draft, devices = self._draft, self._devices.pop(element.name, [])
        self.elements[branch["id"]] = element
        for device in devices:
            self._add_device(branch, device, element)
        if protective := [each for each in devices if each.kind in PROTECTION]:
            self._protected.append((branch, element, protective))
        flagged = element.kind == "line" and bool(element.given.get("switch"))
        switched = any(device.kind != "energymeter" for device in devices)
        branch.update(switch=flagged or switched or not element.conducts, closed=element.conducts)
        if element.enabled and not element.conducts:
            self._note_open_phases(element)

        if any(device.given.get("lock") for device in devices):
            branch.update(switch=False, locked=True)
            draft.assumed["A switch with lock=yes stays as it stands"].append(element.name)
        elif element.kind != "transformer" and not on_one_level(element, draft):
            branch["switch"] &= element.conducts
            remark = (
                "Joins two voltage bases, with the same volts at both ends"
                if element.conducts
                else "Would join two voltage levels, so it is never closed"
            )
            draft.approximated[remark].append(element.name)
        elif flagged and element.conducts and branch["to"].endswith("_open"):
            self._add_tie_beyond(branch, element)
        elif element.enabled and not flagged and sum(element.closed) == 1 < len(element.closed):
            end = "from" if element.buses[element.closed.index(False)] == branch["from"] else "to"
            branch.update(switch=False, closed=True)
            draft.fit_switches(branch, {end: Switch(name := f"{branch['id']} switch", False)})
            self.elements[name] = self.elements.pop(branch["id"])
        elif not (element.enabled or flagged or switched):
            draft.assumed["A disabled line is an open switch"].append(element.name)

    def add_settings(self) -> None:
        """Once every branch has its last name and state."""
        protection = Protection(self._dss, self._draft)
        for branch, element, devices in self._protected:
            protection.fit(branch, element, devices)

    def name_the_rest(self) -> None:
        for device in (each for devices in self._devices.values() for each in devices):
            self._draft.dropped["Not on a branch that is modelled"].append(device.name)

    def _add_device(self, branch: Columns, device: Element, element: Element) -> None:
        if device.kind == "energymeter":
            branch["meter"] = True
            return
        if device.kind in PROTECTION:
            branch.setdefault("protection", PROTECTION[device.kind])
        normal = device.given.get("normal")
        if normal and ("open" in str(normal).lower()) == element.conducts:
            self._draft.leave_unused(device.name, ["normal (the solved state differs)"])
        if rating_a := device.given.get("ratedcurrent"):
            # With a curve of its own, the figure may be a mere multiplier.
            if device.given.get("fusecurve") in _CURVES_BY_RATING:
                terminal = int(device.figure(self._dss, "monitoredterm")) - 1
                bus = element.buses[min(terminal, len(element.buses) - 1)]
                rating_a *= self._draft.buses[bus]["kv"] / self._draft.buses[branch["from"]]["kv"]
                branch["ampacity_a"] = min(rating_a, branch.get("ampacity_a") or rating_a)
            else:
                remark = "With a fusecurve of its own, ratedcurrent is no ampacity"
                self._draft.approximated[remark].append(device.name)

    def _note_open_phases(self, element: Element) -> None:
        if element.open_phases < element.phases:
            remark = "Open on only some of its phases, and taken as open on all"
            self._draft.approximated[remark].append(element.name)

    def _add_tie_beyond(self, branch: Columns, element: Element) -> None:
        """The IEEE test feeders show an open switch by ending it at a bus such as 300_OPEN."""
        draft, name, across = self._draft, branch["id"], branch["to"].removesuffix("_open")
        if (
            across not in draft.buses
            or draft.buses[across]["kv"] != draft.buses[branch["to"]]["kv"]
        ):
            return
        for row in draft.rows["impedance_matrices"][-6:]:
            if row["branch"] == name:
                row["branch"] = f"{name} lead"
        branch.update(id=f"{name} lead", switch=False)
        tie = {"switch": True, "closed": False, "phases": branch["phases"]}
        draft.add_branch(name, branch["to"], across, 0j, **tie)
        draft.assumed["A switch that ends at bus X_open is an open tie to bus X"].append(name)
        self.far_buses[name] = ".".join([across, *map(str, element.nodes[1])])
