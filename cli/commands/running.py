"""`relume run`, and its two halves: `relume sim` and `relume controller`."""

import logging
import shlex
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from ...controller.strategies.loading import DEFAULT
from ...scada.protocol.rules import Mode
from ...scada.protocol.topics import DEFAULT_CHANNEL, Topics
from ...scada.transport.address import Address
from ...scada.transport.broker import reach
from ...scada.transport.links import serve
from ...sim.clocks import Clock, Lockstep, Paced
from ...sim.events import Event
from ...study.running import runs
from ...study.running.child import controller_session
from ...study.running.playing import Play
from ...study.running.record import Header, check_vacant
from ...study.running.scores import Scores
from ..inputs import prepared, read_scenario
from ..options import (
    BROKER_HELP,
    CHANNEL_HELP,
    AnyBroker,
    AsJson,
    BrokerUrl,
    Channel,
    ScenarioArgument,
    Seed,
    Settings,
    StrategyOption,
    settings_of,
)
from ..printing.output import muffled, print_json, remark, say
from ..printing.watching import print_scores, watching

Speed = Annotated[
    float | None,
    typer.Option(
        metavar="FACTOR",
        help="Follow the real clock, at this many simulated seconds a second. By default it "
        "runs as fast as it can, in lockstep with the controller.",
    ),
]
ModeOption = Annotated[
    Mode | None,
    typer.Option(
        metavar="MODE",
        help="Whether the controller switches (automatic), proposes orders for approval "
        "(advisory), or only watches (off). By default, as the scenario says.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="Write the run's record to this folder, for 'relume report' and 'relume replay'.",
    ),
]


def run(
    scenario: ScenarioArgument,
    strategy: StrategyOption = DEFAULT,
    mode: ModeOption = None,
    seed: Seed = None,
    settings: Settings = None,
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help=f"{BROKER_HELP} The controller is then a second process. By default both stay in "
            "this one.",
        ),
    ] = None,
    channel: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"{CHANNEL_HELP} By default, one of the run's own."),
    ] = None,
    speed: Speed = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a scenario with a controller, and score it.

    It prints each event as it happens, and then the energy not supplied, the reliability indices
    and the safety violations.
    """
    loaded = read_scenario(scenario).with_settings(settings_of(settings))
    loaded, clock = loaded.with_seed(seed).with_mode(mode), _clock(speed)
    runs.check_bench(loaded, broker, clock)
    prepared(strategy, loaded.network)
    with watching(loaded, clock, as_json) as watch:
        scores = runs.run(
            loaded, strategy, broker=broker, channel=channel, clock=clock, out=out, on_event=watch
        )
    _finish(scores, clock, as_json)


def sim(
    scenario: ScenarioArgument,
    broker: AnyBroker,
    channel: Channel = DEFAULT_CHANNEL,
    seed: Seed = None,
    speed: Speed = None,
    out: Out = None,
    truth: Annotated[
        bool,
        typer.Option(
            help="Whether to publish the record's events as they happen, on the channel's topic "
            "truth."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run the simulator alone, for a controller on the same broker.

    That may be 'relume controller', or a program of your own.
    """
    loaded, clock = read_scenario(scenario).with_seed(seed), _clock(speed)
    header, topics = Header.of(loaded, runs.new_run_id(), strategy=None), Topics(channel)
    runs.check_bench(loaded, broker, clock)
    if out is not None:
        check_vacant(out)
    with (
        reach(broker) as address,
        closing(runs.field_link(loaded, address, topics, header.run)) as link,
    ):
        url = shlex.quote(str(address))
        remark(f"Waiting for: relume controller --broker {url} --channel {channel}")
        with watching(loaded, clock, as_json) as watch:

            def show(event: Event) -> None:
                watch(event)
                if truth:
                    link.publish(topics.truth, event.model_dump_json().encode())

            scores = Play(loaded, header, link, clock, out, show).to_the_end()
    _finish(scores, clock, as_json)


def controller(
    broker: BrokerUrl,
    channel: Channel = DEFAULT_CHANNEL,
    strategy: StrategyOption = DEFAULT,
    mode: ModeOption = None,
    as_json: AsJson = False,
) -> None:
    """Run the controller alone, for a simulator on the same broker.

    It gets the network from the simulator, and exits when the run ends.
    """
    logging.getLogger("relume").setLevel(logging.INFO)
    address, topics = Address.parse(broker), Topics(channel)
    prepared(strategy)
    with muffled():
        serve(controller_session(strategy, mode), address, topics, threading.Event())
    if as_json:
        print_json({"ended": True})
    else:
        say("The run has ended.")


def _clock(speed: float | None) -> Clock:
    return Lockstep() if speed is None else Paced(speed)


def _finish(scores: Scores, clock: Clock, as_json: bool) -> None:
    if not as_json:
        say("")
    print_scores(scores, as_json, clock.lag)
