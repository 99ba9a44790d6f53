"""The storm that the robustness figures are measured in."""

from typing import Any, NamedTuple

import numpy as np

from relume.grid import Network, load_network
from relume.sim import Scenario, make_scenario
from relume.sim.events import CrewMoved, Event
from relume.sim.scenario.crews import CrewSettings
from relume.study import Scores, run

# Loads are scaled, and ampacities assumed, so that limits bind.
NETWORKS = {
    "pereira40": {"scale": 1.5},
    "baran33": {"scale": 1.0, "ampacity_a": 300},
    "tpc84": {"scale": 1.0, "ampacity_a": 350},
}
BAD_LINKS = {"loss": 0.2, "delay": "2s", "repeat": 0.05}


def equipment(network: Network, seed: int) -> list[dict[str, Any]]:
    """A seeded mix of manual and no-load switches, reclosers and fuses."""
    circuit, chance = network.circuit, np.random.default_rng(seed)

    def some(branches: np.ndarray, share: float) -> list[str]:
        return circuit.name_branches(branches & (chance.random(circuit.branch_count) < share))

    inner = circuit.normally_closed & ~circuit.head
    return [
        {"ids": some(~circuit.head, 0.25), "remote": False},
        {"ids": some(inner, 0.1), "load_break": False},
        {"ids": some(circuit.head, 0.5), "protection": "recloser"},
        {"ids": some(inner, 0.05), "protection": "fuse"},
    ]


def storm(name: str, seed: int, **changes: Any) -> Scenario:
    """Three hours of storm from a weekday's early afternoon, and a night to recover."""
    network, stress = load_network(name), NETWORKS.get(name, {"scale": 1.0})
    ratings = [{"ids": "all", "ampacity_a": stress["ampacity_a"]}] if "ampacity_a" in stress else []
    settings = {
        "seed": seed,
        "start": "2026-01-12 14:00",
        "duration": "20h",
        "loads": {"scale": stress["scale"], "step": "2min"},
        "scada": {"period": "2min"},
        "branches": ratings + equipment(network, seed),
        "storm": {"faults_per_hour": 1.5, "lasts": "3h", "repair": "90min", "temporary": 0.2},
        "crews": {"count": 3},
        "comms": BAD_LINKS,
        "switches": {"stick": 0.05},
        "indicators": {"miss": 0.05, "lie": 0.02},
        "cold_load": {},
        "overload": {},
    }
    return make_scenario(network, **settings | changes)


class Ending(NamedTuple):
    scores: Scores
    faults: int
    last_wait_s: float
    """From the last repair until the last customer was back, but for the crews' travel."""
    normal: bool
    """Whether every switch is where it began."""

    @property
    def well(self) -> bool:
        scores = self.scores
        return not (
            scores.safety_violations + scores.customers_out_at_end + scores.strategy_failures
        )


def weather(seed: int, strategy: str = "default", **changes: Any) -> Ending:
    """One storm. The networks take turns by seed."""
    scenario = storm(list(NETWORKS)[seed % len(NETWORKS)], seed, **changes)
    times_s: dict[str, list[float]] = {"faulted": [], "repaired": [0], "supply_restored": [0]}
    set_out_s: list[float] = []

    def note(event: Event) -> None:
        times_s.get(event.event, []).append(event.t_s)
        if isinstance(event, CrewMoved) and event.activity == "travels":
            set_out_s.append(event.t_s)

    scores = run(scenario, strategy, on_event=note)
    # A temporary fault may come after the last repair, and need none.
    waiting_s = np.arange(
        max(times_s["repaired"] + times_s["faulted"]), times_s["supply_restored"][-1]
    )
    on_the_road_s = np.subtract.outer(waiting_s, set_out_s)
    travelling = (on_the_road_s >= 0) & (
        on_the_road_s < (scenario.script.crews or CrewSettings()).travel_s
    )
    wait_s = float(np.count_nonzero(~travelling.any(axis=1)))
    ties = tuple(each.id for each in scenario.network.branches if not each.closed)
    return Ending(scores, len(times_s["faulted"]), wait_s, scores.final_open == ties)
