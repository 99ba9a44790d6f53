"""Prim's tree on meshed flows, then branch exchange, from many starts (Patiño Cardona, 2016)."""

from typing import Literal

import numpy as np
from pydantic import Field

from ....grid.arrays import Mask, Reals
from ....grid.model import Model
from ..task import Found, Task, exchanged
from .spanning import heaviest_trees

_PENALTY_KW = 1e4
_GAIN_KW = 1e-7


class Multistart(Model):
    """The method `multistart`."""

    local: Literal["walk", "steepest"] = "walk"
    starts: int = Field(default=25, ge=1)
    stall: int | None = Field(default=5, ge=1)
    """It stops after this many starts in a row with no gain."""
    noise: float = Field(default=0.1, ge=0, lt=1)
    """How far the weights are moved, in all starts but the first."""

    def search(self, task: Task) -> Found:
        improve, weights_kva = walk if self.local == "walk" else steepest, meshed_weights_kva(task)
        best, least_kw, gained_at = task.start, np.inf, 0
        for start in range(self.starts):
            noise = task.rng.uniform(-self.noise, self.noise, (1, len(weights_kva))) * bool(start)
            state, cost_kw = improve(task, heaviest_trees(task, weights_kva * (1 + noise))[0])
            if cost_kw < least_kw - _GAIN_KW:
                best, least_kw, gained_at = state, cost_kw, start
            if start - gained_at == self.stall:
                break
        return Found(best)


def meshed_weights_kva(task: Task) -> Reals:
    return np.nan_to_num(abs(task.flow(task.start | task.free).sent_kva))


def walk(task: Task, state: Mask) -> tuple[Mask, float]:
    """Slide each open point in turn for as long as that gains, until a whole pass does not."""
    cost_kw, before_kw = _costs_kw(task, state[None])[0], np.inf
    while cost_kw < before_kw:
        before_kw = cost_kw
        for tie in task.ties(state).tolist():
            while better := _best_slide(task, state, [tie], cost_kw):
                state, cost_kw, tie = better
    return state, cost_kw


def steepest(task: Task, state: Mask) -> tuple[Mask, float]:
    cost_kw = _costs_kw(task, state[None])[0]
    while better := _best_slide(task, state, task.ties(state).tolist(), cost_kw):
        state, cost_kw, _ = better
    return state, cost_kw


def _best_slide(
    task: Task, state: Mask, ties: list[int], to_beat_kw: float
) -> tuple[Mask, float, int] | None:
    """An open point moves to the next switch on its loop. Gives the state, its cost and that."""
    tree = task.tree(state)
    loops = ((tie, task.switches_on_loop(tree, tie)) for tie in ties)
    slides = [(tie, switch) for tie, loop in loops for switch in loop[:1] + loop[1:][-1:]]
    if not slides:
        return None
    states = exchanged(state, *zip(*slides, strict=True))
    best = int((costs_kw := _costs_kw(task, states)).argmin())
    gains = costs_kw[best] < to_beat_kw - _GAIN_KW
    return (states[best], costs_kw[best], slides[best][1]) if gains else None


def _costs_kw(task: Task, states: Mask) -> Reals:
    marks = task.judge(states)
    return marks.cost_kw + _PENALTY_KW * marks.breach
