"""The estimator's errors beside allocation by rated size, and how often its band is right."""

from collections import defaultdict

import numpy as np

from harness.common import print_table, synthetic_network
from relume.controller.core import Controller
from relume.controller.estimation.state import estimate_state
from relume.grid import Network, load_network
from relume.grid.flow.series import FlowSeries
from relume.scada.protocol.patterns import Level, LoadPattern
from relume.sim import make_scenario
from relume.sim.world import World

SEEDS = range(3)
FLAT_DAY = [Level(m=1, alpha=0)] * 24


def observe(network: Network, seed: int, tally: dict[str, list[float]]) -> None:
    """Friday and Saturday, looked at every 20 minutes."""
    scenario = make_scenario(
        network,
        seed=seed,
        start="2026-01-16 00:00",
        loads={"pattern_error": 0.1},
        # A status that waited for the next look would pass for a slow link.
        scada={"period": "20min", "integrity": "20min"},
    )
    world = World(scenario, lambda _event: None)
    birth, *snapshot = world.introduce(None)
    # With flat patterns, the estimator shares each meter's current by rated size alone.
    flat = dict.fromkeys(birth.patterns, LoadPattern(weekday=FLAT_DAY, weekend=FLAT_DAY))
    controllers = {
        "fuzzy": Controller(birth, None),
        "plain": Controller(birth.model_copy(update={"patterns": flat}), None),
    }
    for controller in controllers.values():
        controller.step(0, snapshot)
    for t_s in range(1200, 2 * 86400, 1200):
        world.env.advance_to(t_s)
        true_kva, flow = abs(world.plant.demand_kva), world.plant.flow
        unread = controllers["fuzzy"].observer.loads.now(t_s)
        circuit = network.circuit
        ahead = estimate_state(
            FlowSeries(circuit), circuit.normally_closed, unread, circuit.source_pu, 0
        )
        for name, controller in controllers.items():
            controller.step(t_s, world.outbox)
            state = controller.observer.state
            tally[f"{name} load"].append(abs(state.load_kva.m - true_kva).sum() / true_kva.sum())
            tally[f"{name} voltage"].append(abs(state.v_pu.m - flow.v_pu).mean())
        world.outbox.clear()

        state, margin = controllers["fuzzy"].observer.state, birth.rules.margin
        bands = {
            "load": (state.load_kva, true_kva),
            "current": (state.i_a, flow.i_a),
            "voltage": (state.v_pu, flow.v_pu),
            "forecast": (ahead.i_a, flow.i_a),
        }
        for name, (estimate, truth) in bands.items():
            error = (truth - estimate.m)[truth > 0] / (margin * estimate.alpha[truth > 0])
            tally[f"{name} inside"].append(np.mean(abs(error) <= 1))
        tally["current spread"].append(state.i_a.alpha.sum() / state.i_a.m.sum())
        excess = flow.i_a > state.i_a.m + margin * state.i_a.alpha
        tally["current above"].append(excess[flow.i_a > 0].mean())


def row(network: Network) -> list[str]:
    tally: dict[str, list[float]] = defaultdict(list)
    for seed in SEEDS:
        observe(network, seed, tally)
    mean = {name: np.mean(values) for name, values in tally.items()}
    return [
        network.name,
        f"{mean['fuzzy load']:.1%} / {mean['plain load']:.1%}",
        f"{1e3 * mean['fuzzy voltage']:.2f} / {1e3 * mean['plain voltage']:.2f}",
        *(f"{mean[f'{name} inside']:.1%}" for name in ("load", "current", "voltage", "forecast")),
        f"{mean['current above']:.1%}",
        f"{mean['current spread']:.1%}",
    ]


if __name__ == "__main__":
    networks = [
        *map(load_network, ("pereira40", "pereira11", "pereira305", "mantovani136", "belin49")),
        synthetic_network(1000),
    ]
    print_table(
        "Mean errors (fuzzy / by rated size), and the share of true values inside the band",
        [
            "Network",
            "Load error",
            "Voltage error, 0.001 pu",
            "Loads inside",
            "Currents inside",
            "Voltages inside",
            "Currents inside, 20 min ahead",
            "Currents above",
            "Spread of currents",
        ],
        map(row, networks),
    )
