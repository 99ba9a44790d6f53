"""Where one more meter would help most, by the simulated estimator's error (Pereira, 2000)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..controller.estimation.loads import LoadEstimator, Passing
from ..grid.arrays import Phasors, Reals
from ..grid.flow.solving import solve
from ..grid.topology import Tree
from ..scada.protocol.patterns import hour_of_week
from ..scada.protocol.recovery import generation_kva
from ..sim.environment import Environment
from ..sim.field.loads import TrueLoads
from ..sim.scenario.loading import Scenario

MOST_PLACES = 200
_LOOKS = 12


@dataclass(frozen=True)
class MeterPlace:
    """How wrong the load estimator is with one more meter on a branch."""

    branch: str | None
    """The id of that branch; None for the meters as they are."""
    current_error_a: float
    """The error of the estimated currents, in amperes: the mean over the closed branches."""
    load_error: float
    """The sum of the loads' errors, over the sum of the loads."""


class _Look(NamedTuple):
    """The true loads and currents at one moment, and what meters would read."""

    t_s: float
    demand_kva: Phasors
    i_a: Reals
    read_a: Reals


def rank_meter_places(scenario: Scenario, runs: int = 10) -> list[MeterPlace]:
    """Rank the places where one more current meter would help the load estimator most.

    Each place meets the same simulated loads, in the normal state. In a large network only the 200
    places that part the load of their metered zone most evenly are tried.

    Args:
        scenario: Gives the network, the loads, and the stretch of time. Its faults are not played.
        runs: How many seeds to average over, counted up from the scenario's.

    Returns:
        The meters as they are, and then each place, the least error of currents first.
    """
    days = [_day(scenario.with_seed(scenario.script.seed + run)) for run in range(runs)]
    places = [_try(scenario, days, branch) for branch in _candidates(scenario)]
    return [_try(scenario, days, None), *sorted(places, key=lambda place: place.current_error_a)]


def _candidates(scenario: Scenario) -> list[int]:
    """In a large network, those that part their zone's load most evenly."""
    circuit = scenario.network.circuit
    tree = Tree(circuit, circuit.normally_closed)
    below_kva, meter = tree.sum_below(abs(circuit.load_kva)), tree.nearest_above(circuit.meter)
    zone_kva = np.bincount(meter + 1, abs(circuit.load_kva))[meter + 1]
    evenest_first = np.argsort(-np.minimum(below_kva, abs(zone_kva - below_kva)), kind="stable")
    branches = tree.feeding_branch[evenest_first[below_kva[evenest_first] > 0]].tolist()
    return [each for each in branches if each >= 0 and not circuit.meter[each]][:MOST_PLACES]


def _day(scenario: Scenario) -> list[_Look]:
    script, circuit = scenario.script, scenario.network.circuit
    env = Environment(script.seed, lambda _event: None)
    loads, noise, looks = TrueLoads(env, scenario), env.stream("meter noise"), []
    for t_s in np.linspace(0, script.duration_s, _LOOKS).tolist():
        loads.wander()
        env.advance_to(t_s)
        drawn_kva, made_kva = loads.drawn_kva(demand_kva := loads.demand_kva(), None)
        i_a = np.nan_to_num(solve(circuit, circuit.normally_closed, drawn_kva, None, made_kva).i_a)
        read_a = i_a * noise.normal(1, script.scada.current_noise, len(i_a))
        looks.append(_Look(t_s, demand_kva, i_a, read_a))
    return looks


def _try(scenario: Scenario, days: list[list[_Look]], branch: int | None) -> MeterPlace:
    circuit, start = scenario.network.circuit, scenario.script.start
    closed = circuit.normally_closed
    metered = circuit.meter | (np.arange(circuit.branch_count) == branch)
    patterns, errors = {name: each.pattern for name, each in scenario.classes.items()}, []
    for looks in days:
        estimator = LoadEstimator(scenario.network, patterns, start)
        for t_s, demand_kva, i_a, read_a in looks:
            made_kva = generation_kva(circuit, hour_of_week(start, t_s))
            heard_a = np.where(metered, read_a, np.nan)
            estimator.learn(t_s, closed, circuit.source_pu, heard_a, Passing(1.0, made_kva))
            believed_kva = estimator.now(t_s).centre_kva
            believed_a = solve(circuit, closed, believed_kva, None, made_kva).i_a
            load_error = abs(believed_kva - demand_kva).sum() / max(abs(demand_kva).sum(), 1e-9)
            errors.append((abs(believed_a - i_a)[closed].mean(), load_error))
    name = None if branch is None else circuit.branch_ids[branch]
    return MeterPlace(name, *np.mean(errors, axis=0).tolist())
