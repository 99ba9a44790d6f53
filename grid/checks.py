"""Checks that a network's rows make sense together. Each yields the flaws that it finds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from .errors import unknown
from .network import Branch, Network
from .settings import FORMULAS, T_LINK
from .topology import forest
from .words import listed

_FUSE = "phase", 1, "both"


class Flaw(NamedTuple):
    """What is wrong with a network, and in which cell."""

    table: str
    row: int | None
    column: str
    cause: str


def first_flaw(network: Network) -> Flaw | None:
    in_topology = _unlike_parallels, _answers_without_switch, _bad_settings, _normal_loops
    in_topology += (_misplaced_forming_sources,)
    return first_flaw_in_rows(network) or _first(network, *in_topology)


def first_flaw_in_rows(network: Network) -> Flaw | None:
    in_rows = _no_supply, _repeated_ids, _bad_ends, _bad_references, _incomplete_matrices
    return _first(network, *in_rows)


def _first(network: Network, *checks: Callable[[Network], Iterator[Flaw]]) -> Flaw | None:
    """The checks run in order, as each relies on those before it."""
    return next((flaw for check in checks for flaw in check(network)), None)


def _no_supply(network: Network) -> Iterator[Flaw]:
    if not any(bus.kind == "source" for bus in network.buses):
        yield Flaw("buses", None, "", "there is no source. Make one bus a source.")
    if not network.branches:
        yield Flaw("branches", None, "", "there is no branch. Add a row for each line.")


def _repeated_ids(network: Network) -> Iterator[Flaw]:
    for table in ("buses", "branches", "forming_sources"):
        seen: set[str] = set()
        for row, element in enumerate(getattr(network, table)):
            if element.id in seen:
                yield Flaw(table, row, "id", f"{element.id!r} is used twice. Rename one.")
            seen.add(element.id)


def _bad_ends(network: Network) -> Iterator[Flaw]:
    kv = {bus.id: bus.kv for bus in network.buses}
    for row, branch in enumerate(network.branches):
        start, end = branch.from_bus, branch.to_bus
        if start not in kv:
            yield Flaw("branches", row, "from", unknown("bus", start, kv))
        elif end not in kv:
            yield Flaw("branches", row, "to", unknown("bus", end, kv))
        elif start == end:
            yield Flaw("branches", row, "to", f"both ends are at bus {end!r}. Change one.")
        elif branch.ungrounded != "none" and branch.connection != "delta":
            yield Flaw("branches", row, "ungrounded", "this needs connection = delta.")
        elif branch.connection == "delta" and len(branch.phases) < 3:
            yield Flaw("branches", row, "phases", "a delta transformer needs all three phases.")


def _unlike_parallels(network: Network) -> Iterator[Flaw]:
    first: dict[frozenset[str], Branch] = {}
    for row, branch in enumerate(network.branches):
        other = first.setdefault(frozenset([branch.from_bus, branch.to_bus]), branch)
        if set(other.phases) != set(branch.phases):
            cause = (
                f"it runs beside {other.id!r} on other phases, but the two share a phase, or "
                "differ in ratio or direction. Make them one branch."
            )
            yield Flaw("branches", row, "phases", cause)


def _bad_references(network: Network) -> Iterator[Flaw]:
    buses = dict.fromkeys(bus.id for bus in network.buses)
    phases = {branch.id: set(branch.phases) for branch in network.branches}
    for table in ("loads", "forming_sources"):
        for row, each in enumerate(getattr(network, table)):
            if each.bus not in buses:
                yield Flaw(table, row, "bus", unknown("bus", each.bus, buses))
    wanted = {
        "regulators": [(each.branch, each.phases) for each in network.regulators],
        "impedance_matrices": [
            (each.branch, each.row + each.col) for each in network.impedance_matrices
        ],
    }
    for table, rows in wanted.items():
        for row, (branch, named) in enumerate(rows):
            if branch not in phases:
                yield Flaw(table, row, "branch", unknown("branch", branch, phases))
            elif absent := set(named) - phases[branch]:
                cause = f"branch {branch!r} has no phase {min(absent)}. Add it to its phases."
                yield Flaw(table, row, "branch", cause)


def _incomplete_matrices(network: Network) -> Iterator[Flaw]:
    phases = {branch.id: branch.phases for branch in network.branches}
    entries = [(each.branch, each.row, each.col) for each in network.impedance_matrices]
    last_row = {entry: row for row, entry in enumerate(entries)}
    for row, (branch, one, other) in enumerate(entries):
        if last_row[branch, one, other] != row:
            cause = f"entry {one}, {other} of branch {branch!r} is given twice. Remove one."
            yield Flaw("impedance_matrices", row, "branch", cause)
        for phase in phases[branch]:
            if (branch, phase, phase) not in last_row:
                cause = f"branch {branch!r} has no entry {phase}, {phase}. Add it."
                yield Flaw("impedance_matrices", row, "branch", cause)


def _answers_without_switch(network: Network) -> Iterator[Flaw]:
    switches = dict.fromkeys(network.circuit.name_branches(network.circuit.operable))
    for row, answers in enumerate(network.questionnaire):
        if answers.branch not in switches:
            yield Flaw("questionnaire", row, "branch", unknown("switch", answers.branch, switches))


def _bad_settings(network: Network) -> Iterator[Flaw]:
    circuit, seen = network.circuit, set()
    for row, point in enumerate(network.protection_curves):
        if (point.curve, point.multiple) in seen:
            cause = f"curve {point.curve!r} has two points at {point.multiple:g}. Remove one."
            yield Flaw("protection_curves", row, "multiple", cause)
        seen.add((point.curve, point.multiple))
    curves = dict.fromkeys([*FORMULAS, T_LINK, *(curve for curve, _ in seen)])
    for row, setting in enumerate(network.protection_settings):
        flaw = partial(Flaw, "protection_settings", row)
        if (branch := circuit.branch_index.get(setting.branch)) is None:
            yield flaw("branch", unknown("branch", setting.branch, circuit.branch_index))
        elif not circuit.breaker[branch]:
            yield flaw("branch", f"{setting.branch!r} has no protection. Give it one in its row.")
        elif setting.curve and setting.curve not in curves:
            yield flaw("curve", unknown("curve", setting.curve, curves))
        elif setting.shots != "all" and not circuit.recloser[branch]:
            yield flaw("shots", f"{setting.branch!r} is no recloser, so its shots must be all.")
        elif circuit.fuse[branch] and (setting.element, setting.group, setting.direction) != _FUSE:
            yield flaw("branch", "a fuse has no ground element, no second group and no direction.")


def _misplaced_forming_sources(network: Network) -> Iterator[Flaw]:
    circuit = network.circuit
    for row, source in enumerate(network.forming_sources):
        flaw, bus = partial(Flaw, "forming_sources", row), circuit.forming_bus[row]
        wired = {phase for at in circuit.branches_at(bus) for phase in network.branches[at].phases}
        if circuit.is_source[bus]:
            yield flaw("bus", f"{source.bus!r} is a substation's bus. Give it a bus of its own.")
        elif len(wired) < 3:
            yield flaw(
                "bus", f"bus {source.bus!r} lacks a phase, and a forming source needs three."
            )
        for name in source.synchronising_switches:
            if name not in (switches := dict.fromkeys(circuit.name_branches(circuit.operable))):
                yield flaw("synchronises_at", unknown("switch", name, switches))


def _normal_loops(network: Network) -> Iterator[Flaw]:
    circuit = network.circuit
    tree = forest(circuit, circuit.normally_closed)
    for link in tree.links:
        loop = sorted([link, *tree.loop(link)], reverse=True)
        names = listed([circuit.branch_ids[branch] for branch in loop], most=12)
        cause = (
            f"in the normal state, branches {names} form a loop or join two sources. "
            "Open one of them (closed = 0)."
        )
        yield Flaw("branches", loop[0], "closed", cause)
