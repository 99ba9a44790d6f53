"""A second opinion on a plan, from the tool that the network's file was written for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..controller.old_violations import limits_after
from ..controller.restoration.islands.judging import islanding_of
from ..controller.restoration.islands.meeting import Standing
from ..controller.restoration.plans import Order
from ..controller.restoration.problem import Problem
from ..grid.arrays import Mask
from ..grid.errors import InputError
from ..grid.files.text import read_text
from ..grid.flow.limits import Limits
from ..grid.flow.solving import Flow
from ..grid.formats.native import NativeTool, Solution
from ..grid.formats.opendss.native import OpenDSS
from ..grid.formats.pandapower.native import Pandapower
from ..grid.formats.pandapower.reading import is_pandapower
from ..grid.formats.reader import find_network
from ..grid.network import Network
from ..grid.solvers.three_phase.solving import PhaseResult
from ..grid.words import buses_named

# Within this the two tools agree, so a plan that ends just at a limit is not faulted for it.
_AGREEMENT_PU, _AGREEMENT_OF_CURRENT = 0.001, 0.005


@dataclass(frozen=True)
class SecondOpinion:
    """The native tool's figures for one state. They are NaN if it finds no solution."""

    v_min_pu: float
    max_loading: float
    losses_kw: float
    objection: str | None


def native_tool(source: str | Path, network: Network) -> NativeTool:
    """pandapower stands in for formats that have no solver of their own here."""
    path = find_network(source)
    if path.is_file() and path.suffix.lower() == ".dss":
        return OpenDSS(path)
    if path.is_file() and path.suffix.lower() == ".json" and is_pandapower(read_text(path, [])):
        return Pandapower(path)
    if network.circuit.phases is not None:
        raise InputError(
            f"{source}: no other tool reads three-phase tables. Verify on the .dss file itself."
        )
    return Pandapower.exported(network)


class Verifier:
    """Generators are off, and old violations are those that the tool itself finds."""

    def __init__(self, tool: NativeTool, problem: Problem, load_scale: float = 1.0) -> None:
        self._tool, self._problem, self._load_scale = tool, problem, load_scale
        self._solved: dict[tuple[bytes, frozenset[int]], Flow] = {}
        usual = problem.circuit.normally_closed
        normal, isolated = (
            limits_after(problem.rules, self._flow(closed), problem.isolating)
            for closed in (usual, usual & ~problem.isolating)
        )
        self._limits = limits = normal.or_else(isolated).tolerating(self._flow(problem.start))
        self._lenient = Limits(
            limits.v_min_pu - _AGREEMENT_PU,
            limits.v_max_pu + _AGREEMENT_PU,
            limits.i_max_a * (1 + _AGREEMENT_OF_CURRENT),
        )

    def of_steps(self, order: Order) -> Iterator[SecondOpinion]:
        """One for each operation in the order's `sequence`."""
        problem = self._problem
        standing = Standing(
            problem.circuit, problem.situation.closed, problem.source_pu, frozenset()
        )
        for step in order.sequence:
            standing = standing.after(step)
            yield self.of_state(standing.closed & ~problem.isolating, standing.running)

    def of_state(self, closed: Mask, running: frozenset[int] = frozenset()) -> SecondOpinion:
        flow, circuit = self._flow(closed, running), self._problem.circuit
        if not flow.converged:
            return SecondOpinion(np.nan, np.nan, np.nan, "it finds no solution")
        objection = None if self._lenient.hold(flow) else self._limits.violation(flow)
        matters = (circuit.load_kva != 0) | (self._problem.faulted & ~circuit.is_source)
        if unlike := circuit.name_buses(matters & (flow.live != self._ours(closed, running).live)):
            objection = f"the two tools differ on the supply of {buses_named(unlike)}"
        return SecondOpinion(flow.v_min_pu, float(flow.loading.max()), flow.losses_kw, objection)

    def _flow(self, closed: Mask, running: frozenset[int] = frozenset()) -> Flow:
        if (key := (closed.tobytes(), running)) not in self._solved:
            solution = self._tool.solve(closed, self._load_scale, islands=running)
            self._solved[key] = _as_flow(solution, self._ours(closed, running))
        return self._solved[key]

    def _ours(self, closed: Mask, running: frozenset[int]) -> Flow:
        islanding = islanding_of(self._problem) if running else None
        return islanding.flow(closed, running) if islanding else self._problem.flow(closed)


def _as_flow(solution: Solution | None, ours: Flow) -> Flow:
    """Where the tool has no figure, as in an ideal switch, Relume's own stands."""
    if solution is None:
        return replace(ours, converged=False)
    v_pu, v_high_pu, i_a = (
        np.where(np.isnan(theirs), np.nan_to_num(own, nan=1.0), theirs)
        for theirs, own in zip(solution[:3], (ours.v_pu, ours.v_high_pu, ours.i_a), strict=True)
    )
    detail = ours.detail
    if isinstance(detail, PhaseResult):
        detail = detail._replace(v_high_pu=v_high_pu)
    return Flow(ours.circuit, True, ours.radial, v_pu, i_a, solution.losses_kw, detail)
