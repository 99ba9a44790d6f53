"""Fuzzy state estimation (Pereira, 2000): voltages, currents, losses and loads.

The centres come from a sweep of the loads' centres. Each spread starts as the furthest that a value
moves when all loads go one spread heavier or lighter together. What cancels among the loads beyond
each branch is then taken off.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.flow.series import FlowSeries
from ...grid.flow.solving import Flow, solve
from ...grid.topology import Tree
from .bands import FuzzyLoads
from .fuzzy import Fuzzies, Fuzzy
from .labels import LOADING, VOLTAGE


class State:
    """The estimated voltages, currents, loads and losses at one moment.

    Most moments need only the `centre`, so the spreads are solved for when they are first read.
    """

    def __init__(
        self, centre: Flow, closed: Mask, loads: FuzzyLoads, flow_at: Callable[[int], Flow]
    ) -> None:
        self.circuit, self.centre, self._closed = centre.circuit, centre, closed
        self._loads, self._flow_at = loads, flow_at

    @cached_property
    def v_pu(self) -> Fuzzies:
        circuit, together_pu = self.circuit, self._spread_of("v_pu")
        along_pu = abs(together_pu[circuit.to_bus] - together_pu[circuit.from_bus])
        left = self._tree.sum_above(along_pu * self._uncancelled)
        left /= np.maximum(self._tree.sum_above(along_pu), 1e-12)
        of_source_pu = np.minimum(together_pu, together_pu[circuit.sources].max())
        return Fuzzies(self.centre.v_pu, of_source_pu + left * (together_pu - of_source_pu))

    @cached_property
    def i_a(self) -> Fuzzies:
        return Fuzzies(self.centre.i_a, self._spread_of("i_a") * self._uncancelled)

    @property
    def losses_kw(self) -> Fuzzy:
        weights = self.circuit.z_pu.real * (self.centre.i_a / self.circuit.base_a) ** 2 + 1e-18
        left = np.average(self._uncancelled, weights=weights)
        return Fuzzy(self.centre.losses_kw, float(self._spread_of("losses_kw") * left))

    @property
    def load_kva(self) -> Fuzzies:
        size_kva = abs(self._loads.centre_kva) * self.centre.live
        return Fuzzies(size_kva, size_kva * self._loads.spread)

    def weakest_bus(self) -> int:
        return self.centre.weakest_bus

    def busiest_branch(self) -> int:
        return int(self.centre.loading.argmax())

    def voltage_label(self, bus: int) -> str:
        return VOLTAGE.word(Fuzzy(self.centre.v_pu[bus]))

    def loading_label(self, branch: int) -> str:
        return LOADING.word(Fuzzy(self.centre.i_a[branch] / self.circuit.ampacity_a[branch]))

    def describe(self) -> str:
        circuit, bus, branch = self.circuit, self.weakest_bus(), self.busiest_branch()
        voltage = f"{self.v_pu.at(bus):.3f} pu at bus {circuit.bus_ids[bus]}"
        sentences = [f"The lowest voltage is {self.voltage_label(bus)}: {voltage}."]
        if np.isfinite(ampacity_a := circuit.ampacity_a[branch]):
            name, label = circuit.branch_ids[branch], self.loading_label(branch)
            current = f"{self.i_a.at(branch):.0f} A of {ampacity_a:.0f} A"
            sentences.append(f"The busiest branch, {name}, is {label}: {current}.")
        return " ".join([*sentences, f"Losses are {self.losses_kw:.0f} kW."])

    @cached_property
    def _tree(self) -> Tree:
        sources = self.circuit.sources
        return Tree(self.circuit, self._closed, sources[self.centre.live[sources]])

    @cached_property
    def _uncancelled(self) -> Reals:
        return self._loads.uncancelled(self._tree, self._closed)

    @cached_property
    def _extremes(self) -> list[Flow]:
        return [self._flow_at(side) for side in (1, -1)]

    def _spread_of(self, quantity: str) -> Reals:
        centre = getattr(self.centre, quantity)
        heavy, light = (abs(getattr(end, quantity) - centre) for end in self._extremes)
        return np.fmax(heavy, light)


def estimate_state(
    flows: FlowSeries,
    closed: Mask,
    loads: FuzzyLoads,
    source_pu: Reals,
    source_spread: float,
    generation_kva: Phasors | None = None,
) -> State | None:
    """None if the centre of the loads has no power flow."""
    closed, source_pu = closed.copy(), source_pu.copy()

    def flow_at(side: int) -> Flow:
        # Not in the series, or it would matter to later estimates who has looked at this one.
        at_side = loads.at(side), source_pu * (1 - side * source_spread), generation_kva
        return solve(flows.circuit, closed, *at_side, flows.within_pu)

    centre = flows.solve(closed, loads.centre_kva, source_pu, generation_kva)
    return State(centre, closed, loads, flow_at) if centre.converged else None
