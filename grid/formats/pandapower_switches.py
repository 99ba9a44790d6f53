"""pandapower's switches: between buses, and at the ends of lines and transformers."""

from collections import Counter, defaultdict
from collections.abc import Callable
from math import sqrt

from .draft import Columns, Draft, Switch
from .pandapower_tables import Row

_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
# pandapower gives a switch with an impedance twice as much resistance as reactance.
_SWITCH_ANGLE = complex(2, 1) / sqrt(5)


class Switchgear:
    """Takes the branches, and fits their switches once it is known which run in parallel."""

    def __init__(
        self, draft: Draft, rows: list[Row], bus_of: Callable[[Row, str], str | None]
    ) -> None:
        from scipy.cluster.hierarchy import DisjointSet

        self._draft, self._busbars = draft, DisjointSet(draft.buses)
        self._switches: dict[tuple[str, str, str | None], Switch] = {}
        self._branches: list[tuple[Columns, dict[str, Switch]]] = []
        self._couplers: list[tuple[Switch, str, str, complex]] = []
        self._has_switches = bool(rows)
        for row in rows:
            bus = bus_of(row, "bus")
            switch = Switch(row.id, bool(row.cells.get("closed", True)), row.text("type") == "CB")
            if row.text("et") in _TABLES:
                self._switches[_TABLES[row.text("et")], row.reference("element"), bus] = switch
            elif bus and (other := bus_of(row, "element")):
                self._couplers.append((switch, bus, other, row.number("z_ohm", 0) * _SWITCH_ANGLE))

    def add(self, row: Row, name: str, ends: list[str], z_ohm: complex, columns: Columns) -> None:
        branch = self._draft.add_branch(
            name, ends[0], ends[1], z_ohm, **columns, closed=row.in_service
        )
        keys = {"from": (row.table, row.index, ends[0]), "to": (row.table, row.index, ends[1])}
        switches = {end: self._switches[key] for end, key in keys.items() if key in self._switches}
        if row.table == "line" and not self._has_switches:
            branch["switch"] = True
            remark = (
                "As the net has no switches, each line gets one; those out of service are open ties"
            )
            self._draft.assumed[remark] = []
        elif not row.in_service:
            self._draft.assumed["Out of service, so open and without a switch"].append(name)
        self._branches.append((branch, switches if row.in_service else {}))

    def finish(self) -> None:
        self._add_couplers()
        self._join_parallels()
        for branch, switches in self._branches:
            self._draft.fit_switches(branch, switches)
        # Names are unique within a table, but a line and a transformer may share one.
        seen: Counter[str] = Counter()
        for branch in self._draft.rows["branches"]:
            seen[name := branch["id"]] += 1
            if seen[name] > 1:
                branch["id"] = f"{name} ({seen[name]})"

    def _add_couplers(self) -> None:
        for switch, start, end, z_ohm in self._couplers:
            if switch.closed and not z_ohm and not self._busbars.merge(start, end):
                switch = switch._replace(closed=False)
                self._draft.approximated["Opened, as it closes a ring of switches"].append(
                    switch.id
                )
            branch = self._draft.add_branch(switch.id, start, end, z_ohm)
            self._draft.fit_switches(branch, {"from": switch, "to": switch})

    def _join_parallels(self) -> None:
        """Branches between the same two busbars must share their buses, or they form a loop."""
        bays = Counter(bus for _, *ends, _ in self._couplers for bus in ends)
        groups = defaultdict(list)
        for branch, switches in self._branches:
            if branch["closed"] and all(switch.closed for switch in switches.values()):
                key = frozenset(self._busbar(branch[end]) for end in ("from", "to"))
                groups[key].append((branch, switches))
        for group in groups.values():
            for branch, switches in group if len(group) > 1 else ():
                ends = {
                    end: max(sorted(self._busbars.subset(branch[end])), key=bays.__getitem__)
                    for end in ("from", "to")
                }
                if len(switches) == 1 or not ends.items() <= branch.items():
                    remark = (
                        "In parallel, so switched at both ends, and straight between the busbars"
                    )
                    self._draft.approximated[remark].append(branch["id"])
                    switch = next(iter(switches.values()), Switch("", closed=True))
                    switches.update({"from": switch, "to": switch})
                    branch.update(ends)

    def _busbar(self, bus: str) -> str:
        self._busbars.add(bus)
        return self._busbars[bus]
