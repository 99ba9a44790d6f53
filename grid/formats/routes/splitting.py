"""A bus of its own for the phases of each route, wherever routes meet, and from there on."""

from cmath import rect
from collections import defaultdict
from collections.abc import Iterator
from math import radians, sqrt

from ...network import TOTALS, Branch, Bus, Load
from ...phases import shared_out
from .rework import Feed, Node, Rework

# What a load between two phases draws from the leading one, at balanced voltages.
_LEADING_SHARE = rect(1 / sqrt(3), -radians(30))
_BY_PHASE = [
    f"{axis}_{phase}_{unit}" for phase in "abc" for axis, unit in (("p", "kw"), ("q", "kvar"))
]


def split_buses(rework: Rework) -> dict[Node, str]:
    """Returns the new bus of each node that has moved."""
    feeds = rework.feeds()
    groups = _phases_by_route(feeds)
    homes = {
        (bus, phase): f"{bus}.{phases}"
        for bus, (_, *others) in groups.items()
        for phases in others
        for phase in phases
    }
    affected = [
        each for each in rework.branches.values() if {each.from_bus, each.to_bus} & groups.keys()
    ]
    pieces = {branch.id: _pieces(branch, homes, feeds) for branch in affected}
    if any(len(pieces[each.id]) > 1 and each.connection == "delta" for each in affected):
        return {}
    for bus, by_route in groups.items():
        _split_bus(rework, rework.buses[bus], by_route, homes)
        rework.assumed["Phases that come by another route have a bus of their own"].append(bus)
    for branch in affected:
        _split_branch(rework, branch, pieces[branch.id])
    return homes


def _phases_by_route(feeds: dict[Node, Feed]) -> dict[str, list[str]]:
    """By bus that several routes reach: the phases of each, the most first."""
    numbers: dict[tuple[str, int], int] = {}
    route: dict[Node, int] = {}
    by_bus: dict[str, dict[int, str]] = defaultdict(lambda: defaultdict(str))
    for (bus, phase), feed in feeds.items():
        above = route.get((feed.bus, phase), -1)
        route[bus, phase] = numbers.setdefault((bus, above), len(numbers))
        by_bus[bus][route[bus, phase]] += phase
    return {
        bus: sorted(
            ("".join(sorted(each)) for each in routes.values()), key=lambda each: (-len(each), each)
        )
        for bus, routes in by_bus.items()
        if len(routes) > 1
    }


def _pieces(
    branch: Branch, homes: dict[Node, str], feeds: dict[Node, Feed]
) -> dict[tuple[str, ...], str]:
    """Its phases, by the ends that they now have. Those that nothing feeds are left out."""
    ends, pieces = (branch.from_bus, branch.to_bus), defaultdict(str)
    fed = [phase for phase in branch.phases if any((end, phase) in feeds for end in ends)]
    for phase in fed or branch.phases:
        pieces[tuple(homes.get((end, phase), end) for end in ends)] += phase
    return pieces


def _split_branch(rework: Rework, branch: Branch, pieces: dict[tuple[str, ...], str]) -> None:
    entries, regulators = rework.matrices.pop(branch.id, []), rework.regulators.pop(branch.id, [])
    members, rate = rework.given_as(branch.id), branch.failures_per_year
    settings = rework.settings.pop(branch.id, [])
    for number, ((start, end), phases) in enumerate(pieces.items()):
        name = f"{branch.id}.{phases}" if number else branch.id
        columns = {"id": name, "from_bus": start, "to_bus": end, "phases": phases}
        # The pieces share the line's faults, but each runs its whole length.
        rework.branches[name] = branch.model_copy(
            update=columns | {"failures_per_year": rate and rate / len(pieces)}
        )
        rework.members[name] = members
        rework.settings[name] = [each.model_copy(update={"branch": name}) for each in settings]
        rework.matrices[name] = [
            entry.model_copy(update={"branch": name})
            for entry in entries
            if entry.row in phases and entry.col in phases
        ]
        rework.regulators[name] = [
            each.model_copy(update={"branch": name, "phases": own})
            for each in regulators
            if (own := "".join(phase for phase in each.phases if phase in phases))
        ]
    if len(pieces) > 1:
        remark = "Phases from different routes are branches of their own, with no coupling"
        rework.approximated[remark].append(branch.id)
        if settings:
            remark = "Each route's phases have a copy of the protection, which sees only them"
            rework.approximated[remark].append(branch.id)


def _split_bus(rework: Rework, bus: Bus, by_route: list[str], homes: dict[Node, str]) -> None:
    loads = [
        part
        for load in _loads_in_full(bus, rework.loads.pop(bus.id, []), "".join(by_route))
        for part in _rehomed(rework, load, homes)
    ]
    customers = [load for load in loads if load.kind == "load"]
    counted = any(load.customers for load in customers)
    weights = [(load.customers or 0) if counted else abs(load.p_kw) for load in customers]
    left = bus.customers
    for phases in reversed(by_route):
        name = homes.get((bus.id, phases[0]), bus.id)
        rework.loads[name] = own = [load for load in loads if load.bus == name]
        columns: dict[str, object] = {"id": name, **dict.fromkeys(_BY_PHASE, 0.0)}
        for kind, (p_column, q_column) in TOTALS.items():
            columns[p_column] = sum(load.p_kw for load in own if load.kind == kind)
            columns[q_column] = sum(load.q_kvar for load in own if load.kind == kind)
        if bus.customers and left is not None:
            weight = sum(w for w, load in zip(weights, customers, strict=True) if load.bus == name)
            share = min(round(bus.customers * weight / (sum(weights) or 1)), left)
            columns["customers"], left = left if name == bus.id else share, left - share
        rework.buses[name] = bus.model_copy(update=columns)


def _loads_in_full(bus: Bus, rows: list[Load], phases: str) -> Iterator[Load]:
    """Rows whose own figures add up to the bus's totals."""
    by_phase = zip("abc", bus.by_phase_kva, strict=True)
    rows = rows + [
        Load(bus=bus.id, phases=phase, p_kw=kva.real, q_kvar=kva.imag)
        for phase, kva in by_phase
        if kva
    ]
    for kind, columns in TOTALS.items():
        total = bus.load_kva if kind == "load" else complex(*(getattr(bus, c) for c in columns))
        own = [row for row in rows if row.kind == kind] or [
            Load.model_validate({"bus": bus.id, "kind": kind, "phases": phases})
        ]
        weights = [complex(row.p_kw, row.q_kvar) for row in own]
        for row, kva in zip(own, shared_out(total, weights), strict=True):
            if kva:
                yield row.model_copy(update={"p_kw": kva.real, "q_kvar": kva.imag})


def _rehomed(rework: Rework, load: Load, homes: dict[Node, str]) -> Iterator[Load]:
    buses = {phase: homes.get((load.bus, phase), load.bus) for phase in load.phases}
    if len(set(buses.values())) == 1:
        yield load.model_copy(update={"bus": buses[load.phases[0]]})
        return
    if load.connection == "delta":
        remark = "A load in delta across two routes is put in wye"
        rework.approximated[remark].append(load.bus)
    for phase, bus in buses.items():
        share = 1 / len(buses) + 0j
        if load.connection == "delta" and len(buses) == 2:
            leads = phase + load.phases.replace(phase, "") in "abca"
            # A capacitor's figures are the conjugate of what it draws.
            turned = leads == (load.kind == "capacitor")
            share = _LEADING_SHARE.conjugate() if turned else _LEADING_SHARE
        kva = complex(load.p_kw, load.q_kvar) * share
        columns = {"bus": bus, "phases": phase, "connection": "wye"}
        yield load.model_copy(update=columns | {"p_kw": kva.real, "q_kvar": kva.imag})
