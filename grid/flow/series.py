"""The power flows of one grid as time goes on: loads change often, and switches seldom."""

from ..arrays import Mask, Phasors, Reals
from ..circuit import Circuit
from ..solvers.choosing import Solver, solver_for
from ..solvers.sweep import TOLERANCE_PU
from ..solvers.three_phase.state import PhaseTables
from .solving import Flow, flow_of, working_sources


class FlowSeries:
    """While the topology stays, nothing is ordered again, and each flow starts from the last."""

    def __init__(self, circuit: Circuit, within_pu: float = TOLERANCE_PU) -> None:
        self.circuit, self.within_pu = circuit, within_pu
        self._topology, self._roots = b"", circuit.sources
        self._solver: Solver | None = None
        self._phases = circuit.phases

    def solve(
        self,
        closed: Mask,
        load_kva: Phasors,
        source_pu: Reals,
        generation_kva: Phasors | None = None,
        phases: PhaseTables | None = None,
    ) -> Flow:
        """As `solving.solve`, for arrays that are contiguous and writeable.

        If given, `phases` stand in for the circuit's own.
        """
        circuit, working = self.circuit, source_pu > 0
        topology = closed.tobytes() + working.tobytes()
        phases = phases or circuit.phases
        if self._solver is None or topology != self._topology or phases is not self._phases:
            self._phases = phases
            self._topology, (self._roots, root_pu) = topology, working_sources(circuit, source_pu)
            self._solver = solver_for(
                circuit.wiring, phases, closed.copy(), self._roots, root_pu, self.within_pu
            )
        solution = self._solver(source_pu[working], load_kva, generation_kva)
        return flow_of(circuit, closed, self._roots, solution)
