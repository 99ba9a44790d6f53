"""The state to rest in: the normal one, or the last that was taken up for its lower losses."""

from ...grid.arrays import Mask
from ...grid.circuit import Circuit
from ...grid.topology import Tree


class Home:
    """Where the switches return to after a repair."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self.closed: Mask = circuit.normally_closed
        self._moving = False

    def begin_move(self) -> None:
        self._moving = True

    def end_move(self, closed: Mask, faulted: bool) -> None:
        """However far a move has come is the new home, if that is radial and supplies as much."""
        if self._moving and not faulted and self._would_do(closed):
            self.closed = closed.copy()
        self._moving = False

    def _would_do(self, closed: Mask) -> bool:
        tree, at_home = Tree(self._circuit, closed), Tree(self._circuit, self.closed)
        return not tree.links and bool((tree.reached == at_home.reached).all())
