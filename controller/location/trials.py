"""Closings that meet a fault which no indicator shows, as behind a fuse."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.topology import Tree, island
from ...scada.durations import HOUR_S
from ..frontend.picture import Picture

# A patrol that finds nothing says nothing, so in the end only another trial can tell.
_SUSPECT_FOR_S = 2 * HOUR_S


class _Trial(NamedTuple):
    """The places that a failed closing has put under suspicion."""

    suspects: list[Site]
    buses: Mask
    branches: Mask
    t_s: float


class FailedTrials:
    """All that such a closing fed is suspect, until a crew reports from there."""

    def __init__(self, picture: Picture) -> None:
        self._picture, self._circuit = picture, picture.circuit
        self._trials: list[_Trial] = []

    def note(self, closing: int, expected: Mask, t_s: float) -> list[Site]:
        """The new suspects: none unless a trip has taken away all that `closing` fed."""
        picture, circuit, before = self._picture, self._circuit, expected.copy()
        if not any(
            each.tripped == "fault" and expected[at] for at, each in picture.unusual.items()
        ):
            return []
        before[closing] = False
        fed = Tree(circuit, expected).reached & ~Tree(circuit, before).reached
        branches = circuit.touching(fed)
        suspects = [Site("bus", bus) for bus in np.flatnonzero(fed).tolist()]
        if not suspects and not self._is_live(closing):
            # A parallel feeds nothing new but the switch's own branch.
            suspects, branches[closing] = [Site("branch", closing)], True
        if not suspects or picture.live()[fed].any():
            return []
        self._trials.append(_Trial(suspects, fed, branches, t_s))
        return suspects

    def note_island(self, index: int, closing: int | None, t_s: float) -> list[Site]:
        """A forming source has tripped for a fault, at that `closing` or else as it started."""
        circuit, closed = self._circuit, self._picture.closed.copy()
        fed = island(circuit, closed, bus := circuit.forming_bus.item(index))
        if closing is not None:
            closed[closing] = False
            fed &= ~island(circuit, closed, bus)
        if suspects := [
            Site("bus", at) for at in np.flatnonzero(fed & ~self._picture.live()).tolist()
        ]:
            self._trials.append(_Trial(suspects, fed, circuit.touching(fed), t_s))
        return suspects

    def suspects(self, t_s: float) -> list[Site]:
        self._trials = [
            trial
            for trial in self._trials
            if t_s - trial.t_s < _SUSPECT_FOR_S and not self._is_reported(trial)
        ]
        return [site for trial in self._trials for site in trial.suspects]

    def _is_live(self, branch: int) -> bool:
        picture = self._picture
        return bool(picture.closed[branch] and picture.live()[self._circuit.from_bus[branch]])

    def _is_reported(self, trial: _Trial) -> bool:
        inside = {"bus": trial.buses, "branch": trial.branches}
        reports = self._picture.reported_s.items()
        return any(t_s > trial.t_s and inside[site.kind][site.row] for site, t_s in reports)
