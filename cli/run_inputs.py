"""The scenario and strategy of a run. Apart from `inputs`, as they bring the simulator along."""

from collections.abc import Mapping

from ..controller.planner.warm_up import warm_up
from ..controller.strategies import Strategy
from ..controller.strategies.loading import load_strategy
from ..grid.network import Network
from ..sim.scenario.loading import Scenario, load_scenario
from ..study.running import reference
from ..study.running.operators import is_operator, load_player
from .inputs import read_aloud, warn_of
from .printing.output import muffled


def read_scenario(source: str, settings: Mapping[str, object] | None = None) -> Scenario:
    def load(source: str, notes: list[str]) -> Scenario:
        return load_scenario(source, notes).with_settings(settings or {}, notes)

    scenario = read_aloud(load, source)
    warn_of(scenario.network, source)
    return scenario


def prepared(strategy: str, network: Network | None = None) -> Strategy | None:
    with muffled():
        loaded = reference.STRATEGY if strategy == reference.REFERENCE else load_strategy(strategy)
        warm_up(loaded, network)
    return loaded


def prepare_player(spec: str, network: Network) -> None:
    with muffled():
        if not is_operator(player := load_player(spec)):
            warm_up(player, network)
