"""Planning for a known fault at rated load, with no simulation."""

from collections.abc import Iterable
from dataclasses import replace

from ...grid.arrays import Reals
from ...grid.errors import InputError
from ...grid.faults import Site
from ...grid.network import Network
from ...scada.protocol.rules import Rules
from .islands.outlook import IslandOutlook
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
    """Set the restoration problem for known faults, from the normal state at rated load.

    Args:
        network: The network.
        faults: The ids of the faulted branches.
        bus_faults: The ids of the faulted buses. A fault at a source's bus loses that source.
        rules: The limits and rules that a plan must keep. By default `Rules()`. Islands must last
            for their `expected_outage_h`.
        load_scale: A factor on the loads: one for all, or an array by bus.
        seed: For strategies that use chance.

    Returns:
        The problem, to be solved by `restore` or explored with its `what_if`.

    Raises:
        InputError: An id is unknown, or the power flow does not converge in the normal state.

    Example:
        >>> from relume.controller import pose
        >>> from relume.grid import load_network
        >>> problem = pose(load_network("baran33"), ["16"])
        >>> len(problem.dark_buses), problem.what_if(close=["36"]).safe
        (2, True)
    """
    sites = [Site("branch", network.branch_index(branch)) for branch in faults]
    sites += [Site("bus", network.bus_index(bus)) for bus in bus_faults]
    situation, rules = Situation.at_rated_load(network, sites, load_scale), rules or Rules()
    if network.forming_sources and sites:
        known = network.circuit, situation.loads.centre_kva, rules.expected_outage_h
        situation = replace(situation, islands=IslandOutlook.of_exact_loads(*known))
    problem = Problem(situation, rules, seed)
    if not problem.normal.converged:
        raise InputError(
            f"{network.name}: the power flow does not converge in the normal state. "
            "Check the units of loads and impedances, or scale the load down."
        )
    return problem
