"""A fair drill for any network: one that the automatic controller has solved safely."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...grid.circuit import Circuit
from ...grid.errors import InputError
from ...grid.faults import Site
from ...grid.network import Network
from ...grid.topology import Tree, normal_feeders
from ...sim.events import Event, Switched
from ...sim.scenario.loading import Scenario, make_scenario
from ...study.assessing.reach import supplied_around
from ...study.running.runs import run

Difficulty = Literal["easy", "medium", "hard"]
Settings = dict[str, Any]

_MOST_PLACES, _MOST_TRIALS, _MOST_STUCK_TRIALS = 200, 12, 3
_LEAST_SHARE_SAVED = 0.2
_LEAST_SHARE_OF_THE_BEST = 0.3
_OPENING = (
    "Find each fault from the flags and the calls, isolate it, and restore all the customers that "
    "you safely can. "
)
_BY_DIFFICULTY: dict[Difficulty, Settings] = {
    "easy": {
        "briefing": f"{_OPENING}Expect one fault. The controller gives hints, which cost points.",
        "duration": "1h",
        "rules": {"mode": "advisory"},
        "assessment": {"pass_mark": 50, "allowance": "10min"},
    },
    "medium": {
        "briefing": f"{_OPENING}Expect one fault, and no hints. A switch may fail you, and load "
        "comes back heavier than it went.",
        "duration": "75min",
        "rules": {"mode": "off"},
        "cold_load": {},
        "assessment": {"allowance": "8min"},
    },
    "hard": {
        "briefing": f"{_OPENING}Expect more than one fault, and no hints. Links and switches may "
        "fail you, load comes back heavier than it went, and no crew repairs without your permit.",
        "duration": "2h",
        "rules": {"mode": "off"},
        "cold_load": {},
        "comms": {"loss": 0.1, "delay": "2s"},
        "assessment": {"allowance": "8min"},
    },
}
_FAULTS: dict[Difficulty, list[Settings]] = {
    "easy": [{"at": "1min", "repair": "45min"}],
    "medium": [{"at": "1min", "repair": "1h"}],
    "hard": [
        {"at": "1min", "repair": "1h"},
        {"at": "12min", "repair": "45min"},
        {"at": "25min", "repair": "30min"},
    ],
}


def make_drill(network: Network, source: str, difficulty: Difficulty, seed: int) -> Scenario:
    """`source` is where the network was read from."""
    name, places = Path(source).absolute().stem, _places(network.circuit, seed)
    network = network.model_copy(update={"name": network.name or name})
    for sites in islice(_storms(network.circuit, places, len(_FAULTS[difficulty])), _MOST_TRIALS):
        settings = _BY_DIFFICULTY[difficulty] | {
            "seed": seed,
            "crews": {"count": 2, "travel": "10min", "patrol": _patrol(network.circuit, sites)}
            | {"permits": difficulty == "hard"},
            "faults": [
                fault | {site.kind: site.name(network.circuit)}
                for fault, site in zip(_FAULTS[difficulty], sites, strict=False)
            ],
        }
        if (moves := _solution(network, settings)) is not None:
            if difficulty != "easy":
                settings = _with_setbacks(network, settings, moves)
            return replace(_scenario(network, settings, source), name=f"{name}-{difficulty}")
    cause = "the controller could safely restore too little" if places else "nobody can be restored"
    raise InputError(
        f"{source}: no fair drill was found: after a fault, {cause} by switching. "
        "Check the network's switches, ties and limits, or write a scenario."
    )


def _scenario(network: Network, settings: Settings, source: str = "unnamed") -> Scenario:
    scenario = make_scenario(network, **settings)
    script = scenario.script.model_copy(update={"network": source})
    return replace(scenario, script=script, as_given=({"network": source} | settings, network))


def _places(circuit: Circuit, seed: int) -> list[Site]:
    """Buses whose fault trips a breaker, and leaves much to restore. Those that need a tie lead."""
    tree, load_kw = Tree(circuit, circuit.normally_closed), np.maximum(circuit.load_kva.real, 0)
    device, section = tree.nearest_above(circuit.breaker), tree.nearest_above(circuit.operable)
    shuffled = np.random.default_rng(seed).permutation(np.flatnonzero(tree.reached & (device >= 0)))
    by_section = {section[bus]: bus for bus in shuffled.tolist() if not circuit.fuse[device[bus]]}
    regained_kw, needs_a_tie = {}, {}
    for bus in islice(by_section.values(), _MOST_PLACES):
        lost = tree.nearest_above(np.arange(circuit.branch_count) == device[bus]) >= 0
        beyond = tree.nearest_above(np.arange(circuit.branch_count) == section[bus]) >= 0
        regained = lost & supplied_around(circuit, [site := Site("bus", bus)])
        regained_kw[site], needs_a_tie[site] = load_kw[regained].sum(), (regained & beyond).any()
    least_kw = _LEAST_SHARE_OF_THE_BEST * max(regained_kw.values(), default=0)
    worthwhile = [site for site, kw in regained_kw.items() if kw > 0]
    return sorted(
        worthwhile, key=lambda site: (regained_kw[site] < least_kw, not needs_a_tie[site])
    )


def _storms(circuit: Circuit, places: list[Site], faults: int) -> Iterator[list[Site]]:
    """Each place in turn, with the next ones that lie on other feeders. Later, with fewer."""
    feeder = normal_feeders(circuit)[0]
    for first in range(len(places)):
        sites: dict[int, Site] = {}
        for site in places[first:] + places[:first]:
            sites.setdefault(feeder[site.row], site)
        chosen = list(sites.values()) if len(sites) > 1 else [places[first], places[first - 1]]
        yield list(dict.fromkeys(chosen))[: faults if first < _MOST_TRIALS / 2 else min(faults, 2)]


def _patrol(circuit: Circuit, sites: list[Site]) -> str:
    """So that the largest faulted section takes a quarter of an hour at most."""
    fixed = circuit.normally_closed & ~circuit.operable
    largest = max(Tree(circuit, fixed, [site.row]).reached.sum() for site in sites)
    return f"{min(180, max(900 / largest, 0.1)):.3g}s"


def _with_setbacks(network: Network, settings: Settings, moves: list[Switched]) -> Settings:
    """Overload trips, and a stuck switch that the solution had used, as far as it stays fair."""
    if _solution(network, harder := settings | {"overload": {}}) is not None:
        settings = harder
    circuit = network.circuit
    remote = set(circuit.name_branches(circuit.remote & ~circuit.breaker))
    used = [move.branch for move in moves if move.branch in remote]
    for branch in reversed(list(dict.fromkeys(used))[:_MOST_STUCK_TRIALS]):
        harder = settings | {"stuck_switches": [{"branch": branch}]}
        if _solution(network, harder) is not None:
            return harder
    return settings


def _solution(network: Network, settings: Settings) -> list[Switched] | None:
    """The controller's moves, if they are safe and save enough."""
    scenario = _scenario(network, settings).with_mode("automatic")
    events: list[Event] = []
    solved, idle = run(scenario, on_event=events.append), run(scenario, "none")
    mishaps = solved.safety_violations + solved.closures_onto_fault + solved.overload_trips
    enough_kwh = (1 - _LEAST_SHARE_SAVED) * idle.energy_not_supplied_kwh
    if mishaps or solved.energy_not_supplied_kwh >= enough_kwh:
        return None
    return [each for each in events if isinstance(each, Switched) and each.by]
