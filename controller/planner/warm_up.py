"""Loading compiled kernels and fuzzy tables before they are needed, so that no fault waits."""

from dataclasses import replace
from functools import cache
from typing import get_args

from ...grid.faults import Site
from ...grid.formats.reader import load_network
from ...grid.network import Load, Network
from ...grid.settings import Setting
from ...scada.protocol.rules import Rules
from ...scenarios import bundled_networks
from ..restoration.problem import Problem
from ..restoration.situation import Period, Situation
from ..strategies import Strategy
from ..strategies.default.horizon import unreachable
from ..strategies.default.search import Default
from ..strategies.edges import Edges
from ..strategies.loading import BUILT_IN


def warm_up(strategy: Strategy | None, network: Network | None = None) -> None:
    """A user's strategy is not run, but the default one is, as theirs may call it."""
    if strategy is not None:
        kind = next((each for each in type(strategy).__mro__ if each in BUILT_IN.values()), Default)
        _rehearse(kind, *traits_of(network))


def traits_of(network: Network | None) -> tuple[bool, bool]:
    """What kernels are compiled apart for: whether it has three phases, and protection settings."""
    if network is None:
        return False, False
    return network.circuit.phases is not None, bool(network.protection_settings)


def rehearsal_network(on_three_phases: bool, with_settings: bool = False) -> Network:
    network = load_network(bundled_networks()["pereira11"])
    loads = (Load(bus=network.buses[-1].id),) if on_three_phases else ()
    heads = network.circuit.name_branches(network.circuit.head) if with_settings else ()
    settings = tuple(Setting(branch=each, pickup_a=1000) for each in heads)
    return Network(
        buses=network.buses, branches=network.branches, loads=loads, protection_settings=settings
    )


@cache
def _rehearse(kind: type[Strategy], on_three_phases: bool, with_settings: bool) -> None:
    network = rehearsal_network(on_three_phases, with_settings)
    situation = Situation.at_rated_load(network, [Site("branch", 1)], scale=0.5)
    for period in get_args(Period):
        problem = Problem(replace(situation, period=period), Rules())
        list(kind().plans(problem))
    if with_settings:
        # A search asks this only once its first pass has fallen short.
        unreachable(Edges(Problem(situation, Rules())), ~network.circuit.is_source)
    problem = Problem(situation, Rules())
    problem.flow(problem.start | True)
    problem.tree(problem.start).sum_below(problem.worth_kw)
