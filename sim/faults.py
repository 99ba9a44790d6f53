"""The life of a fault."""

from collections.abc import Callable

import numpy as np

from ..grid.faults import Site
from ..scada.messages import FieldMessage, Report
from .environment import Environment, Process
from .events import Faulted, Repaired
from .plant import Plant


def fault(
    env: Environment,
    plant: Plant,
    site: Site,
    at_s: float,
    repair_s: float,
    send: Callable[[FieldMessage], None],
) -> Process:
    name = site.name(plant.circuit)
    yield env.timeout(at_s)
    env.record(Faulted(t_s=env.t_s, kind=site.kind, id=name))
    plant.add_fault(site)

    yield env.timeout(repair_s)
    env.record(Repaired(t_s=env.t_s, kind=site.kind, id=name))
    plant.remove_fault(site)
    send(Report(t_s=env.t_s, kind=site.kind, id=name, status="repaired"))
    _reclose_breakers(plant)


def _reclose_breakers(plant: Plant) -> None:
    """Before it leaves, the crew closes each tripped breaker that can now be closed safely."""
    for breaker in np.flatnonzero(plant.tripped).tolist():
        closed = plant.closed.copy()
        closed[breaker] = True
        if not (plant.energised_fault(closed) or plant.tree(closed).links):
            plant.operate(breaker, "close", by=None)
