"""The storm of `storms`, with clouds, and with critical loads that have a source of their own."""

from typing import Any, NamedTuple

import numpy as np

from relume.grid import Network, load_network
from relume.sim import Scenario, make_scenario
from relume.sim.events import Event, SourceChanged
from relume.study import Scores, run
from relume.study.running.outages import interruptions

from .storms import storm

CRITICAL = 10
NETWORKS = {"baran33": 3, "tpc84": 5, "pereira40": 3, "mantovani136": 6, "zhang118": 6}
"""By name: how many critical loads it gets."""


def island_storm(name: str, seed: int, **changes: Any) -> Scenario:
    """From a morning in June, so that the sun and its clouds take part."""
    network, chance = load_network(name), np.random.default_rng([seed, 1])
    circuit, plain = network.circuit, storm(name, seed).as_given[0]
    loaded = np.flatnonzero(circuit.load_kva.real > 0)
    sites = chance.choice(loaded, NETWORKS[name], replace=False).tolist()
    sources = [_source(network, bus, plain["loads"]["scale"], chance) for bus in sites]
    roofs = [
        {"ids": [circuit.bus_ids[bus]], "generator_kw": 0.6 * circuit.load_kva[bus].real}
        for bus in loaded[chance.random(len(loaded)) < 0.3].tolist()
    ]
    critical = {"ids": [circuit.bus_ids[bus] for bus in sites], "priority": CRITICAL}
    # Or few faults would leave no way to the grid.
    ties = np.flatnonzero(~circuit.normally_closed)
    lost_ties = [circuit.branch_ids[each] for each in ties[chance.random(len(ties)) < 0.6]]
    settings = {
        "start": "2026-06-15 10:00",
        "buses": [*roofs, critical],
        "branches": [*plain["branches"], {"ids": lost_ties, "locked": True}],
        "forming_sources": sources,
        "generators": {"cloud": 0.4},
    }
    plain = {key: value for key, value in plain.items() if key != "network"}
    return make_scenario(network, **plain | settings | changes)


def _source(
    network: Network, bus: int, scale: float, chance: np.random.Generator
) -> dict[str, Any]:
    """From barely large enough for its own bus, to ample for its neighbours too."""
    circuit, is_engine = network.circuit, chance.random() < 0.2
    kw = round(circuit.load_kva[bus].real * scale * chance.uniform(2.5, 6) * (1 + is_engine))
    own = circuit.branches_at(bus)
    in_step = [circuit.branch_ids[each] for each in own[chance.random(len(own)) < 0.5]]
    source = {"id": f"der-{circuit.bus_ids[bus]}", "bus": circuit.bus_ids[bus], "kw": kw}
    source |= {
        "kva": 1.25 * kw,
        "kwh": kw * chance.uniform(0.5, 3),
        "charge": chance.uniform(0.6, 1),
    }
    engine = {"kind": "engine", "least_kw": 0.2 * kw} if is_engine else {}
    return source | engine | {"synchronises_at": ";".join(in_step)}


class Ending(NamedTuple):
    scores: Scores
    critical_kwh: float
    """The hours for which each critical bus was dark, times its rated load."""
    trips: list[str]
    normal: bool
    """Whether every switch is where it began, and every source stands by."""

    @property
    def well(self) -> bool:
        scores = self.scores
        flaws = scores.safety_violations + scores.customers_out_at_end + scores.strategy_failures
        return self.normal and not flaws


def weather(seed: int, **changes: Any) -> Ending:
    """One storm. The networks take turns by seed."""
    scenario = island_storm(list(NETWORKS)[seed % len(NETWORKS)], seed, **changes)
    network, story = scenario.network, list[Event]()
    scores = run(scenario, on_event=story.append)
    rated_kw = {each.id: each.p_kw for each in network.buses if each.priority == CRITICAL}
    critical_kwh = sum(
        rated_kw.get(each.outage.bus, 0) * each.length_s / 3600
        for each in interruptions(network, story)
    )
    changed = [each for each in story if isinstance(each, SourceChanged)]
    standing_by = {each.source: each.state == "standby" for each in changed}
    ties = tuple(each.id for each in network.branches if not each.closed)
    normal = scores.final_open == ties and all(standing_by.values())
    return Ending(scores, critical_kwh, [each.tripped for each in changed if each.tripped], normal)
