"""Random faults, from failure rates and from storms."""

import numpy as np

from ..grid.arrays import Reals
from ..grid.faults import Site
from ..scada.durations import HOUR_S, YEAR_S
from .environment import Environment, Process
from .scenario.loading import Scenario
from .scenario.rates import failure_rates
from .scenario.troubles import Failures, RandomFaults
from .workforce.repairs import Repairs

_REPAIR_SCATTER = 0.5
_ALIKE = Failures(per_branch_year=1.0)


def schedule_random_faults(env: Environment, scenario: Scenario, repairs: Repairs) -> None:
    script, network = scenario.script, scenario.network
    if not (script.failures or script.storm):
        return
    weights, repair_s = failure_rates(network, script.failures or _ALIKE)
    if script.failures:
        per_s = weights / YEAR_S
        env.process(_at_random(env, "failures", script.failures, per_s, repair_s, repairs))
    if script.storm and weights.any():
        per_s = weights / weights.sum() * script.storm.faults_per_hour / HOUR_S
        repair_s = np.full(len(per_s), script.storm.repair_s)
        env.process(_at_random(env, "storm", script.storm, per_s, repair_s, repairs))


def _at_random(
    env: Environment,
    name: str,
    settings: RandomFaults,
    rates_per_s: Reals,
    mean_repair_s: Reals,
    repairs: Repairs,
) -> Process:
    chance, total_per_s = env.stream(name), rates_per_s.sum()
    yield env.timeout(settings.at_s)
    while total_per_s:
        yield env.timeout(round(chance.exponential(1 / total_per_s), 3))
        if env.t_s >= settings.until_s:
            return
        branch = int(chance.choice(len(rates_per_s), p=rates_per_s / total_per_s))
        scatter = chance.lognormal(-(_REPAIR_SCATTER**2) / 2, _REPAIR_SCATTER)
        repair_s = float(mean_repair_s[branch]) * scatter
        repairs.strike(
            Site("branch", branch), round(repair_s, 3), chance.random() < settings.temporary
        )
