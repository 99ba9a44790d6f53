"""Fault indicators: set by fault current, reset by the return of supply or by a crew."""

from typing import NamedTuple

from ..grid.arrays import Mask
from ..grid.circuit import Circuit
from ..grid.faults import Site
from ..scada.messages import Indication


class Flag(NamedTuple):
    indication: Indication
    t_s: float
    cause: Site


class Indicators:
    """Each method returns the branches whose indicator it changed."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self.flags: dict[int, Flag] = {}

    def flash(self, indications: dict[int, Indication], t_s: float, cause: Site) -> list[int]:
        fitted = [branch for branch in indications if self._circuit.indicator[branch]]
        self.flags |= {branch: Flag(indications[branch], t_s, cause) for branch in fitted}
        return fitted

    def reset_by_supply(self, closed: Mask, live: Mask) -> list[int]:
        def points_at_live_line(branch: int, indication: Indication) -> bool:
            start, end = self._circuit.ends(branch)
            if indication == "on_branch":
                return closed[branch] and live[start]
            return live[end if indication == "toward_to" else start]

        flags = self.flags.items()
        return self._reset([at for at, flag in flags if points_at_live_line(at, flag.indication)])

    def reset_by_crew(self, cause: Site) -> list[int]:
        return self._reset([branch for branch, flag in self.flags.items() if flag.cause == cause])

    def _reset(self, branches: list[int]) -> list[int]:
        for branch in branches:
            del self.flags[branch]
        return branches
