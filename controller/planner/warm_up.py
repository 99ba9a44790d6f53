"""Loading compiled kernels and fuzzy tables before they are needed, so that no fault waits."""

from dataclasses import replace
from functools import cache
from typing import get_args

from ...grid.faults import Site
from ...grid.formats.reader import load_network
from ...grid.network import Load, Network
from ...scada.protocol.rules import Rules
from ...scenarios import bundled_networks
from ..restoration.problem import Problem
from ..restoration.situation import Period, Situation
from ..strategies import Strategy
from ..strategies.default.search import Default
from ..strategies.loading import BUILT_IN


def warm_up(strategy: Strategy | None, network: Network | None = None) -> None:
    """A user's strategy is not run, but the default one is, as theirs may call it."""
    if strategy is not None:
        kind = next((each for each in type(strategy).__mro__ if each in BUILT_IN.values()), Default)
        _rehearse(kind, network is not None and network.circuit.phases is not None)


def rehearsal_network(on_three_phases: bool) -> Network:
    network = load_network(bundled_networks()["pereira11"])
    loads = (Load(bus=network.buses[-1].id),) if on_three_phases else ()
    return Network(buses=network.buses, branches=network.branches, loads=loads)


@cache
def _rehearse(kind: type[Strategy], on_three_phases: bool) -> None:
    network = rehearsal_network(on_three_phases)
    situation = Situation.at_rated_load(network, [Site("branch", 1)], scale=0.5)
    for period in get_args(Period):
        problem = Problem(replace(situation, period=period), Rules())
        list(kind().plans(problem))
    problem = Problem(situation, Rules())
    problem.flow(problem.start | True)
    problem.tree(problem.start).sum_below(problem.worth_kw)
