"""Closings that meet a fault which no indicator shows, as behind a fuse."""

import numpy as np

from ...grid.arrays import Mask
from ...grid.faults import Site
from ...grid.topology import Tree
from ...scada.durations import HOUR_S
from ..frontend.picture import Picture

# A patrol that finds nothing says nothing, so in the end only another trial can tell.
_SUSPECT_FOR_S = 2 * HOUR_S


class FailedTrials:
    """All that such a closing fed is suspect, until a crew reports from there."""

    def __init__(self, picture: Picture) -> None:
        self._picture, self._circuit = picture, picture.circuit
        self._areas: list[tuple[Mask, float]] = []

    def note(self, closing: int, expected: Mask, t_s: float) -> list[Site]:
        """The new suspects: none unless a trip has taken away all that `closing` fed."""
        picture, before = self._picture, expected.copy()
        if not any(
            each.tripped == "fault" and expected[at] for at, each in picture.unusual.items()
        ):
            return []
        before[closing] = False
        fed = Tree(self._circuit, expected).reached & ~Tree(self._circuit, before).reached
        if not fed.any() or picture.live()[fed].any():
            return []
        self._areas.append((fed, t_s))
        return _sites(fed)

    def suspects(self, t_s: float) -> list[Site]:
        self._areas = [
            (area, since_s)
            for area, since_s in self._areas
            if t_s - since_s < _SUSPECT_FOR_S and not self._reported(area, since_s)
        ]
        return [site for area, _ in self._areas for site in _sites(area)]

    def _reported(self, area: Mask, since_s: float) -> bool:
        inside = {"bus": area, "branch": self._circuit.touching(area)}
        reports = self._picture.reported_s.items()
        return any(t_s > since_s and inside[site.kind][site.row] for site, t_s in reports)


def _sites(buses: Mask) -> list[Site]:
    return [Site("bus", bus) for bus in np.flatnonzero(buses).tolist()]
