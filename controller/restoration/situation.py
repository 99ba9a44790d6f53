"""What is known of the grid when a plan is asked for."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol, Self

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...grid.network import Network
from ...grid.topology import Tree
from ..estimation.bands import FuzzyLoads
from .islands.outlook import IslandOutlook

Period = Literal["day", "night", "weekend"]


@dataclass(frozen=True, eq=False)
class Situation:
    """What is known of the grid when a plan is asked for, before any isolation."""

    network: Network
    """The network, in its normal state."""
    faults: tuple[Site, ...]
    """Where the faults are, or may be."""
    closed: Mask
    """By branch: whether it is closed now."""
    tripped: Mask
    """By branch: whether protection has opened it."""
    stuck: Mask
    """By branch: whether its switch cannot be moved."""
    loads: FuzzyLoads
    """The loads to plan for."""
    source_pu: Reals
    """By source: its voltage, per unit; 0 if it is lost."""
    period: Period = "day"
    """The time of the week, on which the fuzzy switch costs depend."""
    cold: Reals | float = 1.0
    """The factor by which loads exceed `loads` for now, after their outage."""
    strict: Collection[int] = ()
    """Branches whose ampacity must hold, even if the normal state exceeds it."""
    relieving: bool = False
    """Whether the present state is itself at fault, so that restored load may be shed."""
    home: Mask | None = None
    """The state to go back to after a repair, if that is not the normal one."""
    estimate: FuzzyLoads | None = None
    """If the loads are estimated: each with its whole spread, where `loads` have pooled ones."""
    ampacity_a: Reals | None = None
    """By branch: what it may carry for now, if emergency ratings are in force."""
    generation_kva: Phasors | None = None
    """By bus: the generation that a plan counts on, if any."""
    most_generation_kva: Phasors | None = None
    """By bus: the generation that its end must be able to take away, at light load."""
    strict_buses: Collection[int] = ()
    """When `relieving`: the buses whose voltage must come back within its limits."""
    lately_moved: Mask | None = None
    """By branch: whether its switch has just been moved, and so should be left alone."""
    second_look: bool = False
    """Whether it has been planned for already, but for the loads. A short search then does."""
    groups: Mapping[int, int] = field(default_factory=dict)
    """By branch: the setting group in force. A device that is left out is in its normal one."""
    fixed_groups: Collection[int] = ()
    """The branches whose setting group cannot be changed for now."""
    islands: IslandOutlook | None = None
    """If plans may use forming sources: what is known of those, and of the loads for them."""
    islanded: Mask | None = None
    """By bus: whether a forming source supplies it now."""
    reserved: Mask | None = None
    """By bus: whether it is left to an island, so that the grid must keep off it."""

    @property
    def ratings_a(self) -> Reals:
        """By branch: what it may carry for now, in amperes."""
        return self.network.circuit.ampacity_a if self.ampacity_a is None else self.ampacity_a

    def exporting(self, margin: float) -> Self:
        """The same with all generators running, and the loads lighter by half of the `margin`."""
        light = FuzzyLoads(self.loads.at(-margin / 2), 0 * self.loads.spread)
        made_kva = self.most_generation_kva
        return replace(self, loads=light, cold=1.0, estimate=None, generation_kva=made_kva)

    def with_hidden_load(self) -> Self:
        """The same, counting on no generation; unless it is the export that is planned for."""
        exporting = self.generation_kva is self.most_generation_kva
        return self if exporting else replace(self, generation_kva=None)

    @classmethod
    def at_rated_load(
        cls, network: Network, faults: Iterable[Site], scale: float | Reals = 1.0
    ) -> Self:
        """`network` just as `faults` strike it, with exact loads of `scale` times the rated."""
        circuit = network.circuit
        nothing, faults = np.zeros(circuit.branch_count, bool), tuple(faults)
        return cls(
            network,
            faults,
            closed=circuit.normally_closed & ~_locked_and_tripped(circuit, faults),
            tripped=nothing,
            stuck=nothing,
            loads=FuzzyLoads(circuit.load_kva * scale, np.zeros(circuit.bus_count)),
            source_pu=circuit.source_pu,
        )


def _locked_and_tripped(circuit: Circuit, faults: Iterable[Site]) -> Mask:
    """No order may open a locked breaker, so it is taken to have tripped already."""
    tripped = np.zeros(circuit.branch_count, bool)
    if (circuit.locked & circuit.breaker).any():
        tree = Tree(circuit, circuit.normally_closed)
        nearest, depth = tree.nearest_above(circuit.breaker), tree.sum_above(np.ones(len(tripped)))
        for site in faults:
            for bus in sorted(site.buses(circuit, circuit.normally_closed), key=depth.item)[-1:]:
                tripped[nearest[bus]] |= nearest[bus] >= 0
    return tripped & circuit.locked


class GroundTruth(Protocol):
    """Tells a reference controller what no real one can know."""

    def faults(self) -> frozenset[Site]: ...

    def corrected(self, situation: Situation, ahead_h: float) -> Situation: ...
