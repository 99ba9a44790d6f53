"""Switching for lower losses while all is well, and only where that pays."""

from itertools import takewhile

import numpy as np

from ...grid.arrays import Mask
from ...grid.words import counted
from ...scada.durations import HOUR_S
from ...scada.protocol.messages import Birth
from ...scada.protocol.patterns import hour_of_week
from ...scada.protocol.recovery import generation_kva
from ...scada.protocol.rules import Economy
from ..estimation.loads import LoadEstimator
from ..reconfiguration.methods.default import Reheating
from ..reconfiguration.methods.loading import warm_up
from ..reconfiguration.task import BEYOND_LIMITS, Period, Task
from ..restoration.plans import CheckedStep
from ..restoration.problem import Problem
from ..restoration.situation import Situation
from .deciding.policy import Decision

_FIRST_REVIEW_S = HOUR_S / 6
_REVIEW_S = HOUR_S / 2
_BUS_FLOWS = 5_000_000
"""A search's budget, in flows times buses. It is small, as a fault must not wait for it."""


class LossReconfigurer:
    """Looks now and then for a state whose savings in losses outweigh the switching."""

    def __init__(self, birth: Birth, economy: Economy, loads: LoadEstimator) -> None:
        self._birth, self._economy, self._loads = birth, economy, loads
        self.ahead_h, self.review_at_s = economy.ahead_h, _FIRST_REVIEW_S
        self._held_until_s = 0.0
        self._method = Reheating(flows=_BUS_FLOWS // len(birth.network.buses))
        warm_up(self._method, birth.network)

    def review(self, situation: Situation, t_s: float) -> Decision:
        """The situation's loads are the heaviest of the hours ahead."""
        self.review_at_s = t_s + _REVIEW_S
        problem = Problem(situation, self._birth.rules, int(t_s))
        # Switching by others is their business, and it is not undone.
        if (problem.start != situation.home).any() or not problem.start_flow.converged:
            return Decision()
        task = Task(problem, self._outlook(t_s), False, self._economy.operation_kwh)
        pressed = task.start_objective >= BEYOND_LIMITS
        if t_s < self._held_until_s and not pressed:
            return Decision()
        steps = _seamless_steps(task, self._method.search(task).state)
        moved = np.isin(task.circuit.branch_ids, [step.branch for step in steps])
        end = task.state_of(problem.start ^ moved)
        if not steps or task.objective(end) >= min(task.start_objective, BEYOND_LIMITS):
            return Decision()
        self._held_until_s = t_s + self._economy.hold_h * HOUR_S
        saving_kwh = task.hours * (task.losses_kw(task.start) - task.losses_kw(end))
        why = f"to save about {saving_kwh:,.0f} kWh of losses in the next {task.hours:g} h"
        if pressed:
            why = "as the load ahead would be too much for the present state"
        notes = (
            problem.protection_notes(problem.assess(problem.start ^ moved))
            if problem.coverage
            else ()
        )
        return Decision(steps, (f"Reconfiguring in {counted(len(steps), 'step')}, {why}.", *notes))

    def _outlook(self, t_s: float) -> list[Period]:
        circuit, start = self._birth.network.circuit, self._birth.start
        times_s = t_s + HOUR_S * (np.arange(self._economy.ahead_h) + 0.5)
        hours = (hour_of_week(start, at_s) for at_s in times_s)
        return [
            Period(1, self._loads.now(at_s).centre_kva, generation_kva(circuit, hour))
            for at_s, hour in zip(times_s, hours, strict=True)
        ]


def _seamless_steps(task: Task, state: Mask) -> tuple[CheckedStep, ...]:
    """As far towards `state` as can be gone with nobody losing supply."""
    steps = task.order_towards(state).steps
    return tuple(takewhile(lambda step: step.picked_up_kw >= 0, steps))
