"""What a forming source gives in a power flow, and whether it can."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Phasors, Reals
from ..circuit import Circuit
from ..forming import FormingSource
from ..phases import LETTERS
from ..solvers.sweep import BASE_KVA, COLLAPSED_PU
from ..solvers.three_phase.solving import PhaseResult

if TYPE_CHECKING:
    from .solving import Flow

# So that a load just at a rating is within it.
_ROUNDING = 1 + 1e-9
_MOST_ROUNDS, _SETTLED_PU = 20, 1e-6


def with_islands(
    flow_at: Callable[[Reals], Flow],
    circuit: Circuit,
    source_pu: Reals,
    running: Collection[int],
    net_kva: Phasors,
) -> Flow:
    """The flow with the `running` forming sources as roots too, each at the voltage of its droop.

    `flow_at` solves for the voltages of the roots. `net_kva` is its load, less its generation.
    """
    root_pu = circuit.root_pu(source_pu, running)
    drooping = [at for at in running if circuit.forming[at].p_droop or circuit.forming[at].q_droop]
    flow = flow_at(root_pu)
    for _ in range(_MOST_ROUNDS if drooping else 0):
        before_pu = root_pu.copy()
        for index in drooping if flow.converged else ():
            bus = circuit.forming_bus.item(index)
            held_pu = circuit.forming[index].terminal_pu(output_kva(flow, bus, net_kva[bus]).sum())
            root_pu[len(circuit.sources) + index] = max(held_pu, COLLAPSED_PU)
        if abs(root_pu - before_pu).max() < _SETTLED_PU:
            break
        flow = flow_at(root_pu)
    return flow


def output_kva(flow: Flow, bus: int, net_kva: complex) -> Phasors:
    """By phase, from the source at `bus`. `net_kva` is that bus's own load, less its generation."""
    if isinstance(flow.detail, PhaseResult):
        return flow.detail.given_kva[flow.detail.roots == bus][0]
    circuit, (v_pu, sent_pu) = flow.circuit, flow.detail
    drawn_pu = circuit.shunt_pu[bus] * v_pu[bus]
    for branch in circuit.branches_at(bus).tolist():
        start, ratio = circuit.from_bus[branch], circuit.ratio[branch]
        if start == bus:
            drawn_pu += sent_pu[branch]
        elif flow.i_a[branch]:
            charging_pu = circuit.y_end_pu[branch] * (ratio * v_pu[start] + v_pu[bus])
            drawn_pu += charging_pu - sent_pu[branch] / ratio.conjugate()
    return np.full(3, (net_kva + BASE_KVA * v_pu[bus] * drawn_pu.conjugate()) / 3)


def loading_of(source: FormingSource, by_phase_kva: Phasors) -> float:
    """The larger of its shares of the kW rating and, on its heaviest phase, of the kVA rating."""
    of_kva = 3 * abs(by_phase_kva).max() / source.rated_kva
    return float(max(abs(by_phase_kva.sum().real) / source.kw, of_kva))


def overload_of(source: FormingSource, by_phase_kva: Phasors) -> str | None:
    """In words such as `750 kW, over its 500 kW`; None if it is within its ratings."""
    if loading_of(source, by_phase_kva) <= _ROUNDING:
        return None
    if (p_kw := by_phase_kva.sum().real) > source.kw:
        return _over(p_kw, source.kw, "kW")
    sizes_kva = abs(by_phase_kva)
    if sizes_kva.sum() > source.rated_kva:
        return _over(sizes_kva.sum(), source.rated_kva, "kVA")
    heaviest = f"{sizes_kva.max():,.0f} kVA on phase {LETTERS[sizes_kva.argmax()]}"
    return f"{heaviest}, over its {source.rated_kva / 3:,.0f} kVA a phase"


def oversized_step(source: FormingSource, step_kw: float) -> str | None:
    """In words, likewise; None if it can take that step of load."""
    if step_kw <= source.step_kw * _ROUNDING:
        return None
    return f"a step of {_over(step_kw, source.step_kw, 'kW')}"


def _over(size: float, rating: float, unit: str) -> str:
    just = "just " * (round(size) == round(rating))
    return f"{size:,.0f} {unit}, {just}over its {rating:,.0f} {unit}"
