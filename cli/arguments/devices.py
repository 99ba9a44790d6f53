"""The arguments of `relume devices`."""

from dataclasses import dataclass

from .shared import AsJson, BrokerUrl, ScenarioArgument


@dataclass(frozen=True)
class DevicesArguments:
    """Check that a scenario's real devices answer.

    Each of its [[devices]] is asked for its state, and nothing is switched. The exit status is 1 if
    any has a problem.
    """

    scenario: ScenarioArgument
    broker: BrokerUrl = "mqtt://127.0.0.1"
    as_json: AsJson = False
