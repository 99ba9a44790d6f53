"""Networks stressed so that many faults need shedding or transfers, and the faults to try."""

from typing import NamedTuple

import numpy as np

from relume.controller import Problem, pose
from relume.grid import Network, load_network
from relume.scada import Rules

DOUBLE_FAULTS = 100


class Stress(NamedTuple):
    load_scale: float
    v_min_pu: float
    ampacity_a: float | None = None
    """Assumed for every branch, where the source gives none."""


STRESSES = {
    "baran33": Stress(1.0, 0.90),
    "pereira40": Stress(1.65, 0.90),
    "tpc84": Stress(1.0, 0.90, 350),
    "mantovani136": Stress(1.0, 0.93, 165),
    "zhang118": Stress(0.7, 0.90),
}


def stressed(name: str) -> Network:
    network, ampacity_a = load_network(name), STRESSES[name].ampacity_a
    branches = [
        each.model_dump() | {"ampacity_a": ampacity_a or each.ampacity_a}
        for each in network.branches
    ]
    return Network(name=name, buses=network.buses, branches=branches)


def faults(network: Network) -> list[list[str]]:
    """Every branch alone, then seeded pairs of closed branches."""
    closed = [each.id for each in network.branches if each.closed]
    rng = np.random.default_rng(0)
    pairs = [rng.choice(closed, 2, replace=False).tolist() for _ in range(DOUBLE_FAULTS)]
    return [[each.id] for each in network.branches] + pairs


def problem(network: Network, faulted: list[str], max_operations: int | None = None) -> Problem:
    stress = STRESSES[network.name]
    rules = Rules(v_min_pu=stress.v_min_pu, max_operations=max_operations)
    return pose(network, faulted, rules=rules, load_scale=stress.load_scale)
