"""Planning for a known fault at rated load, with no simulation."""

from collections.abc import Iterable

from ...grid.arrays import Reals
from ...grid.errors import InputError
from ...grid.faults import Site
from ...grid.network import Network
from ...scada.protocol.rules import Rules
from .problem import Problem
from .situation import Situation


def pose(
    network: Network,
    faults: Iterable[str] = (),
    bus_faults: Iterable[str] = (),
    rules: Rules | None = None,
    load_scale: float | Reals = 1.0,
    seed: int = 0,
) -> Problem:
    """The problem that faults on these branches and buses set, from the normal state."""
    sites = [Site("branch", network.branch_index(branch)) for branch in faults]
    sites += [Site("bus", network.bus_index(bus)) for bus in bus_faults]
    problem = Problem(Situation.at_rated_load(network, sites, load_scale), rules or Rules(), seed)
    if not problem.normal.converged:
        raise InputError(
            f"{network.name}: the power flow does not converge in the normal state. "
            "Check the units of loads and impedances, or scale the load down."
        )
    return problem
