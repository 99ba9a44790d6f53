"""Fault indicators: set by fault current, reset by the return of supply or by a crew."""

from collections.abc import Callable
from typing import NamedTuple

from ...grid.arrays import Mask
from ...grid.circuit import Circuit
from ...grid.faults import Indication, Site, pointed_at, toward
from ...grid.topology import Tree
from ..environment import Environment
from ..scenario.troubles import IndicatorSettings
from .protection.zones import Clearing


class Flag(NamedTuple):
    """What a set indicator shows, since when, and for which fault."""

    indication: Indication
    t_s: float
    cause: Site


class Indicators:
    """Each method returns the branches whose indicator it changed."""

    def __init__(self, env: Environment, circuit: Circuit, settings: IndicatorSettings) -> None:
        self._env, self._circuit, self._settings = env, circuit, settings
        self._chance = env.stream("indicators")
        self.flags: dict[int, Flag] = {}
        self.outside: dict[int, bool | None] = {}
        """By branch: whether a real indicator is set; None if that is not known."""
        self._flashed_s = 0.0

    def shown(self, branch: int) -> tuple[Indication, float | None]:
        """A real indicator has no direction or time, so it borrows the simulated one's."""
        flag = self.flags.get(branch)
        if not self.outside.get(branch, flag is not None):
            return "clear", None
        if flag:
            return flag.indication, flag.t_s
        circuit, (start, end) = self._circuit, self._circuit.ends(branch)
        fed_from_its_end = Tree(circuit, circuit.normally_closed).feeding_branch[start] == branch
        return toward(circuit, branch, start if fed_from_its_end else end), self._flashed_s

    def flash(self, clearing: Clearing, cause: Site) -> list[int]:
        """A breaker's relay is always right. Other indicators may miss, or lie."""
        circuit, settings, draw = self._circuit, self._settings, self._chance.random
        shown: dict[int, Indication] = {
            branch: indication
            for branch, indication in clearing.indications.items()
            if circuit.indicator[branch] and (circuit.breaker[branch] or draw() >= settings.miss)
        }
        shown |= {
            branch: indication
            for branch, indication in clearing.bystanders.items()
            if circuit.indicator[branch] and draw() < settings.lie
        }
        self._flashed_s = self._env.t_s
        self.flags |= {branch: Flag(shown[branch], self._env.t_s, cause) for branch in shown}
        return list(shown)

    def reset_by_supply(self, closed: Mask, live: Mask) -> list[int]:
        return self.reset(lambda site, _cause: bool(live[site.buses(self._circuit, closed)].any()))

    def reset(self, wanted: Callable[[Site, Site], bool]) -> list[int]:
        """`wanted` is asked with what a flag points at, and the fault that set it."""
        branches = [
            branch
            for branch, flag in self.flags.items()
            if wanted(pointed_at(self._circuit, branch, flag.indication), flag.cause)
        ]
        for branch in branches:
            del self.flags[branch]
        return branches
