"""Reliability indices from failure rates, with restoration limited by the plan check."""

from dataclasses import dataclass

import numpy as np

from ...grid.errors import InputError
from ...grid.geography import geography_of
from ...grid.network import Network
from ...grid.words import listed
from ...scada.durations import format_duration
from .basis import Basis, assumed_of_faults, assumed_of_load
from .effects import Effect, FailureModes
from .indices import Reliability, served, summed_up
from .ranking import Ranking, rank_devices

# A shorter branch is a switch, and no line.
_SHORTEST_LINE_KM = 0.01


@dataclass(frozen=True)
class AnalysedReliability(Reliability):
    """The indices by analysis, and the devices that would better them."""

    ranking: Ranking
    """Where one more remote switch, recloser or tie would save most."""


def analyse_reliability(
    network: Network, basis: Basis | None = None, top: int = 0, longest_tie_km: float = 2.0
) -> AnalysedReliability:
    """Work out a year's SAIFI, SAIDI, CAIDI, MAIFI and unsupplied energy from failure rates.

    Each section is faulted in turn. The nearest protection trips, remote switches restore what they
    can, then manual ones, and the rest waits for the repair. A tie takes only the load for which
    the controller's default strategy finds a plan that passes the check.

    Args:
        network: The network.
        basis: Default rates, switching times, limits and loads. By default `Basis()`.
        top: How many places to rank for each of a remote switch, a recloser and a tie.
        longest_tie_km: The longest new tie to consider, in km.

    Returns:
        The indices of the system, each feeder and each load point, and the ranking.

    Raises:
        InputError: The network has no customers, a number is out of range, or a tie is to be
            checked and the power flow does not converge.

    Example:
        >>> from relume.grid import load_network
        >>> from relume.planning import Basis, analyse_reliability
        >>> basis = Basis(failures={"per_branch_year": 0.1}, remote_switching_s=600)
        >>> round(analyse_reliability(load_network("baran33"), basis).system.saifi, 2)
        3.2
    """
    if top < 0 or not 0 <= longest_tie_km < np.inf:
        raise InputError("give the places to rank, and the longest tie, as numbers from 0 up.")
    served(network)
    modes = FailureModes(network, basis := basis or Basis())
    effects = list(modes.effects())
    assumed = [*assumed_of_faults(network, basis.failures), *_assumed(network, basis, effects)]
    ranking, of_ranking = rank_devices(modes, effects, top, longest_tie_km)
    found = summed_up(network, modes.tally(effects), [*dict.fromkeys([*assumed, *of_ranking])])
    return AnalysedReliability(**vars(found), ranking=ranking)


def _assumed(network: Network, basis: Basis, effects: list[Effect]) -> list[str]:
    circuit = network.circuit
    remote, manual = map(format_duration, (basis.remote_switching_s, basis.manual_switching_s))
    said = [
        assumed_of_load(basis),
        f"Remote switches restore supply in {remote}, and manual ones in {manual}."
        if basis.rules.mode != "off"
        else "The rules' mode is off, so nothing is switched.",
        "Faults come one at a time, and are located without error. Sources, buses and switchgear "
        "never fail, no generator helps, and the way back to normal interrupts nobody.",
    ]
    if network.protection_settings:
        said.append(
            "The nearest device clears a fault on all phases, whatever the curves. A fuse with "
            "settings is saved only by a recloser with fast ones."
        )
    if names := [each.id for each in network.forming_sources]:
        said.append(f"No island is formed, by {listed(names)}. A scenario's years do form them.")
    is_line = circuit.normally_closed & (geography_of(network).length_km > _SHORTEST_LINE_KM)
    if names := circuit.name_branches(is_line & circuit.switch & ~circuit.fuse):
        said.append(f"A line with a switch is cut out at both ends: {listed(names)}.")
    if names := [circuit.branch_ids[each.branches[0]] for each in effects if each.trouble]:
        why = next(each.trouble for each in effects if each.trouble)
        said.append(f"More might be restored after faults on {listed(names)}. {why}")
    return said
