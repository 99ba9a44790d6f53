"""What is known of the forming sources, and what their islands would have to carry."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ....grid.arrays import Mask, Phasors, Reals
from ....grid.circuit import Circuit


class Store(NamedTuple):
    """One forming source, as it was last heard of."""

    stored_kwh: float
    needed_h: float
    """The hours until the grid is expected back."""
    mean_kw: Reals
    """By bus: the load over those hours, less the generation that can be trusted."""
    running: bool = False
    """Whether it holds an island, or may."""
    obeys: bool = True
    """Whether it answers commands."""
    settled: bool = True
    """Whether its island may be changed, as it may not while the source is starting."""
    wary: bool = False
    """Whether it has lately tripped for a fault, which the smallest steps would then place."""


@dataclass(frozen=True, eq=False)
class IslandOutlook:
    """Arrays run by bus, and hold the margins that a plan must keep."""

    stores: tuple[Store, ...]
    """By forming source."""
    step_kw: Reals
    """What each bus takes as it is picked up, with no help from generators."""
    peak_kva: Phasors
    """The most that it takes until the plan is revised, likewise."""
    cold_kwh: Reals
    """What its cold load takes in all, beyond the mean."""
    barred: Mask
    """Where people work under a permit."""
    slack: float = 0.0
    """An island that stands may fall this share short of the repair. A wider one must outlast it
    by as much, and keep half as much of its ratings in hand."""

    @classmethod
    def of_exact_loads(cls, circuit: Circuit, load_kva: Phasors, needed_h: float) -> Self:
        """With every source as its row has it, and standing by."""
        kw, nothing = load_kva.real, np.zeros(circuit.bus_count)
        stores = tuple(Store(each.initial_kwh, needed_h, kw) for each in circuit.forming)
        return cls(stores, kw, load_kva, nothing, nothing != 0)

    @property
    def running(self) -> frozenset[int]:
        return frozenset(index for index, each in enumerate(self.stores) if each.running)
