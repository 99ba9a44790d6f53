"""Putting separate routes in series, where their phases go on together.

A route's last branch is ended at a bus of the other route instead, and an ideal jumper takes its
phases the rest of the way. No voltage or current changes, and the routes now meet one bus sooner.
"""

from collections import defaultdict

from ...network import Branch
from .rework import Feed, Node, Rework


def thread_routes(rework: Rework) -> None:
    while _thread_once(rework):
        pass


def _thread_once(rework: Rework) -> bool:
    """One step at each meeting place that no other step has touched."""
    feeds, by_bus, touched = rework.feeds(), rework.branches_by_bus(), set()
    routes: dict[str, dict[str, Feed]] = defaultdict(dict)
    for (bus, _), feed in feeds.items():
        routes[bus][feed.bus] = feed
    for bus, by_above in routes.items():
        involved = {bus, *by_above}
        if len(by_above) == 1 or involved & touched:
            continue
        if not _go_on_together(rework, feeds, bus, by_bus[bus]):
            continue
        host, *others = sorted(by_above.values(), key=lambda feed: -feed.depth)
        branch = rework.branches[others[0].branch]
        taken = set("".join(each.phases for each in by_bus[host.bus]))
        if rework.buses[host.bus].kv == rework.buses[bus].kv and taken.isdisjoint(branch.phases):
            _reroute(rework, branch, bus, host.bus)
            touched |= involved
    return bool(touched)


def _go_on_together(
    rework: Rework, feeds: dict[Node, Feed], bus: str, branches: list[Branch]
) -> bool:
    """Whether a load at `bus`, or the way to another bus, takes phases from several routes."""
    onward: dict[str, str] = defaultdict(str)
    for branch in branches:
        onward[branch.to_bus if branch.from_bus == bus else branch.from_bus] += branch.phases
    return any(
        len({feeds[bus, phase].bus for phase in phases if (bus, phase) in feeds}) > 1
        for phases in [*onward.values(), *(load.phases for load in rework.loads.get(bus, ()))]
    )


def _reroute(rework: Rework, branch: Branch, bus: str, host: str) -> None:
    end = "to_bus" if branch.to_bus == bus else "from_bus"
    rework.branches[branch.id] = branch.model_copy(update={end: host})
    name = f"{host} to {bus}, {branch.phases}"[-200:]
    jumper = {"id": name, "from": host, "to": bus, "phases": branch.phases, "r_ohm": 0, "x_ohm": 0}
    rework.branches[name] = Branch.model_validate(jumper | {"switch": False, "closed": True})
    rework.members[name] = []
    remark = "Phases that meet again at these buses reach them by one route, at the same voltages"
    rework.assumed[remark].append(bus)
