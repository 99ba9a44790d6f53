"""What each device sees: the current of the live faults, laid over that of the load."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....grid.arrays import Phasors, Reals
from ....grid.faults import Site
from ....grid.network import Network
from ....grid.phases import LETTERS
from ....grid.protection.short_circuit import Short, branch_currents_a
from ....grid.protection.thevenin import Thevenin
from ....grid.solvers.three_phase.state import BALANCED
from ..plant import Plant

# Less is the rounding of the solver.
_LEAST_A = 1e-3
# A phase counts as faulted if it carries this share of the heaviest one's fault current.
_FAULTED_FROM = 0.25
# A fault's current lags by 0° to 90°, so a directional element looks along the middle of that.
_FORWARD = np.exp(-1j * np.pi / 4)


class Seen(NamedTuple):
    """The current in one branch, at its `from` end."""

    phase_a: float
    """In the heaviest phase, with load."""
    ground_a: float
    """The sum of the three phases. The load's unbalance is left out."""
    toward_to: bool
    faults_a: dict[Site, Phasors]
    """By phase: the share of each fault that draws current through the branch."""

    @property
    def fault_a(self) -> Reals:
        """By phase: all those faults' current."""
        return abs(np.sum([*self.faults_a.values()], axis=0))

    @property
    def faulted_phases(self) -> str:
        return phases_from(self.fault_a, _FAULTED_FROM)

    @property
    def fault(self) -> Site | None:
        """The one that draws the most."""
        return max(self.faults_a, key=lambda site: abs(self.faults_a[site]).max(), default=None)


def phases_from(currents_a: Reals, share: float) -> str:
    """Those that carry at least this `share` of the heaviest one's current."""
    least_a = share * currents_a.max()
    return "".join(phase for phase, i_a in zip(LETTERS, currents_a, strict=True) if i_a >= least_a)


class Currents:
    """Each fault is driven by the voltage that the power flow has at its place."""

    def __init__(self, network: Network, plant: Plant) -> None:
        self._network, self._plant = network, plant
        self._state: object = None
        self._known: dict[tuple[Site, Short], tuple[int, Phasors]] = {}

    def of_fault_a(self, site: Site) -> Phasors:
        """By branch and phase, for a fault that is live."""
        plant = self._plant
        short = plant.live_short(site, plant.phases) or plant.shorts[site]
        sources = plant.working_sources()
        if (state := (plant.closed.tobytes(), sources)) != self._state:
            self._state, self._known = state, {}
        if (site, short) not in self._known:
            grid, bus = Thevenin(self._network, plant.closed, np.array(sources)), self.bus_of(site)
            self._known[site, short] = bus, branch_currents_a(grid, bus, short)
        bus, currents_a = self._known[site, short]
        rows = [LETTERS.index(phase) for phase in short.phases]
        return currents_a * (self._v_pu(bus) / BALANCED)[rows].mean()

    def bus_of(self, site: Site) -> int:
        """A fault on a branch is taken to be at its far end, where it draws the least."""
        if site.kind == "bus":
            return site.row
        plant, circuit = self._plant, self._plant.circuit
        if len(behind_its_breaker := site.buses(circuit, plant.closed & ~circuit.operable)) == 1:
            return behind_its_breaker[0]
        start, end = circuit.ends(site.row)
        return start if plant.tree(plant.closed).feeding_branch[start] == site.row else end

    def seen(self, branch: int, faults: Sequence[tuple[Site, Phasors]]) -> Seen:
        """With `faults` as `of_fault_a` gives them."""
        flow, v_pu = self._plant.flow, self._v_pu(int(self._plant.circuit.from_bus[branch]))
        through = {at: each[branch] for at, each in faults if abs(each[branch]).max() > _LEAST_A}
        fault_a = sum(through.values(), np.zeros(3, complex))
        sent_kva, load_a = 0j, np.zeros(3, complex)
        if flow.converged:
            sent_kva = flow.sent_into_kva(np.array([branch]))[0]
            load_a = flow.phase_i_a[branch] * np.exp(1j * (np.angle(v_pu) - np.angle(sent_kva)))
        forward = v_pu @ fault_a.conj() * _FORWARD if through else sent_kva
        phase_a, ground_a = abs(fault_a + load_a).max(), abs(fault_a.sum())
        return Seen(float(phase_a), float(ground_a), bool(forward.real > 0), through)

    def _v_pu(self, bus: int) -> Phasors:
        """By phase. Where the flow has no answer, the nominal voltage."""
        flow = self._plant.flow
        if not (flow.converged and flow.v_pu[bus]):
            return BALANCED
        v_pu = flow.detail.v_pu[bus]
        return v_pu if np.ndim(v_pu) else v_pu * BALANCED
