"""The marks for restoration and for planned work, each from 0 to 100."""

from collections.abc import Sequence

import numpy as np

from ...grid.arrays import Mask, Reals
from ...grid.circuit import Circuit
from ...grid.faults import Site
from ...scada.durations import HOUR_S
from ...sim.events import Event, Permitted, Sample, Yardstick
from ..running.true_state import TrueState
from .reach import out_for_planned_work

Curve = Sequence[tuple[float, float]]
"""Each second at which the unserved load changed, and that load in kW."""

_SAME_KWH = 1.0
_MARK_BY_STAGE = {"requested": 0, "issued": 30, "finished": 30, "released": 50}
_SUPPLIED_MARK = 75


def unplanned_kw(circuit: Circuit, events: Sequence[Event]) -> Curve:
    """The unserved load, less the share of those whom planned work has to interrupt."""
    state, curve, rated_kw = TrueState(circuit), [], np.maximum(circuit.load_kva.real, 0)
    excused = out_for_planned_work(state)
    for event in events:
        if state.follow(event) and isinstance(event, Permitted):
            excused = out_for_planned_work(state) | (excused & state.dark)
        elif isinstance(event, Sample):
            planned = rated_kw[excused & state.dark].sum() / (rated_kw[state.dark].sum() or 1)
            curve.append((event.t_s, event.unserved_kw * (1 - planned)))
    return curve


def restoration_mark(
    own: Curve, idle: Yardstick, automatic: Yardstick, allowance_s: float, left_s: float
) -> float | None:
    """The energy saved, as a share of what the controller saves if it is late by the allowance.

    The grid counts as staying as it was left for the `left_s` that were not played, so that an
    early end does not magnify the first minutes. None if switching made no difference.
    """
    end_s, curves = idle.t_s, (own, _curve_of(idle), _curve_of(automatic))
    changes_s = [t_s + late_s for each in curves for t_s, _ in each for late_s in (0, allowance_s)]
    at_s = np.unique(np.clip([0, *changes_s, end_s], 0, end_s))
    own_kw, idle_kw, automatic_kw = (_at(at_s, each) for each in curves)
    late_kw = _worst_of_late(at_s, automatic_kw, allowance_s)
    par_kw = np.minimum(np.append(late_kw[:-1], automatic_kw[-1]), idle_kw)
    hours = np.append(np.diff(at_s), left_s) / HOUR_S
    saved_kwh, par_kwh = (idle_kw - own_kw) @ hours, (idle_kw - par_kw) @ hours
    if max(abs(saved_kwh), par_kwh) <= _SAME_KWH:
        return None
    return float(100 * np.clip(saved_kwh / max(par_kwh, _SAME_KWH), 0, 1))


def planned_work_mark(circuit: Circuit, story: Sequence[Event]) -> float | None:
    """By how far each job has come, up to its switches being put back. None if there was none."""
    state, marks = TrueState(circuit), {}
    as_found: dict[str, Mask] = {}
    to_put_back: dict[str, Mask] = {}
    released: dict[str, Site] = {}
    for event in filter(state.follow, story):
        if isinstance(event, Permitted) and event.planned:
            marks[event.job] = _MARK_BY_STAGE[event.status]
            moved = as_found.setdefault(event.job, state.closed.copy()) != state.closed
            if event.status == "issued":
                to_put_back[event.job] = moved
            elif event.status == "released":
                released[event.job] = state.site_of(event)
        for job, site in released.items():
            if not state.dark[site.buses(circuit, circuit.normally_closed)].any():
                is_normal = (state.closed == circuit.normally_closed)[to_put_back[job]].all()
                marks[job] = max(marks[job], 100 if is_normal else _SUPPLIED_MARK)
    return float(np.mean(list(marks.values()))) if marks else None


def _worst_of_late(at_s: Reals, kw: Reals, late_s: float) -> Reals:
    """At each time the most of the last `late_s`: it falls late, and rises at once."""
    earliest = np.maximum(np.searchsorted(at_s, at_s - late_s + 1e-6, "right") - 1, 0)
    return np.array([kw[first : row + 1].max() for row, first in enumerate(earliest)])


def _curve_of(yardstick: Yardstick) -> Curve:
    """Its mean, from a record that holds only the energy."""
    mean_kw = yardstick.energy_not_supplied_kwh * HOUR_S / (yardstick.t_s or 1)
    return yardstick.unserved_kw or [(0, mean_kw)]


def _at(at_s: Reals, curve: Curve) -> Reals:
    times_s, values = np.transpose([(0, 0), *curve])
    return values[np.searchsorted(times_s, at_s, "right") - 1]
