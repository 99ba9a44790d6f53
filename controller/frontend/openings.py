"""Switches that open by themselves, and so may have opened without the picture showing it."""

import numpy as np

from ...grid.arrays import Mask
from ...grid.network import Network
from ...grid.topology import Tree
from .picture import Picture


def self_opening(network: Network) -> Mask:
    """By branch: the sectionalisers, and all protection but that at the feeders' heads."""
    circuit = network.circuit
    return _sectionalisers(network) | (circuit.breaker & (circuit.fuse | ~circuit.head))


class Openings:
    """Keeps the switches whose word is wanted, as there is a sign that they may have opened."""

    def __init__(self, network: Network, picture: Picture) -> None:
        self._picture, self._circuit = picture, picture.circuit
        self._sectionalisers, self._self_opening = _sectionalisers(network), self_opening(network)
        self._any = bool(self._self_opening.any())
        self._wanted_since_s: dict[int, float] = {}
        self._reclosing: set[int] = set()

    @property
    def possible(self) -> bool:
        return self._any or bool(self._picture.assumed)

    def unconfirmed(self, since_s: float) -> Mask:
        """Those that count as closed, but have not said so since then."""
        picture = self._picture
        silent = self._self_opening & ((picture.heard_s < since_s) | picture.faulty)
        silent[list(picture.assumed)] = True
        return silent & picture.closed

    def question(self, branches: Mask, since_s: float) -> None:
        asked = np.flatnonzero(branches & self._circuit.has_rtu).tolist()
        self._wanted_since_s |= dict.fromkeys(asked, since_s)

    def unanswered(self) -> list[int]:
        """Among them are the sectionalisers below a recloser that has just ended its shots."""
        picture, circuit = self._picture, self._circuit
        reclosing = {at for at, status in picture.unusual.items() if status.reclosing}
        for recloser in sorted(self._reclosing - reclosing):
            closed = picture.closed.copy()
            closed[recloser] = False
            below = closed & circuit.touching(~Tree(circuit, closed).reached)
            self.question(self._sectionalisers & below, picture.heard_s[recloser])
        self._reclosing = reclosing
        return [at for at, since_s in self._wanted_since_s.items() if picture.heard_s[at] < since_s]

    def stop_asking(self) -> None:
        self._wanted_since_s.clear()


def _sectionalisers(network: Network) -> Mask:
    return np.array([bool(branch.sectionaliser_counts) for branch in network.branches])
