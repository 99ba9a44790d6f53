"""Loading compiled kernels and fuzzy tables before they are needed, so that no fault waits."""

from dataclasses import replace
from functools import cache
from typing import get_args

from ..grid.faults import Site
from ..grid.reader import load_network
from ..scada.rules import Rules
from ..scenarios import bundled_networks
from .planner import restoration
from .problem import Problem
from .situation import Situation
from .strategies import BUILT_IN, Strategy
from .switch_costs import Period


def warm_up(strategy: Strategy | None) -> None:
    _rehearse(type(strategy) if type(strategy) in BUILT_IN.values() else None)


@cache
def _rehearse(kind: type[Strategy] | None) -> None:
    network = load_network(bundled_networks()["pereira11"])
    situation = Situation.at_rated_load(network, [Site("branch", 1)])
    for period in get_args(Period):
        problem = Problem(replace(situation, period=period), Rules())
        restoration(problem, kind and kind())
        problem.flow(problem.start | True)
