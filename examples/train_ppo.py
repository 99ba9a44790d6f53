"""Train a restoration policy with sb3-contrib's MaskablePPO, and enter it in a comparison.

It writes ppo.pt. Give a number to train for that many steps. See docs/engineer/learning.md.
"""

import sys
from typing import Any

import gymnasium
import numpy as np
import torch
from numpy.typing import NDArray
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from relume.learning import Policy
from relume.sim import load_scenario

Observation = dict[str, NDArray[np.float32]]

SCENARIO = load_scenario("demo")
SWITCH_COLUMNS, CLOCK_COLUMNS, WIDTH = 9, 3, 32
# Shares of the network's load are small numbers, and a layer learns best from numbers near 1.
SCALES = torch.tensor([1, 1, 1, 1, 1, 1, 10, 10, 1])


class SwitchScorer(nn.Module):
    """One small network scores every switch, so what is learnt at one holds for all."""

    latent_dim_pi = latent_dim_vf = WIDTH

    def __init__(self) -> None:
        super().__init__()
        self.switch = nn.Sequential(nn.Linear(SWITCH_COLUMNS, WIDTH), nn.ReLU())
        self.grid = nn.Sequential(nn.Linear(WIDTH + CLOCK_COLUMNS, WIDTH), nn.ReLU())
        self.move = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
        self.wait = nn.Linear(WIDTH, 1)

    def forward(self, seen: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        """A score for each action, and a summary of the grid for the critic."""
        switches = self.switch(seen["switches"] * SCALES)
        grid = self.grid(torch.cat([switches.amax(dim=1), seen["clock"]], dim=1))
        moves = self.move(torch.cat([switches, grid[:, None].expand_as(switches)], dim=2))
        # At first, waiting is as likely as all the moves together.
        wait = self.wait(grid) + np.log(switches.shape[1])
        return torch.cat([wait, moves[..., 0]], dim=1), grid

    def forward_actor(self, seen: dict[str, Tensor]) -> Tensor:
        return self(seen)[0]

    def forward_critic(self, seen: dict[str, Tensor]) -> Tensor:
        return self(seen)[1]


class ScorerPolicy(MaskableMultiInputActorCriticPolicy):
    """Hands the observation to the scorer unflattened, and takes its scores as the logits."""

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = SwitchScorer()

    def _build(self, lr_schedule: Schedule) -> None:
        super()._build(lr_schedule)
        self.action_net = nn.Identity()

    def extract_features(self, obs: dict[str, Tensor], *_: object) -> dict[str, Tensor]:
        return obs

    def predict_values(self, obs: dict[str, Tensor]) -> Tensor:
        return self.value_net(self.mlp_extractor.forward_critic(obs))


class CreditAtOnce(gymnasium.Wrapper):
    """Pays for load as it is picked up, and not over the hours that follow (reward shaping).

    Without it, a learner that discounts by the step learns to stall with quick, useless moves.
    """

    def reset(self, **options: Any) -> tuple[Observation, dict[str, Any]]:
        seen, info = self.env.reset(**options)
        self.at_stake_mwh = at_stake_mwh(seen)
        return seen, info

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        seen, reward, *rest = self.env.step(action)
        before_mwh, self.at_stake_mwh = self.at_stake_mwh, at_stake_mwh(seen)
        return seen, reward + before_mwh - self.at_stake_mwh, *rest


def at_stake_mwh(seen: Observation) -> float:
    """What the dark buses would draw in the rest of the run."""
    live, _, load, _ = seen["buses"].T
    rated_mw = SCENARIO.network.circuit.load_kva.real.sum() / 1000
    left_h = SCENARIO.script.duration_s / 3600 * (1 - seen["clock"][0])
    return float(load @ (1 - live) * rated_mw * left_h)


class Trained(Policy):
    """Takes the allowed action that scores highest."""

    def __init__(self, weights: str) -> None:
        torch.set_num_threads(1)
        self.scorer = SwitchScorer()
        self.scorer.load_state_dict(torch.load(weights, weights_only=True))

    @torch.no_grad()
    def act(self, observation: Observation, mask: NDArray[np.int8]) -> int:
        seen = {key: torch.from_numpy(each)[None] for key, each in observation.items()}
        return int(np.where(mask, self.scorer.forward_actor(seen)[0].numpy(), -np.inf).argmax())


if __name__ == "__main__":
    torch.set_num_threads(1)
    env = gymnasium.make("relume.learning:Restoration-v0", scenario=SCENARIO, random_fault=True)
    settings = {"n_steps": 512, "batch_size": 128, "gamma": 0.8, "learning_rate": 2e-3}
    model = MaskablePPO(ScorerPolicy, CreditAtOnce(Monitor(env)), **settings, seed=1000, verbose=1)
    model.learn(int(sys.argv[1]) if sys.argv[1:] else 30_000, log_interval=10)
    torch.save(model.policy.mlp_extractor.state_dict(), "ppo.pt")
