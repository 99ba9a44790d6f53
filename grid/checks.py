"""Checks that a network's rows make sense together. Each yields the flaws that it finds."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from .errors import unknown
from .network import Network
from .topology import Tree, label_islands
from .words import listed


class Flaw(NamedTuple):
    table: Literal["buses", "branches", "questionnaire"]
    row: int | None
    column: str
    cause: str


def first_flaw(network: Network) -> Flaw | None:
    """The checks run in order, as each relies on those before it."""
    checks = (_no_supply, _repeated_ids, _bad_ends, _answers_without_switch, _normal_loops)
    return next((flaw for check in checks for flaw in check(network)), None)


def _no_supply(network: Network) -> Iterator[Flaw]:
    if not any(bus.kind == "source" for bus in network.buses):
        yield Flaw("buses", None, "", "there is no source. Give a bus the kind 'source'.")
    if not network.branches:
        yield Flaw("branches", None, "", "there is no branch. Add a row for each line.")


def _repeated_ids(network: Network) -> Iterator[Flaw]:
    for table in ("buses", "branches"):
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
        elif kv[start] != kv[end]:
            cause = (
                f"it joins {kv[start]:g} kV to {kv[end]:g} kV, and transformers are not modelled. "
                "Refer both sides to one voltage."
            )
            yield Flaw("branches", row, "to", cause)


def _answers_without_switch(network: Network) -> Iterator[Flaw]:
    switches = dict.fromkeys(network.circuit.name_branches(network.circuit.operable))
    for row, answers in enumerate(network.questionnaire):
        if answers.branch not in switches:
            yield Flaw("questionnaire", row, "branch", unknown("switch", answers.branch, switches))


def _normal_loops(network: Network) -> Iterator[Flaw]:
    circuit, closed = network.circuit, network.circuit.normally_closed
    labels = label_islands(circuit, closed).tolist()
    one_bus_of = {label: bus for bus, label in enumerate(labels)}
    for source in circuit.sources:
        one_bus_of.pop(labels[source], None)
    tree = Tree(circuit, closed, [*circuit.sources, *one_bus_of.values()])
    for link in tree.links:
        loop = sorted([link, *tree.loop(link)], reverse=True)
        names = listed([circuit.branch_ids[branch] for branch in loop], most=12)
        cause = (
            f"in the normal state, branches {names} form a loop or join two sources. "
            "Set closed to 0 on one of them."
        )
        yield Flaw("branches", loop[0], "closed", cause)
