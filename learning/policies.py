"""A trained policy as an operator."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from ..study.running.stepping import SteppedRun
from .episodes import Episode
from .observations import Observation


class Policy(ABC):
    """Inherit from it and write `act`. `relume run` and `relume compare` then take your class."""

    @abstractmethod
    def act(self, observation: Observation, mask: NDArray[np.int8]) -> int:
        """Choose an action.

        Args:
            observation: As the environment gives it.
            mask: By action: 1 if it is allowed.

        Returns:
            The action.
        """

    def play(self, run: SteppedRun) -> None:
        """Take the decisions of `run`, just as in an episode of the environment."""
        episode = Episode(run)
        while not run.ended:
            episode.take(int(self.act(episode.observation(), episode.mask.copy())))
