"""Reconfiguring from the normal state, with no simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...grid.arrays import Reals
from ...grid.errors import InputError, unknown
from ...grid.network import Network
from ...scada.protocol.recovery import generation_kva
from ...scada.protocol.rules import Rules
from ..restoration.offline import pose
from ..restoration.plans import CheckedStep
from ..strategies.loading import DEFAULT
from .methods.loading import best_state, load_method
from .task import BEYOND_LIMITS, Period, Task

_PROVED_KW = 2e-3


@dataclass(frozen=True)
class Reconfiguration:
    open: tuple[str, ...]
    """Every branch that ends open."""
    losses_kw: float
    """The mean, if it is over a day."""
    losses_before_kw: float
    v_min_pu: float
    steps: tuple[CheckedStep, ...]
    power_flows: int
    bound_kw: float | None
    """From `exact`: no state within the limits loses less."""
    violation: str | None
    """The worst one, if no state within the limits was found. None of them has then grown."""

    @property
    def proved(self) -> bool:
        return self.bound_kw is not None and self.losses_kw <= self.bound_kw + _PROVED_KW


def reconfigure(
    network: Network,
    method: str = DEFAULT,
    rules: Rules | None = None,
    load_scale: float = 1.0,
    day: Mapping[str, Sequence[float]] | None = None,
    seed: int = 0,
) -> Reconfiguration:
    """The least losses at rated load, or over a `day`: by class, each hour's share of rated."""
    searcher, circuit = load_method(method), network.circuit
    if day is None:
        periods = [Period(1, circuit.load_kva * load_scale, circuit.generator_kva)]
        problem = pose(network, rules=rules, load_scale=load_scale, seed=seed)
    else:
        levels = load_scale * _levels(network, day)
        periods = [
            Period(1, circuit.load_kva * level, generation_kva(circuit, hour))
            for hour, level in enumerate(levels)
        ]
        problem = pose(network, rules=rules, load_scale=levels.max(axis=0), seed=seed)
    strict = task = Task(problem, periods, strict=True)
    found = best_state(task, searcher)
    if task.best_objective >= BEYOND_LIMITS:
        found = best_state(task := Task(problem, periods, strict=False), searcher)
    power_flows = sum(each.flows for each in {strict, task})

    order = task.order_towards(found.state)
    end = task.state_of(order.outcome.closed)
    flows = [task.flow(end, period) for period in task.periods]
    return Reconfiguration(
        open=tuple(circuit.name_branches(~order.outcome.closed)),
        losses_kw=task.losses_kw(end),
        losses_before_kw=task.losses_kw(task.start),
        v_min_pu=min(flow.v_min_pu for flow in flows[: len(periods)]),
        steps=order.steps,
        power_flows=power_flows,
        bound_kw=found.bound_kw,
        violation=next(filter(None, map(strict.problem.limits.violation, flows)), None),
    )


def _levels(network: Network, day: Mapping[str, Sequence[float]]) -> Reals:
    """By hour and by bus."""
    for bus in network.buses:
        if bus.consumer_class not in day:
            raise InputError(f"bus {bus.id}: {unknown('class', bus.consumer_class, day)}")
        if len(day[bus.consumer_class]) != 24:
            raise InputError(f"day: the class {bus.consumer_class!r} needs 24 values, one an hour.")
    return np.transpose([day[bus.consumer_class] for bus in network.buses])
