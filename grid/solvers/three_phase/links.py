"""Loops and parallel branches on three phases, by compensation as in `meshed`."""

import numpy as np

from ...arrays import Phasors, Reals
from ..sweep import MAX_SWEEPS, TOLERANCE_PU, Ordering, Wiring, doubled_place
from .state import PhaseTables, PhaseWork
from .sweep import prepare, regulate, sweep_once
from .taps import MOST_TAP_ROUNDS, apply_taps


class Links:
    """The closed branches that a spanning tree leaves out, replaced by currents at their ends."""

    def __init__(
        self,
        tables: PhaseTables,
        wiring: Wiring,
        order: Ordering,
        size: int,
        spares: int,
        work: PhaseWork,
    ) -> None:
        self._tables, self._work, self._size = tables, work, size
        self._tree = order.bus, order.above, order.branch
        self.branches = links = order.spare[:spares]
        self._ends = order.place[np.stack([wiring.from_bus[links], wiring.to_bus[links]])]
        self._beside = [doubled_place(wiring, order, link) for link in links]
        self._looped = min(self._beside) < 0
        self._y_pu = tables.y_pu[::-1, links]
        self._i_pu = np.zeros((spares, 3), complex)

    def settle(self, root_pu: Reals, load_kva: Phasors, generation_kva: Phasors) -> bool:
        """Regulators are blocked while a loop stands, as they would fight each other."""
        tables, work, self._roots = self._tables, self._work, len(root_pu)
        # The kernels leave the phases that a bus lacks unset, and here whole rows are worked on.
        work.y_pu[:] = work.v_pu[:] = work.drawn_pu[:] = 0
        prepare(tables, self._tree, self._size, root_pu, load_kva, generation_kva, work)
        self._follow_taps()
        if self._looped or tables.mixes[self.branches].any():
            work.to_ground_pu[:] = 0
        live = tables.carried[self.branches] & work.live[self._ends[0]]
        # A phase that the tree does not bring to both ends carries nothing.
        self._used = (live & work.live[self._ends[1]])[:, None] >> np.arange(3) & 1 == 1
        y_loops_pu = np.linalg.pinv(self._loop_impedances(), rcond=1e-11)
        np.add.at(work.y_pu, self._ends, self._y_pu)

        tap_rounds = 0 if self._looped else MOST_TAP_ROUNDS
        for _ in range(4 * MAX_SWEEPS):
            change, mismatch = self._sweep()
            if change == np.inf:
                break
            if max(change, *abs(mismatch) ** 2, 0) < TOLERANCE_PU**2:
                tap_rounds -= 1
                if tap_rounds < 0 or not regulate(tables, self._tree, *self._extent, work):
                    return True
                self._follow_taps()
            self._i_pu[self._used] += y_loops_pu @ mismatch
        return False

    def terminals(self) -> tuple[Phasors, Phasors, Phasors, Phasors]:
        """By link: voltages and currents into its `from` end, and its `to` end."""
        v_pu = self._work.v_pu[self._ends]
        i_pu = self._series_currents() + np.einsum("elij,elj->eli", self._y_pu, v_pu)
        return v_pu[0], i_pu[0], v_pu[1], i_pu[1]

    @property
    def _extent(self) -> tuple[int, int]:
        return self._size, self._roots

    def _follow_taps(self) -> None:
        """A tap changer moves in step with the one that it runs beside."""
        tables, taps, links = self._tables, self._work.tap, self.branches
        self._transfer, self._z_pu = tables.transfer[0, links], tables.z_pu[0, links]
        normal = tables.regulators["tap"]
        for row, (link, beside) in enumerate(zip(links, self._beside, strict=True)):
            own = slice(*tables.regulator_spans[link])
            led = slice(*tables.regulator_spans[self._tree[2][max(beside, 0)]])
            follows = beside >= 0 and len(taps[led]) == len(taps[own])
            follows = follows and np.isfinite(tables.regulators["ahead"]["band_pu"][own]).all()
            taps[own] = normal[own] + (taps[led] - normal[led] if follows else 0)
            apply_taps(tables, taps, link, 0, self._transfer[row], self._z_pu[row])

    def _series_currents(self) -> Phasors:
        return np.stack([np.einsum("lji,lj->li", self._transfer.conj(), self._i_pu), -self._i_pu])

    def _sweep(self) -> tuple[float, Phasors]:
        """The square of the largest change, and by how much each link breaks Ohm's law."""
        work = self._work
        work.drawn_pu[self._ends] = 0
        np.add.at(work.drawn_pu, self._ends, self._series_currents())
        change = sweep_once(self._tables, self._tree, *self._extent, work)
        v_from, v_to = work.v_pu[self._ends]
        drop = np.einsum("lij,lj->li", self._z_pu, self._i_pu)
        return change, (np.einsum("lij,lj->li", self._transfer, v_from) - drop - v_to)[self._used]

    def _loop_impedances(self) -> Phasors:
        """Found by trying a small current in each link and phase, with nothing else connected."""
        work, trial_pu = self._work, 1e-3
        s_pu, y_pu = work.s_pu.copy(), work.y_pu.copy()
        work.s_pu[:] = work.y_pu[:] = 0
        _, at_rest = self._sweep()
        z_pu = np.empty((len(at_rest), len(at_rest)), complex)
        for column, (link, phase) in enumerate(np.argwhere(self._used)):
            self._i_pu[link, phase] = trial_pu
            z_pu[:, column] = (at_rest - self._sweep()[1]) / trial_pu
            self._i_pu[link, phase] = 0
        work.s_pu[:], work.y_pu[:] = s_pu, y_pu
        return z_pu
