"""Whom switching could supply, by the wiring alone."""

from collections.abc import Iterable

import numpy as np

from ...grid.arrays import Mask
from ...grid.circuit import Circuit
from ...grid.faults import Isolation, Site, isolate
from ...grid.topology import Tree, normally_live
from ..running.true_state import TrueState


def by_remote_control(state: TrueState, sites: Iterable[Site]) -> Isolation:
    """The least that stays dark around `sites`, if no crew has to switch."""
    return isolate(state.circuit, state.closed, sites, _beyond_remote_control(state))


def restorable(state: TrueState) -> Mask:
    """The buses that remote switches could supply now, whatever the limits."""
    usable = state.closed | ~_beyond_remote_control(state)
    return _supplied(state.circuit, usable, by_remote_control(state, _to_keep_dead(state)))


def on_a_clear_path(state: TrueState) -> Mask:
    """The buses whose normal supply passes no fault and no work."""
    isolation = by_remote_control(state, _to_keep_dead(state))
    return _supplied(state.circuit, state.circuit.normally_closed, isolation)


def out_for_planned_work(state: TrueState) -> Mask:
    """The buses that the planned work in hand cannot but interrupt."""
    circuit = state.circuit
    sites = [state.site_of(job) for job in state.jobs.values() if job.planned]
    if not sites:
        return np.zeros(circuit.bus_count, bool)
    return normally_live(circuit) & ~supplied_around(circuit, sites)


def supplied_around(circuit: Circuit, sites: Iterable[Site]) -> Mask:
    """The buses that any switches, by hand too, could supply while `sites` are kept dead."""
    isolation = isolate(circuit, circuit.normally_closed, sites, circuit.locked)
    usable = circuit.normally_closed | (circuit.operable & ~circuit.locked)
    return _supplied(circuit, usable, isolation)


def _beyond_remote_control(state: TrueState) -> Mask:
    return ~state.circuit.remote | state.circuit.locked | state.stuck


def _to_keep_dead(state: TrueState) -> list[Site]:
    """Nobody can tell that a fault was temporary before it has been looked at."""
    work = (state.site_of(job) for job in state.jobs.values() if job.status != "finished")
    return [*state.faults, *state.passed_faults, *work]


def _supplied(circuit: Circuit, usable: Mask, isolation: Isolation) -> Mask:
    dead = isolation.dead
    closed = usable & ~isolation.boundary & ~circuit.touching(dead)
    return Tree(circuit, closed, circuit.sources[~dead[circuit.sources]]).reached
