"""Voltage and current limits, and how a flow stands against them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Mask, Reals
from ..circuit import Circuit
from ..phases import LETTERS
from ..solvers.three_phase.solving import DEAD_PHASE_PU
from .solving import Flow


class Hair(NamedTuple):
    """By how much an old violation may grow, and still be the same one."""

    under_pu: float
    over_pu: float
    of_current: Reals | float
    """As a share."""


# Two solutions of one state differ in their last digits.
ROUNDING = Hair(1e-7, 1e-7, 1e-6)
_WIDENED_PU = 0.001


@dataclass(frozen=True, eq=False)
class Limits:
    """The voltages and currents that a power flow must keep within."""

    v_min_pu: Reals
    """By bus: the lowest voltage allowed, per unit."""
    v_max_pu: Reals
    """By bus: the highest voltage allowed, per unit."""
    i_max_a: Reals
    """By branch: the highest current allowed, in amperes; infinite where there is no limit."""
    set_pu: tuple[float, float] | None = None
    """The lowest and highest voltage that were asked for, before old violations widened them."""
    rated_a: Reals | None = None
    """By branch: the rating in force, if that need not be the ampacity."""

    @classmethod
    def of(cls, circuit: Circuit, v_min_pu: float, v_max_pu: float) -> Self:
        """The ampacities of `circuit`, with `v_min_pu` and `v_max_pu` at every bus."""
        buses = circuit.bus_count
        by_bus = np.full(buses, v_min_pu), np.full(buses, v_max_pu)
        return cls(*by_bus, circuit.ampacity_a.copy(), (v_min_pu, v_max_pu))

    def rated(self, rated_a: Reals, strict: Collection[int]) -> Self:
        """With those ratings in force. Only `strict` branches lose what they had beyond them."""
        i_max_a = np.maximum(self.i_max_a, rated_a)
        i_max_a[list(strict)] = rated_a[list(strict)]
        return replace(self, i_max_a=i_max_a, rated_a=rated_a)

    def tolerating(self, flow: Flow, hair: Hair = ROUNDING) -> Self:
        """Limits under which the violations of `flow` may stay, and grow by no more than `hair`."""
        if not flow.converged:
            return self
        low_pu, high_pu = np.where(flow.live, flow.v_pu, np.inf), flow.v_high_pu
        under_pu = np.where(low_pu < self.v_min_pu, hair.under_pu, ROUNDING.under_pu)
        over_pu = np.where(high_pu > self.v_max_pu, hair.over_pu, ROUNDING.over_pu)
        share = np.where(flow.i_a > self.i_max_a, hair.of_current, ROUNDING.of_current)
        return replace(
            self,
            v_min_pu=np.minimum(self.v_min_pu, low_pu - under_pu),
            v_max_pu=np.maximum(self.v_max_pu, high_pu + over_pu),
            i_max_a=np.maximum(self.i_max_a, flow.i_a * (1 + share)),
        )

    def or_else(self, other: Self, buses: Mask | bool = True, branches: Mask | bool = True) -> Self:
        """The wider of these and `other`, at those `buses` and `branches`; elsewhere these."""
        return replace(
            self,
            v_min_pu=np.minimum(self.v_min_pu, np.where(buses, other.v_min_pu, np.inf)),
            v_max_pu=np.maximum(self.v_max_pu, np.where(buses, other.v_max_pu, 0)),
            i_max_a=np.maximum(self.i_max_a, np.where(branches, other.i_max_a, 0)),
        )

    def breached(self, flow: Flow) -> Mask:
        """By bus: whether in `flow` it is live and beyond a limit, or ends a branch that is."""
        buses = flow.live & ~((self.v_min_pu <= flow.v_pu) & (flow.v_high_pu <= self.v_max_pu))
        overloaded = flow.i_a > self.i_max_a
        buses[flow.circuit.from_bus[overloaded]] = buses[flow.circuit.to_bus[overloaded]] = True
        return buses

    def excess(self, flow: Flow) -> float:
        """The sum of all violations in `flow`, in pu of voltage and in shares of ampacity."""
        under_pu, over_pu = (self.v_min_pu - flow.v_pu) * flow.live, flow.v_high_pu - self.v_max_pu
        excesses = np.concatenate([under_pu, over_pu, flow.i_a / self.i_max_a - 1])
        return float(np.maximum(excesses, 0).sum())

    def hold(self, flow: Flow) -> bool:
        """Whether `flow` has converged, and keeps every limit."""
        count = np.count_nonzero
        return flow.converged and not (
            count(flow.i_a > self.i_max_a)
            or count(flow.v_high_pu > self.v_max_pu)
            or count(flow.v_pu[flow.v_pu < self.v_min_pu])
        )

    def violation(self, flow: Flow) -> str | None:
        """The worst violation in `flow` in words, or None if every limit holds."""
        if self.hold(flow):
            return None
        if not flow.converged:
            return "the voltage collapses"
        branch = int((flow.i_a / self.i_max_a).argmax())
        if flow.i_a[branch] > self.i_max_a[branch]:
            name, limit_a = flow.circuit.branch_ids[branch], self.i_max_a[branch]
            where = _phase_of(flow, flow.phase_i_a[branch], flow.i_a[branch])
            rated_a = (flow.circuit.ampacity_a if self.rated_a is None else self.rated_a)[branch]
            actual, limit = _told_apart(flow.i_a[branch], limit_a, 0)
            if limit_a > rated_a * (1 + 2 * ROUNDING.of_current):
                limit = f"old overload of {limit} A on a rating of {rated_a:.4g}"
            return f"{where}branch {name} carries {actual} A, over its {limit} A"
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
                actual, limit = _told_apart(v_pu[bus], limit_pu[bus], 4)
                limit = f"{float(limit):.7g} pu"
                set_pu = self.set_pu[side == "over"] if self.set_pu else limit_pu[bus]
                if abs(limit_pu[bus] - set_pu) > _WIDENED_PU:
                    limit = f"its old {side}voltage of {limit} on a limit of {set_pu:g} pu"
                return f"{where}bus {name} is at {actual} pu, {side} {limit}"
        return None


def _told_apart(one: float, other: float, decimals: int) -> tuple[str, str]:
    while decimals < 6 and f"{one:.{decimals}f}" == f"{other:.{decimals}f}":
        decimals += 1
    return f"{one:.{decimals}f}", f"{other:.{decimals}f}"


def _phase_of(flow: Flow, by_phase: Reals, value: float) -> str:
    if flow.circuit.phases is None:
        return ""
    return f"phase {LETTERS[abs(by_phase - value).argmin()]} of "
