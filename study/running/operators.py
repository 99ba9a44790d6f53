"""Programs that take the controller's place, and step a run themselves."""

from pathlib import Path
from typing import Protocol

from typing_extensions import TypeIs

from ...controller.strategies import Strategy
from ...controller.strategies.loading import NONE, as_strategy, describe_crash, made_by_name
from ...grid.errors import InputError
from ...scada.protocol.messages import CONTROLLER, STRATEGY_FAILURE
from ...sim.events import Listener, Said
from ...sim.scenario.loading import Scenario
from . import reference
from .scores import Scores
from .stepping import SteppedRun, play_of


class Operator(Protocol):
    """Whatever has this method can stand where `run` and `compare` take a strategy.

    A strategy only proposes plans, which the controller checks and carries out. An operator gives
    the commands itself, and nothing checks them.
    """

    def play(self, run: SteppedRun) -> None:
        """Step `run` from second 0, for as long as you have anything to do. Do not stop it."""
        ...


def is_operator(player: object) -> TypeIs[Operator]:
    return callable(getattr(player, "play", None)) and not hasattr(player, "plans")


def load_player(spec: str) -> Strategy | Operator | None:
    if spec in (NONE, reference.REFERENCE):
        return None if spec == NONE else reference.STRATEGY
    return made if is_operator(made := made_by_name(spec)) else as_strategy(spec, made)


def played_by(
    operator: Operator,
    name: str,
    scenario: Scenario,
    out: str | Path | None,
    on_event: Listener | None,
) -> Scores:
    """If the operator raises, that is a strategy failure, and the run goes on unattended."""
    with SteppedRun(scenario, NONE, out, on_event, name) as run:
        try:
            operator.play(run)
        except Exception as error:
            if run.ended:
                raise
            text = f"{name} failed, and switches no more: {describe_crash(error)}"
            play_of(run).record(Said(t_s=run.t_s, by=CONTROLLER, topic=STRATEGY_FAILURE, text=text))
        if run.finish().simulated_s < play_of(run).simulation.end_s:
            # Part of a run has better scores than the whole.
            raise InputError(f"{name} stopped the run at {run.t_s:g} s. Return from play instead.")
        return run.scores()
