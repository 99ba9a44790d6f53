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
    """The state with the least losses that `reconfigure` found, and the way to it."""

    open: tuple[str, ...]
    """The id of every branch that ends open, moved or not."""
    losses_kw: float
    """The losses in that state, in kW. Over a day, their mean."""
    losses_before_kw: float
    """The losses in the normal state, measured likewise."""
    v_min_pu: float
    """The lowest voltage in that state, per unit. Over a day, that of the worst hour."""
    steps: tuple[CheckedStep, ...]
    """The switching order from the normal state, which has passed the plan check."""
    power_flows: int
    """How many power flows the search took."""
    bound_kw: float | None
    """From the method `exact`: no state within the limits loses less, in kW. Else None."""
    violation: str | None
    """If no state within the limits was found: the worst violation, in words. It has not grown."""
    notes: tuple[str, ...] = ()
    """Where settings are known: what protection lacks in that state, and what is not checked."""

    @property
    def proved(self) -> bool:
        """Whether the losses meet `bound_kw`, so that no better state exists."""
        return self.bound_kw is not None and self.losses_kw <= self.bound_kw + _PROVED_KW


def reconfigure(
    network: Network,
    method: str = DEFAULT,
    rules: Rules | None = None,
    load_scale: float = 1.0,
    day: Mapping[str, Sequence[float]] | None = None,
    seed: int = 0,
) -> Reconfiguration:
    """Find the radial state with the least losses, and a safe switching order to it.

    Generators count in the losses, but the limits must also hold without them.

    Args:
        network: The network, in its normal state.
        method: `default`, `exact`, `multistart`, `opf`, `random-keys`, `binary` or `fuzzy-ga`.
            Options follow the name, as in `exact:time_limit_s=300`.
        rules: The voltage limits, the most operations, and so on. By default `Rules()`.
        load_scale: A factor on every load.
        day: By consumer class: the share of rated load in each of 24 hours from midnight. If given,
            the losses over that day are minimised, and not those at rated load.
        seed: For methods that use chance.

    Returns:
        The best state found, with its losses and its switching order.

    Raises:
        InputError: The method or an option is unknown, `day` lacks a class or an hour, or the power
            flow does not converge in the normal state.

    Example:
        >>> from relume.controller import reconfigure
        >>> from relume.grid import load_network
        >>> best = reconfigure(load_network("baran33"))
        >>> best.open, round(best.losses_kw, 1)
        (('7', '9', '14', '32', '37'), 139.6)
    """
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
        notes=order.notes,
    )


def _levels(network: Network, day: Mapping[str, Sequence[float]]) -> Reals:
    """By hour and by bus."""
    for bus in network.buses:
        if bus.consumer_class not in day:
            raise InputError(f"bus {bus.id}: {unknown('class', bus.consumer_class, day)}")
        if len(day[bus.consumer_class]) != 24:
            raise InputError(f"day: the class {bus.consumer_class!r} needs 24 values, one an hour.")
    return np.transpose([day[bus.consumer_class] for bus in network.buses])
