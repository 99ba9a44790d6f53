"""Failure modes and effects: who is out after a fault in each section, and until when."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...controller.planner.orders import restore
from ...controller.restoration.offline import pose
from ...controller.restoration.problem import Problem
from ...grid.arrays import Indices, Mask, Reals
from ...grid.faults import Site, isolate
from ...grid.network import Network
from ...grid.topology import Tree, label_islands, normally_live
from ...scada.durations import LONGEST_MOMENTARY_S, MINUTE_S
from ...sim.scenario.rates import failure_rates
from .basis import Basis
from .clearing import Protection
from .indices import Tally


class Effect(NamedTuple):
    """Of the faults of one kind on some branches, which all switching treats alike."""

    branches: Indices
    per_year: Reals
    """By each of those."""
    repair_s: Reals
    temporary: bool
    out: Indices
    """The buses that protection leaves dark."""
    back_s: Reals
    """By each of those: when switching restores it; infinite if it waits for the repair."""
    stranded: Indices
    """Those of them that are healthy, and wait for the repair."""
    blinked: Indices
    trouble: str | None
    """How the planner fell short of its best, if it did."""

    def add_to(self, tally: Tally, mean_kw: Reals) -> None:
        times_s, which = np.unique(self.back_s, return_inverse=True)
        lasts_s = np.minimum(times_s[:, None], self.repair_s)
        sustained = lasts_s > LONGEST_MOMENTARY_S
        minutes = ((sustained * lasts_s) @ self.per_year / MINUTE_S)[which]
        tally.sustained[self.out] += (sustained @ self.per_year)[which]
        tally.minutes[self.out] += minutes
        tally.energy_kwh[self.out] += mean_kw[self.out] * minutes / 60
        tally.momentary[self.out] += (~sustained @ self.per_year)[which]
        tally.momentary[self.blinked] += self.per_year.sum()


class _State(NamedTuple):
    """After a stage of switching."""

    closed: Mask
    live: Mask
    trouble: str | None = None


class FailureModes:
    """The planner is asked only where a tie could help, and once for faults isolated alike."""

    def __init__(self, network: Network, basis: Basis) -> None:
        self.network, self.basis, self._circuit = network, basis, network.circuit
        circuit = network.circuit
        self.mean_kw: Reals = np.maximum(circuit.load_kva.real, 0) * normally_live(circuit)
        self.mean_kw *= basis.load_scale * basis.load_factor
        self._rates, self._protection = (
            failure_rates(network, basis.failures),
            Protection(network, basis),
        )
        self._planned: dict[bytes, _State] = {}

    def effects(self, among: Mask | None = None) -> Iterator[Effect]:
        """Of the branches in `among`, or of all."""
        circuit, per_year = self._circuit, self._rates.per_year
        fails = (per_year > 0) & circuit.touching(normally_live(circuit))
        rows = np.flatnonzero(fails if among is None else fails & among)
        section = sections(self.network)[circuit.from_bus[rows]]
        # A sectionaliser, a breaker or a switch meets a fault on its own branch in its own way.
        group = np.where(circuit.operable[rows], -1 - rows, section)
        temporary = self.basis.failures.temporary
        for branches in (rows[group == each] for each in np.unique(group)):
            for is_temporary, share in ((False, 1 - temporary), (True, temporary)):
                if share:
                    yield self._effect(branches, share * per_year[branches], is_temporary)

    def tally(self, effects: list[Effect]) -> Tally:
        tally = Tally.blank(self._circuit.bus_count)
        for effect in effects:
            effect.add_to(tally, self.mean_kw)
        return tally

    def _effect(self, branches: Indices, per_year: Reals, temporary: bool) -> Effect:
        circuit, basis, site = self._circuit, self.basis, Site("branch", int(branches[0]))
        cleared = self._protection.clear(site.row, temporary)
        state = _State(
            circuit.normally_closed & ~cleared.tripped, normally_live(circuit) & ~cleared.dark
        )
        back_s, trouble = np.full(circuit.bus_count, np.inf), None
        stages = [(basis.remote_switching_s, circuit.operable & ~circuit.remote)]
        # SCADA does not see a fuse blow, so nothing is switched until a crew is there.
        if (
            circuit.fuse[cleared.tripped].all()
            or basis.manual_switching_s < basis.remote_switching_s
        ):
            stages = []
        stages.append((basis.manual_switching_s, np.zeros(circuit.branch_count, bool)))
        for after_s, stuck in stages if basis.rules.mode != "off" else ():
            if (cleared.dark & ~state.live).any():
                state = self._switched(site, state, cleared.tripped & ~state.closed, stuck)
                back_s[state.live] = np.minimum(back_s[state.live], after_s)
                trouble = trouble or state.trouble
        faulted = isolate(circuit, circuit.normally_closed, [site], circuit.locked).dead
        out, stranded = (
            np.flatnonzero(cleared.dark),
            np.flatnonzero(cleared.dark & ~state.live & ~faulted),
        )
        faults = branches, per_year, self._rates.repair_s[branches], temporary
        return Effect(*faults, out, back_s[out], stranded, np.flatnonzero(cleared.blinked), trouble)

    def _switched(self, site: Site, state: _State, tripped: Mask, stuck: Mask) -> _State:
        circuit, fixed = self._circuit, stuck | self._circuit.locked
        isolation = isolate(circuit, state.closed, [site], fixed)
        free = circuit.operable & ~fixed & ~isolation.boundary & ~circuit.touching(isolation.dead)
        closed = (state.closed & ~isolation.boundary) | (tripped & free)
        fed = [bus for bus in circuit.sources.tolist() if not isolation.dead[bus]]
        reclosed = Tree(circuit, closed, fed)
        within_reach = Tree(circuit, closed | free, fed).reached & normally_live(circuit)
        wanted = (circuit.customers > 0) | (self.mean_kw > 0)
        if not ((within_reach & ~reclosed.reached & wanted).any() or reclosed.links):
            return _State(closed, reclosed.reached)
        key = np.packbits(np.concatenate([state.closed, stuck, isolation.boundary, isolation.dead]))
        if (key := key.tobytes()) not in self._planned:
            known = {"faults": (site,), "closed": state.closed, "tripped": tripped, "stuck": stuck}
            order = restore(Problem(replace(self._normal.situation, **known), self.basis.rules))
            outcome = order.outcome
            self._planned[key] = _State(outcome.closed, outcome.flow.live, order.failure)
        return self._planned[key]

    @cached_property
    def _normal(self) -> Problem:
        return pose(self.network, rules=self.basis.rules, load_scale=self.basis.load_scale)


def sections(network: Network) -> Indices:
    """By bus: a number that it shares with the buses that no switch or breaker parts it from."""
    return label_islands(
        network.circuit, network.circuit.normally_closed & ~network.circuit.operable
    )
