"""Phases that run apart. Topology knows buses and branches, so each must carry its phases as one.

Branches side by side become a bank. Phases that meet again after separate routes are threaded onto
one route where that is exact, and are otherwise kept apart on buses of their own.
"""

from typing import NamedTuple

from ...checks import Flaw, first_flaw, first_flaw_in_rows
from ...network import Network
from .banks import make_banks
from .rework import Rework
from .splitting import split_buses
from .threading import thread_routes


class Untangled(NamedTuple):
    """A network whose phases run together, and how it maps to the one given."""

    network: Network
    members: dict[str, list[str]]
    """By branch that was made or changed: the given branches that it stands for."""
    homes: dict[tuple[str, str], str]
    """By given bus and phase: the bus that it has moved to, if it has."""


def mended(network: Network) -> tuple[Network, Flaw | None]:
    """Untangled only if that ends its flaws, so that a user's own rows stay as they are."""
    if (flaw := first_flaw(network)) and not first_flaw(untangled := untangle(network).network):
        return untangled, None
    return network, flaw


def untangle(network: Network) -> Untangled:
    """What was changed is added to its remarks. A network with flawed rows is left as it is."""
    if all(len(branch.phases) == 3 for branch in network.branches) or first_flaw_in_rows(network):
        return Untangled(network, {}, {})
    rework = Rework(network)
    thread_routes(rework)
    homes = split_buses(rework)
    make_banks(rework)
    return Untangled(rework.network(), rework.members, homes)
