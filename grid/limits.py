"""Voltage and current limits, and how a flow stands against them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Mask, Reals
from .circuit import Circuit
from .flow import Flow
from .phase_flow import DEAD_PHASE_PU
from .phase_tables import LETTERS

# Two solutions of one state differ in their last digits, which is no growth of a violation.
_SLACK_PU = 1e-7
_SLACK_OF_CURRENT = 1e-6


@dataclass(frozen=True, eq=False)
class Limits:
    """By bus and by branch."""

    v_min_pu: Reals
    v_max_pu: Reals
    i_max_a: Reals

    @classmethod
    def of(cls, circuit: Circuit, v_min_pu: float, v_max_pu: float) -> Self:
        buses = circuit.bus_count
        return cls(np.full(buses, v_min_pu), np.full(buses, v_max_pu), circuit.ampacity_a.copy())

    def tolerating(self, flow: Flow) -> Self:
        """Limits under which the violations of `flow` may stay, but not grow."""
        if not flow.converged:
            return self
        return type(self)(
            np.minimum(self.v_min_pu, np.where(flow.live, flow.v_pu - _SLACK_PU, np.inf)),
            np.maximum(self.v_max_pu, flow.v_high_pu + _SLACK_PU),
            np.maximum(self.i_max_a, flow.i_a * (1 + _SLACK_OF_CURRENT)),
        )

    def breached(self, flow: Flow) -> Mask:
        """The live buses that are beyond a limit, or at an end of a branch that is."""
        buses = flow.live & ~((self.v_min_pu <= flow.v_pu) & (flow.v_high_pu <= self.v_max_pu))
        overloaded = flow.i_a > self.i_max_a
        buses[flow.circuit.from_bus[overloaded]] = buses[flow.circuit.to_bus[overloaded]] = True
        return buses

    def excess(self, flow: Flow) -> float:
        """The sum of all violations, in pu of voltage and in shares of ampacity."""
        under_pu, over_pu = (self.v_min_pu - flow.v_pu) * flow.live, flow.v_high_pu - self.v_max_pu
        excesses = np.concatenate([under_pu, over_pu, flow.i_a / self.i_max_a - 1])
        return float(np.maximum(excesses, 0).sum())

    def violation(self, flow: Flow) -> str | None:
        """The worst violation in words, or None if every limit holds."""
        if not flow.converged:
            return "the voltage collapses"
        branch = int((flow.i_a / self.i_max_a).argmax())
        if flow.i_a[branch] > self.i_max_a[branch]:
            name, limit_a = flow.circuit.branch_ids[branch], self.i_max_a[branch]
            where = _phase_of(flow, flow.phase_i_a[branch], flow.i_a[branch])
            return (
                f"{where}branch {name} carries {flow.i_a[branch]:.0f} A, over its {limit_a:.0f} A"
            )
        for v_pu, excess_pu, limit_pu, side in (
            (flow.v_pu, (self.v_min_pu - flow.v_pu) * flow.live, self.v_min_pu, "under"),
            (flow.v_high_pu, flow.v_high_pu - self.v_max_pu, self.v_max_pu, "over"),
        ):
            bus = int(excess_pu.argmax())
            if excess_pu[bus] > 0:
                name = flow.circuit.bus_ids[bus]
                if v_pu[bus] < 2 * DEAD_PHASE_PU:
                    return f"bus {name} lacks a phase"
                where = _phase_of(flow, flow.phase_v_pu[bus], v_pu[bus])
                return f"{where}bus {name} is at {v_pu[bus]:.4f} pu, {side} {limit_pu[bus]:.4g} pu"
        return None


def _phase_of(flow: Flow, by_phase: Reals, value: float) -> str:
    if flow.circuit.phases is None:
        return ""
    return f"phase {LETTERS[abs(by_phase - value).argmin()]} of "
