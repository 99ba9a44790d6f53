"""The inverse-time overload trip."""

import numpy as np

from ....grid.arrays import Reals
from ....grid.solvers.compiling import kernel
from ...environment import Environment, Process
from ...scenario.troubles import Overload
from ..plant import Plant

# A countdown is renewed after this long, so that abandoned ones do not pile up.
_LONGEST_S = 3600.0


class OverloadRelays:
    """At M times its pickup a relay trips after 3·T / (M² − 1), and under it, it cools likewise."""

    def __init__(self, env: Environment, plant: Plant, settings: Overload) -> None:
        self._env, self._plant, self._settings = env, plant, settings
        circuit = plant.circuit
        self._breakers = np.flatnonzero(circuit.breaker & np.isfinite(circuit.ampacity_a))
        self._heat, self._heating_per_s = np.zeros((2, len(self._breakers)))
        self._heated_at_s = 0.0
        self._countdown: object = None
        plant.hooks.solved.append(self._follow)
        self._follow()

    def _follow(self) -> None:
        elapsed_s, self._heated_at_s = self._env.now - self._heated_at_s, self._env.now
        loading, settings = self._plant.flow.loading[self._breakers], self._settings
        if self._plant.trip_failures:
            loading[[self._plant.fails_to_trip(each) for each in self._breakers.tolist()]] = 0
        state = self._heat, self._heating_per_s
        self._countdown = None
        if _heat_up(
            *state, float(elapsed_s), loading, float(settings.pickup), float(settings.time_s)
        ):
            hot = np.flatnonzero(self._heating_per_s > 0)
            left_s = (1 - self._heat[hot]) / self._heating_per_s[hot]
            breaker = int(self._breakers[hot[left_s.argmin()]])
            self._countdown = self._env.process(self._trip(breaker, min(left_s.min(), _LONGEST_S)))

    def _trip(self, breaker: int, after_s: float) -> Process:
        yield self._env.timeout(after_s)
        if self._countdown is self._env.active_process:
            if after_s < _LONGEST_S and not self._plant.fails_to_trip(breaker):
                self._plant.trip(breaker, "overload")
                self._plant.settle([breaker])
            else:
                self._follow()


@kernel
def _heat_up(
    heat: Reals, per_s: Reals, elapsed_s: float, loading: Reals, pickup: float, time_s: float
) -> bool:
    """At the old rates, and then set the new ones. True if any relay is heating."""
    heating = False
    for relay in range(len(heat)):
        heat[relay] = min(max(heat[relay] + per_s[relay] * elapsed_s, 0.0), 1.0)
        # A flow that has collapsed counts as a heavy overload.
        multiple = (2.0 if np.isnan(loading[relay]) else loading[relay]) / pickup
        per_s[relay] = (multiple**2 - 1) / (3 * time_s)
        heating |= per_s[relay] > 0
    return heating
