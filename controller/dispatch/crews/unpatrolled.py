"""What no crew has seen yet, and must stay dark until one has."""

from collections.abc import Mapping

from ....grid.arrays import Mask
from ....grid.faults import Site
from ....grid.topology import Tree
from ...frontend.picture import Picture
from .board import Entry


class Unpatrolled:
    """Damage that the public has sighted, and the legs of a long patrol that a trip has cut off.

    What one leg finds says nothing of the others. A line that has held under voltage is sound.
    """

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._cut_off: dict[str, list[Site]] = {}
        """By the ticket of a leg. It is kept, as isolating closes the breaker that showed it."""

    def among(self, entries: Mapping[str, Entry]) -> list[Site]:
        self._cut_off = {
            name: [at for at in sites if not self._picture.live()[at.row]]
            for name, sites in self._cut_off.items()
            if name in entries
        }
        legs = (each for each in entries.values() if each.ticket.share < 1)
        if unjudged := [each for each in legs if each.ticket.id not in self._cut_off]:
            lost = self._lost_to_trips()
            for leg in unjudged:
                if sites := [at for at in leg.sites if at.kind == "bus" and lost[at.row]]:
                    self._cut_off[leg.ticket.id] = sites
        sighted = (each.sites for each in entries.values() if each.ticket.sighted)
        return [site for sites in (*sighted, *self._cut_off.values()) for site in sites]

    def _lost_to_trips(self) -> Mask:
        picture, untripped = self._picture, self._picture.closed.copy()
        untripped[[at for at, each in picture.unusual.items() if each.tripped == "fault"]] = True
        return Tree(picture.circuit, untripped).reached & ~picture.live()
