"""Sectionalisers: switches that count the trips above them, and open while the line is dead."""

from collections.abc import Iterable

from ....grid.network import Network
from ...environment import Environment

# How long a count is kept once the line is live again.
_MEMORY_S = 60.0


class Sectionalisers:
    """The counts of all of them."""

    def __init__(self, env: Environment, network: Network) -> None:
        self._env = env
        self._opens_at = {
            row: branch.sectionaliser_counts
            for row, branch in enumerate(network.branches)
            if branch.sectionaliser_counts
        }
        self._counts: dict[int, tuple[set[float], float]] = {}
        """By branch: the times that it has counted, and until when it keeps those."""

    def among(self, branches: Iterable[int]) -> list[int]:
        return [each for each in branches if each in self._opens_at]

    def count(self, branch: int, dead_for_s: float) -> bool:
        """Fault current through it has been cut. True if it is now to open."""
        now_s, (cuts_s, until_s) = self._env.now, self._counts.pop(branch, (set(), 0.0))
        cuts_s = {*cuts_s, now_s} if now_s <= until_s else {now_s}
        if not (opens := len(cuts_s) >= self._opens_at[branch]):
            self._counts[branch] = cuts_s, now_s + dead_for_s + _MEMORY_S
        return opens
