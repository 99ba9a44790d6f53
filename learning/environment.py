"""The Gymnasium environment."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from ..grid.errors import InputError
from ..sim.scenario.loading import Scenario, load_scenario
from ..study.comparing.trials import one_fault_on
from ..study.running.stepping import start
from .episodes import Episode
from .observations import Observation, observation_space
from .rewards import Prices
from .switchboard import switches_of

_SEEDS = 2**31


class RestorationEnv(gymnasium.Env[dict[str, Any], np.int64]):
    """`relume.learning:Restoration-v0`: one episode is one run of a scenario.

    Action 0 waits for the next moment that needs a decision. Any other moves a switch.

    Args:
        scenario: A scenario, its file, or a bundled name.
        random_fault: Whether each episode draws one faulted branch, in place of the scripted
            faults. By default it does so only if the scenario would have no fault.
        prices: What the reward charges for each harm, in place of `Prices()`.

    Raises:
        InputError: The scenario is wrong.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("relume.learning:Restoration-v0", scenario="demo")
        >>> observation, info = env.reset(seed=1)
        >>> tie = 1 + env.unwrapped.switches.index("27-28")
        >>> observation, reward, terminated, truncated, info = env.step(tie)
        >>> info["result"]
        'done'
    """

    def __init__(
        self,
        scenario: Scenario | str | Path = "storm",
        random_fault: bool | None = None,
        prices: Prices | None = None,
    ) -> None:
        self._scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        script, circuit = self._scenario.script, self._scenario.network.circuit
        if random_fault is None:
            random_fault = not (script.faults or script.storm or script.failures or script.wind)
        self._faultable = circuit.name_branches(circuit.normally_closed) if random_fault else []
        self._prices, self._charged_kwh = prices or Prices(), 0.0
        self._episode: Episode | None = None
        self.switches: tuple[str, ...] = tuple(
            circuit.branch_ids[at] for at in switches_of(circuit)
        )
        """The ids of the switches. Action `n` moves `switches[n - 1]`."""
        self.action_space = gymnasium.spaces.Discrete(1 + len(self.switches))
        """Waiting, and one action for each switch."""
        self.observation_space = observation_space(circuit)
        """The tables `switches` and `buses`, and the `clock`."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin a run, and skip to its first moment that needs a decision.

        Args:
            seed: The run's seed, as for `relume run`. By default it is drawn.
            options: Not used.

        Returns:
            The observation, and `action_mask`, `t_s` and `seed`.
        """
        super().reset(seed=seed)
        self.close()
        seed, scenario = (
            int(self.np_random.integers(_SEEDS) if seed is None else seed),
            self._scenario,
        )
        if self._faultable:
            branch = self._faultable[np.random.default_rng(seed).integers(len(self._faultable))]
            scenario = scenario.with_settings(one_fault_on(branch, scenario))
        self._episode, self._charged_kwh = Episode(start(scenario, seed=seed)), 0.0
        return self._episode.observation(), self._info() | {"seed": seed}

    def step(self, action: int | np.int64) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Wait, or move a switch. An action that the mask rules out is taken as waiting.

        Args:
            action: 0, or one more than a switch's place in `switches`.

        Returns:
            The observation; the reward, in MWh; whether the run has ended; False; and
            `action_mask`, `t_s`, `result` and, at the end, `scores`.

        Raises:
            InputError: There is no such action.
        """
        episode = self._current()
        result, scores = episode.take(int(action)), episode.run.scores()
        before_kwh, self._charged_kwh = self._charged_kwh, self._prices.cost_kwh(scores)
        ended, info = episode.run.ended, self._info() | {"result": result}
        if ended:
            info["scores"] = scores
        return episode.observation(), (before_kwh - self._charged_kwh) / 1000, ended, False, info

    def action_masks(self) -> NDArray[np.bool_]:
        """By action: whether it is allowed now. sb3-contrib asks for the mask by this name."""
        return self._current().mask.astype(bool)

    def close(self) -> None:
        """End the episode under way, if there is one."""
        if self._episode:
            self._episode.run.stop()

    def _current(self) -> Episode:
        if self._episode is None:
            raise InputError("there is no episode yet. Call reset first.")
        return self._episode

    def _info(self) -> dict[str, Any]:
        return {"action_mask": self._current().mask.copy(), "t_s": self._current().run.t_s}
