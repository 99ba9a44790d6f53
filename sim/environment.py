"""The SimPy environment, with the times and streams that every process shares."""

from collections.abc import Callable, Generator
from math import inf
from typing import Any

import numpy as np
import simpy

from .events import Listener

Process = Generator[simpy.Event, Any, None]

# Sums of delays drift in their last digits; what rounds to one time happens together.
_TOGETHER_S = 1e-4


class Environment(simpy.Environment):
    """Simulated time, the seeded random streams, and where events are recorded."""

    def __init__(self, seed: int, record: Listener) -> None:
        super().__init__()
        self.record = record
        self._seed = seed
        self.t_s = 0.0
        """The time, to the millisecond: as events and messages carry it."""

    def step(self) -> None:
        if self._now != (next_s := self.peek()) < inf:
            self.t_s = round(float(next_s), 3)
        super().step()

    def stream(self, name: str) -> np.random.Generator:
        """Each source of chance has its own stream, so two strategies meet the same storm."""
        return np.random.default_rng([self._seed, *name.encode()])

    def after(self, delay_s: float, action: Callable[[], None]) -> None:
        self.timeout(delay_s).callbacks.append(lambda _event: action())

    def advance_to(self, t_s: float) -> None:
        """Run everything that is due up to and including `t_s`."""
        next_s = self.peek()
        if self._now < t_s < next_s - _TOGETHER_S:
            self._now, self.t_s = t_s, round(float(t_s), 3)
            return
        if self._now < t_s != next_s:
            self.timeout(t_s - self._now)
        while self.peek() <= t_s + _TOGETHER_S:
            self.step()
