"""Fuzzy state estimation (Pereira, 2000): voltages, currents, losses and loads.

The centres come from a sweep of the loads' centres. Each spread is the furthest that a value
moves when all loads go one spread heavier or lighter together, which cannot understate it as the
published subtraction and product do.
"""

from dataclasses import dataclass

import numpy as np

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.circuit import Circuit
from ...grid.flow.solving import solve
from .fuzzy import Fuzzies, Fuzzy
from .labels import LOADING, VOLTAGE
from .loads import FuzzyLoads


@dataclass(frozen=True, eq=False)
class State:
    """The estimated voltages, currents, loads and losses at one moment."""

    circuit: Circuit
    v_pu: Fuzzies
    i_a: Fuzzies
    load_kva: Fuzzies
    losses_kw: Fuzzy

    def weakest_bus(self) -> int:
        return int(np.where(self.v_pu.m > 0, self.v_pu.m, np.inf).argmin())

    def busiest_branch(self) -> int:
        return int((self.i_a.m / self.circuit.ampacity_a).argmax())

    def voltage_label(self, bus: int) -> str:
        return VOLTAGE.word(self.v_pu.at(bus))

    def loading_label(self, branch: int) -> str:
        return LOADING.word(self.i_a.at(branch) * Fuzzy(1 / self.circuit.ampacity_a[branch]))

    def describe(self) -> str:
        circuit, bus, branch = self.circuit, self.weakest_bus(), self.busiest_branch()
        voltage = f"{self.v_pu.at(bus):.3f} pu at bus {circuit.bus_ids[bus]}"
        sentences = [f"The lowest voltage is {self.voltage_label(bus)}: {voltage}."]
        if np.isfinite(ampacity_a := circuit.ampacity_a[branch]):
            name, label = circuit.branch_ids[branch], self.loading_label(branch)
            current = f"{self.i_a.at(branch):.0f} A of {ampacity_a:.0f} A"
            sentences.append(f"The busiest branch, {name}, is {label}: {current}.")
        return " ".join([*sentences, f"Losses are {self.losses_kw:.0f} kW."])


def estimate_state(
    circuit: Circuit,
    closed: Mask,
    loads: FuzzyLoads,
    source_pu: Reals,
    source_spread: float,
    generation_kva: Phasors | None = None,
) -> State | None:
    """None if the centre of the loads has no power flow."""
    centre, *extremes = (
        solve(
            circuit, closed, loads.at(side), source_pu * (1 - side * source_spread), generation_kva
        )
        for side in (0, 1, -1)
    )
    if not centre.converged:
        return None

    def spread_of(quantity: str) -> Reals:
        heavy, light = (abs(getattr(end, quantity) - getattr(centre, quantity)) for end in extremes)
        return np.fmax(heavy, light)

    size_kva = abs(loads.centre_kva) * centre.live
    return State(
        circuit,
        v_pu=Fuzzies(centre.v_pu, spread_of("v_pu")),
        i_a=Fuzzies(centre.i_a, spread_of("i_a")),
        load_kva=Fuzzies(size_kva, size_kva * loads.spread),
        losses_kw=Fuzzy(centre.losses_kw, float(spread_of("losses_kw"))),
    )
