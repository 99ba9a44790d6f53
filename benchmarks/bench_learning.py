"""Learning steps a second, with masks and resets, beside Grid2Op with LightSim2Grid."""

import time
import warnings
from collections.abc import Callable

import grid2op
import gymnasium
import numpy as np
from grid2op.Chronics import MultifolderWithCache
from grid2op.Opponent import get_kwargs_no_opponent
from lightsim2grid import LightSimBackend

from harness.common import print_table

STEPS, ROUNDS = 300, 5
AGENTS = {"Switches at random": 1.0, "Switches one time in ten": 0.1, "Waits": 0.0}

Step = Callable[[bool], float]
"""Takes an allowed switching or else waits, and returns the simulated seconds that passed."""


def relume_steps(chance: np.random.Generator) -> Step:
    env = gymnasium.make("relume.learning:Restoration-v0", scenario="demo", random_fault=True)
    _, info = env.reset(seed=0)

    def step(switching: bool) -> float:
        nonlocal info
        allowed, began_s = np.flatnonzero(info["action_mask"])[1:], info["t_s"]
        *_, ended, _, info = env.step(allowed[chance.integers(len(allowed))] if switching else 0)
        passed_s = info["t_s"] - began_s
        if ended:
            _, info = env.reset()
        return passed_s

    return step


def grid2op_steps(chance: np.random.Generator) -> Step:
    """As its manual advises for speed: cached series, no forecasts, and no Gymnasium wrapper."""
    env = grid2op.make(
        "l2rpn_neurips_2020_track1",
        test=True,
        backend=LightSimBackend(),
        chronics_class=MultifolderWithCache,
        **get_kwargs_no_opponent(),
    )
    env.chronics_handler.real_data.set_filter(lambda _path: True)
    env.chronics_handler.real_data.reset()
    env.deactivate_forecast()
    wait = env.action_space()
    toggles = [env.action_space({"change_line_status": [line]}) for line in range(env.n_line)]
    seen = env.reset(seed=0)

    def step(switching: bool) -> float:
        nonlocal seen
        allowed = np.flatnonzero(seen.time_before_cooldown_line == 0)
        action = toggles[allowed[chance.integers(len(allowed))]] if switching else wait
        seen, _, ended, _ = env.step(action)
        if ended:
            seen = env.reset()
        return env.delta_time_seconds

    return step


def row(agent: str) -> list[str]:
    chance = np.random.default_rng(0)
    steps, (real_s, simulated_s) = (relume_steps(chance), grid2op_steps(chance)), np.zeros((2, 2))
    for counted in (False, *[True] * ROUNDS):
        for side, step in enumerate(steps):
            began_s = time.perf_counter()
            passed_s = sum(map(step, chance.random(STEPS) < AGENTS[agent]))
            real_s[side] += counted * (time.perf_counter() - began_s)
            simulated_s[side] += counted * passed_s
    ours, theirs = ROUNDS * STEPS / real_s
    lengths = " / ".join(f"{each / (ROUNDS * STEPS):.0f}" for each in simulated_s)
    return [agent, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.2f}", lengths]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="grid2op|lightsim2grid")
    columns = ["Agent", "Relume", "Grid2Op", "Ratio", "Simulated seconds a step"]
    print_table("Steps a second", columns, map(row, AGENTS))
