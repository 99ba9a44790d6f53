"""Why no island takes up some load."""

from itertools import islice

from ....grid.arrays import Mask
from ....grid.topology import Tree
from ..plans import Outcome
from .judging import Islanding

_MOST_SOURCES = 3


def why_no_island(islanding: Islanding, outcome: Outcome, dark: Mask) -> list[str]:
    """For the first few sources near the `dark` buses: what stops each from adding the nearest."""
    told = (_obstacle(islanding, outcome, index, dark) for index in islanding.sources)
    return list(islice(filter(None, told), _MOST_SOURCES))


def why_idle(islanding: Islanding, outcome: Outcome, index: int) -> str | None:
    """Why a source on a dark bus holds no island, if something stops it."""
    wanting = ~outcome.flow.live & (islanding.problem.worth_kw > 0)
    why = _obstacle(islanding, outcome, index, wanting)
    return why and f"{islanding.circuit.forming[index].id} stays idle. {why}"


def _obstacle(islanding: Islanding, outcome: Outcome, index: int, dark: Mask) -> str | None:
    problem, circuit = islanding.problem, islanding.circuit
    name, bus = circuit.forming[index].id, circuit.forming_bus.item(index)
    own = islanding.buses_of(each for each in outcome.islands if each.source == name)
    free = own | (islanding.open_to_islands & ~outcome.flow.live)
    usable = (outcome.closed | problem.movable) & ~circuit.touching(~free)
    tree = Tree(circuit, usable, own.nonzero()[0].tolist() or [bus])
    nearest = next((each for each in tree.buses.tolist() if dark[each]), None)
    if nearest is None or not free[bus]:
        return None
    closed = outcome.closed & (circuit.touching(own) | ~problem.movable)
    closed[tree.path(nearest)] = True
    if objection := islanding.judge(index, closed).objection:
        return f"With bus {circuit.bus_ids[nearest]} in an island, {objection}."
    limit = ", if operations were not limited" * (problem.rules.max_operations is not None)
    return f"{name} could supply bus {circuit.bus_ids[nearest]}{limit}."
