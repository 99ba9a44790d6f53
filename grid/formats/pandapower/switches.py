"""pandapower's switches: between buses, and at the ends of lines and transformers."""

from collections import Counter, defaultdict
from collections.abc import Callable
from math import hypot, inf
from typing import NamedTuple

from ..draft import Columns, Draft, Switch
from .branches import Equivalent, rating_a
from .origins import BranchOrigin, BusOrigin, Origins
from .tables import Net, Row

_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_TYPES = ("", "CB", "LBS", "LS", "DS")
_ENDS = ("from", "to")
# Nominal voltages such as 20 and 22 kV may be two names for one level.
SAME_LEVEL = 1.101


class _Gear(NamedTuple):
    """The switches at one place."""

    switch: Switch
    indices: tuple[str, ...] = ()
    rating_a: float = inf
    load_break: bool = True

    @classmethod
    def of(cls, rows: list[Row]) -> "_Gear":
        named = min(rows, key=lambda row: row.flag("closed", True))
        types = {row.text("type").upper() for row in rows}
        switch = Switch(named.id, named.flag("closed", True), "CB" in types)
        least_a = min(rating_a(row, "in_ka") for row in rows)
        return cls(switch, tuple(row.index for row in rows), least_a, types != {"DS"})


class _Part(NamedTuple):
    """A branch that is yet to get its switches."""

    branch: Columns
    gear: dict[str, _Gear]
    """By end, like `sides`."""
    origin: BranchOrigin
    sides: dict[str, str]

    @property
    def closed(self) -> bool:
        return self.branch["closed"] and all(each.switch.closed for each in self.gear.values())


class Switchgear:
    """Takes the branches, and fits their switches once it is known which run in parallel."""

    def __init__(
        self, draft: Draft, net: Net, bus_of: Callable[[Row, str], str | None], origins: Origins
    ) -> None:
        from scipy.cluster.hierarchy import DisjointSet

        self._draft, self._origins, self._busbars = draft, origins, DisjointSet(draft.buses)
        self._unplaced: dict[tuple[str, str], dict[str, list[Row]]] = defaultdict(dict)
        """By table and index, and then by bus."""
        self._parts: list[_Part] = []
        self._couplers: list[tuple[Row, list[str]]] = []
        self._fitted: list[tuple[Columns, BranchOrigin]] = []
        self._has_switches = bool(net.rows("switch"))
        r_over_x = net.options.number("switch_rx_ratio", 2)
        self._switch_angle = complex(r_over_x, 1) / hypot(r_over_x, 1)
        for row in net.rows("switch"):
            bus, kind = bus_of(row, "bus"), row.text("et")
            if kind not in ("b", *_TABLES):
                raise row.error(f"et is {kind!r}. Choose from: b, {', '.join(_TABLES)}.")
            if row.text("type").upper() not in _TYPES:
                draft.leave_unused(row.id, ["type"])
            if bus and kind in _TABLES:
                by_bus = self._unplaced[_TABLES[kind], row.reference("element")]
                by_bus.setdefault(bus, []).append(row)
                draft.leave_unused(row.id, ["z_ohm"] if row.number("z_ohm", 0) else [])
            elif bus and (other := bus_of(row, "element")):
                self._couplers.append((row, [bus, other]))

    def add(self, row: Row, name: str, ends: list[str], equivalent: Equivalent) -> None:
        draft, sides = self._draft, equivalent.sides
        branch = draft.add_branch(
            name, ends[0], ends[1], equivalent.z_ohm, **equivalent.columns, closed=row.in_service
        )
        gear = {}
        for end in _ENDS:
            if rows := self._unplaced[row.table, row.index].pop(branch[end], None):
                gear[end] = _Gear.of(rows)
                self._rate(branch, end, gear[end].rating_a)
                if len(rows) > 1:
                    remark = "Switches at the same end of a branch act as one"
                    draft.approximated[remark] += [each.id for each in rows]
        for end, limit_a in equivalent.limits_a.items():
            self._rate(branch, end, limit_a)

        if row.table == "trafo3w":
            ((end, side),) = sides.items()
            currents = {f"i_{side}_ka": self._referred(branch, end)}
            origin = BranchOrigin(row.table, row.index, currents, winding=side)
        else:
            currents = {f"i_{sides[end]}_ka": self._kv_share(branch, end) for end in _ENDS}
            origin = BranchOrigin(row.table, row.index, currents)
        part = _Part(branch, gear if row.in_service else {}, origin, sides)
        if row.table == "line" and not self._keeps_level(row, part):
            return
        if row.table == "line" and not self._has_switches:
            branch["switch"] = True
            remark = (
                "As the net has no switches, each line gets one; those out of service are open ties"
            )
            draft.assumed[remark] = []
        elif not row.in_service:
            draft.assumed["Out of service, so open and without a switch"].append(name)
        self._parts.append(part)

    def discard(self, row: Row) -> None:
        """A branch is left out, and so are its switches."""
        self._unplaced.pop((row.table, row.index), None)

    def finish(self) -> None:
        self._name_strays()
        self._join_parallels(self._add_couplers())
        for part in self._parts:
            self._fit(part)
        # Names are unique within a table, but a line and a transformer may share one.
        seen: Counter[str] = Counter()
        for branch in self._draft.rows["branches"]:
            seen[name := branch["id"]] += 1
            if seen[name] > 1:
                branch["id"] = f"{name} ({seen[name]})"
        self._origins.branches.update((branch["id"], origin) for branch, origin in self._fitted)

    def _name_strays(self) -> None:
        for (table, index), by_bus in self._unplaced.items():
            for row in (row for rows in by_bus.values() for row in rows):
                if not row.flag("closed", True):
                    raise row.error(f"its bus is no end of a {table} {index}. Mend it.")
                self._draft.dropped["Switches that are at no end of their element"].append(row.id)

    def _keeps_level(self, row: Row, part: _Part) -> bool:
        """Whether a line or a switch may be used. Between two levels it would be a transformer."""
        branch = part.branch
        low_kv, high_kv = sorted(self._draft.buses[branch[end]]["kv"] for end in _ENDS)
        if high_kv <= SAME_LEVEL * low_kv:
            if high_kv != low_kv:
                remark = "As in runpp, the unlike vn_kv at the two ends count as one voltage"
                self._draft.approximated[remark].append(branch["id"])
            return True
        if part.closed:
            cause = f"{branch['id']} joins buses of {low_kv:g} and {high_kv:g} kV"
            raise row.error(f"{cause}. Mend their vn_kv, or make it a transformer.")
        branch["closed"] = False
        self._draft.dropped["Between two voltage levels, so never closed"].append(branch["id"])
        self._fitted.append((branch, part.origin))
        return False

    def _add_couplers(self) -> list[_Part]:
        """Returns those that make two buses one busbar."""
        draft, joining = self._draft, []
        for row, (start, end) in self._couplers:
            gear, z_ohm = _Gear.of([row]), max(row.number("z_ohm", 0), 0) * self._switch_angle
            seen_from_end = (draft.buses[end]["kv"] / draft.buses[start]["kv"]) ** 2
            branch = draft.add_branch(row.id, start, end, z_ohm * seen_from_end)
            for each in _ENDS:
                self._rate(branch, each, gear.rating_a)
            origin = BranchOrigin("switch", row.index, {"i_ka": 1})
            part = _Part(branch, dict.fromkeys(_ENDS, gear), origin, {})
            if not self._keeps_level(row, part):
                continue
            if part.closed and not z_ohm:
                if self._busbars.merge(start, end):
                    joining.append(part)
                else:
                    gear = gear._replace(switch=gear.switch._replace(closed=False))
                    part.gear.update(dict.fromkeys(_ENDS, gear))
                    draft.approximated["Opened, as it closes a ring of switches"].append(row.id)
            self._fit(part)
        return joining

    def _join_parallels(self, couplers: list[_Part]) -> None:
        """Branches between the same two busbars must share their buses, or they form a loop."""
        bays = Counter(bus for _, ends in self._couplers for bus in ends)
        degrees = Counter(row[end] for row in self._draft.rows["branches"] for end in _ENDS)
        groups = defaultdict(list)
        for part in self._parts:
            if part.closed:
                groups[frozenset(self._busbar(part.branch[end]) for end in _ENDS)].append(part)
        for group in groups.values():
            for branch, gear, *_ in group if len(group) > 1 else ():
                ends = {
                    end: max(sorted(self._busbars.subset(branch[end])), key=bays.__getitem__)
                    for end in _ENDS
                }
                if len(gear) == 1 or not ends.items() <= branch.items():
                    remark = (
                        "In parallel, so switched at both ends, and straight between the busbars"
                    )
                    self._draft.approximated[remark].append(branch["id"])
                    only = next(iter(gear.values()), _Gear(Switch("", closed=True)))
                    for end in _ENDS:
                        gear.setdefault(end, only)
                        self._bypass(branch, end, _way(couplers, branch[end], ends[end]), degrees)
                    branch.update(ends)

    def _bypass(
        self, branch: Columns, end: str, way: list[tuple[str, _Part]], degrees: Counter[str]
    ) -> None:
        """The branch takes the ratings of its own bay, through which it no longer passes."""
        own = True
        for bus, coupler in way:
            row, limit_a = self._draft.buses[bus], coupler.gear["from"].rating_a
            bare = row["kind"] == "load" and row.keys() <= {"id", "kind", "kv", "x", "y"}
            if own := own and bare and degrees[bus] == 2:
                self._rate(branch, end, limit_a)
                continue
            # Opening it would seem to darken a busbar that has a supply of its own.
            coupler.branch.update(switch=False, protection="none")
            remark = "Never opened, as they join the busbars of branches in parallel"
            self._draft.approximated[remark].append(coupler.branch["id"])
            if limit_a < inf:
                self._draft.leave_unused(coupler.branch["id"], ["in_ka"])

    def _fit(self, part: _Part) -> None:
        branch, gear, origin = part.branch, dict(part.gear), part.origin
        buses = {end: branch[end] for end in _ENDS}
        self._draft.fit_switches(branch, {end: each.switch for end, each in gear.items()})
        for end in _ENDS:
            if branch[end] != buses[end]:
                stub, alone, side = self._draft.rows["branches"][-1], gear.pop(end), part.sides[end]
                self._rate(stub, "from", alone.rating_a)
                self._origins.buses[branch[end]] = BusOrigin(*origin[:2], f"vm_{side}_pu")
                self._note(stub, origin._replace(currents={f"i_{side}_ka": 1}), [alone])
        self._note(branch, origin, list(gear.values()))

    def _note(self, branch: Columns, origin: BranchOrigin, gear: list[_Gear]) -> None:
        if gear and not any(each.load_break for each in gear):
            branch["load_break"] = False
        indices = tuple(dict.fromkeys(index for each in gear for index in each.indices))
        self._fitted.append((branch, origin._replace(switches=indices)))

    def _rate(self, branch: Columns, end: str, limit_a: float) -> None:
        """Keep the current at one end within `limit_a`."""
        if limit_a < inf:
            referred_a = limit_a * self._referred(branch, end)
            branch["ampacity_a"] = min(branch.get("ampacity_a", inf), referred_a)

    def _referred(self, branch: Columns, end: str) -> float:
        """Relume's current, which is that of the heavier end, for one ampere at `end`."""
        ratio = branch.get("ratio", 1)
        return max(1, 1 / ratio if end == "from" else ratio) * self._kv_share(branch, end)

    def _kv_share(self, branch: Columns, end: str) -> float:
        return self._draft.buses[branch[end]]["kv"] / self._draft.buses[branch["from"]]["kv"]

    def _busbar(self, bus: str) -> str:
        self._busbars.add(bus)
        return self._busbars[bus]


def _way(couplers: list[_Part], start: str, goal: str) -> list[tuple[str, _Part]]:
    """The couplers from one bus of a busbar to another, each with the bus before it."""
    ways: dict[str, list[tuple[str, _Part]]] = {start: []}
    while goal not in ways:
        for coupler in couplers:
            ends = [coupler.branch[end] for end in _ENDS]
            for near, far in (ends, ends[::-1]):
                if near in ways and far not in ways:
                    ways[far] = [*ways[near], (near, coupler)]
    return ways[goal]
