"""Joining a simulator and a controller for one run."""

from contextlib import ExitStack, closing
from pathlib import Path

from ...controller.dispatch.crews.rules import DispatchRule, load_rule
from ...controller.strategies import Strategy
from ...controller.strategies.loading import DEFAULT, DISPATCH, NONE, with_rule
from ...grid.errors import InputError
from ...scada.devices.rack import need_a_broker, topics_of
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.broker import reach
from ...scada.transport.links import Link, MemoryLink, MqttLink
from ...sim.clocks import Clock, Lockstep
from ...sim.events import Listener
from ...sim.scenario.loading import Scenario, load_scenario
from . import reference
from .child import controller_session, spawned_controller
from .operators import Operator, is_operator, load_player, played_by
from .playing import Play
from .record import Header, check_vacant, new_run_id
from .reference import REFERENCE
from .scores import Scores


def run(
    scenario: Scenario | str | Path,
    strategy: Strategy | Operator | str = DEFAULT,
    *,
    seed: int | None = None,
    broker: str | None = None,
    channel: str | None = None,
    clock: Clock | None = None,
    out: str | Path | None = None,
    on_event: Listener | None = None,
    informed: bool = False,
    dispatch: DispatchRule | str | None = None,
) -> Scores:
    """Play a scenario against a controller, and score what truly happened.

    Args:
        scenario: A scenario, its file, or a bundled name.
        strategy: The controller's strategy, or a name as `relume.controller.restore` takes it.
            `none` leaves everything to protection and repair. `reference` is `exact`, `informed`.
            An `Operator`, or its name, takes the controller's place.
        seed: In place of the scenario's.
        broker: `embedded`, or a URL such as `mqtt://HOST:PORT`. The controller is then a second
            process that talks MQTT. Without it, both stay in this process.
        channel: With a broker, the topics' second level. By default, one of the run's own.
        clock: `Lockstep()`, the default, or `Paced(speed)`.
        out: A folder for the record, `record.jsonl`.
        on_event: Called with each event as it happens. They are those of `Record.events`.
        informed: Whether the controller is told the true loads and faults.
        dispatch: What crews do first, if the scenario has any: a rule, `default`, `first-come` or
            `FILE.py:CLASS`. A strategy's name may end in one, as `default:dispatch=first-come`.

    Returns:
        The scores.

    Raises:
        InputError: The scenario or the strategy is wrong; `out` holds a record already; the broker
            cannot be used, or is given with a strategy object or an informed controller; another
            simulator has the channel; the scenario binds real devices, and lacks a broker or a
            paced clock; or an operator is given either, or is to be informed.

    Example:
        >>> from relume.study import run
        >>> alone, helped = run("demo", "none"), run("demo", "default")
        >>> helped.energy_not_supplied_kwh < alone.energy_not_supplied_kwh / 10
        True
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    name = strategy if isinstance(strategy, str) else type(strategy).__name__
    if strategy == REFERENCE:
        strategy, informed = reference.STRATEGY, True
    if broker is not None and informed:
        raise InputError("the truth is not on the wire, so a reference run takes no broker.")
    if broker is not None and (name is not strategy or not isinstance(dispatch, str | None)):
        raise InputError("a second process needs the strategy by name, as in 'mine.py:Mine'.")
    if dispatch is not None:
        name = with_rule(name, dispatch if isinstance(dispatch, str) else type(dispatch).__name__)
    rule = load_rule(name) if isinstance(dispatch, str | None) else dispatch
    check_bench(scenario, broker, clock)
    scenario = scenario.with_seed(seed)
    player = load_player(strategy) if isinstance(strategy, str) else strategy
    if DISPATCH in name and (player is None or is_operator(player)):
        raise InputError(f"{name}: only the controller dispatches crews. Leave the rule out.")
    if is_operator(player):
        if broker is not None or informed or (clock and clock.speed):
            raise InputError(f"{name} steps the run itself, so it takes no broker, speed or truth.")
        return played_by(player, name, scenario, out, on_event)
    header = Header.of(scenario, new_run_id(), name)
    truth = reference.Truth() if informed else None
    link: Link = MemoryLink(
        controller_session(NONE if player is None else player, truth=truth, dispatch=rule)
    )
    if out is not None:
        check_vacant(Path(out))
    with ExitStack() as stack:
        if broker is not None:
            topics = Topics(channel or header.run)
            address = stack.enter_context(reach(broker))
            link = stack.enter_context(closing(field_link(scenario, address, topics, header.run)))
            if channel:
                link.claim_channel()
            link = stack.enter_context(spawned_controller(link, address, topics, name))
        play = Play(scenario, header, link, clock or Lockstep(), out, on_event)
        if truth:
            truth.attach(play.simulation.world)
        return play.to_the_end()


def check_bench(scenario: Scenario, broker: str | None, clock: Clock | None) -> None:
    on_mqtt = need_a_broker(scenario.script.devices)
    lacking = ["--broker"] * (on_mqtt and not broker) + ["--speed 1"] * (
        not (clock and clock.speed)
    )
    if scenario.script.devices and lacking:
        cause = f"devices need {'a broker and ' * on_mqtt}the paced clock"
        raise InputError(f"{scenario.name}: {cause}. Add {' and '.join(lacking)}.")


def field_link(scenario: Scenario, address: Address, topics: Topics, run: str) -> MqttLink:
    return MqttLink(address, topics, run, topics_of(scenario.script.devices))
