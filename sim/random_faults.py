"""Random faults, from failure rates and from storms."""

import numpy as np

from ..grid.arrays import Reals
from ..grid.faults import Site
from ..scada.durations import HOUR_S, YEAR_S
from .environment import Environment, Process
from .scenario.loading import Scenario
from .scenario.troubles import RandomFaults
from .workforce.repairs import Repairs

_REPAIR_SCATTER = 0.5


def schedule_random_faults(env: Environment, scenario: Scenario, repairs: Repairs) -> None:
    script, network = scenario.script, scenario.network
    usual = script.failures.per_branch_year if script.failures else 1.0
    given = (branch.failures_per_year for branch in network.branches)
    weights = np.array([usual if rate is None else rate for rate in given])
    weights *= network.circuit.normally_closed
    if script.failures:
        env.process(_at_random(env, "failures", script.failures, weights / YEAR_S, repairs))
    if script.storm and weights.any():
        per_s = weights / weights.sum() * script.storm.faults_per_hour / HOUR_S
        env.process(_at_random(env, "storm", script.storm, per_s, repairs))


def _at_random(
    env: Environment, name: str, settings: RandomFaults, rates_per_s: Reals, repairs: Repairs
) -> Process:
    chance, total_per_s = env.stream(name), rates_per_s.sum()
    yield env.timeout(settings.at_s)
    while total_per_s:
        yield env.timeout(round(chance.exponential(1 / total_per_s), 3))
        if env.t_s >= settings.until_s:
            return
        branch = int(chance.choice(len(rates_per_s), p=rates_per_s / total_per_s))
        repair_s = settings.repair_s * chance.lognormal(-(_REPAIR_SCATTER**2) / 2, _REPAIR_SCATTER)
        repairs.strike(
            Site("branch", branch), round(repair_s, 3), chance.random() < settings.temporary
        )
