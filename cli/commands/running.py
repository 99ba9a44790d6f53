"""`relume run`, and its two halves: `relume sim` and `relume controller`."""

import logging
import shlex
import threading
from contextlib import closing

import typer

from ...controller.strategies.loading import with_rule
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.broker import reach
from ...scada.transport.links import serve
from ...sim.clocks import Clock, Lockstep, Paced
from ...sim.events import Event
from ...study.running import runs
from ...study.running.child import ControllerDiedError, controller_session
from ...study.running.playing import Play
from ...study.running.record import Header, check_vacant, new_run_id
from ...study.running.scores import Scores
from ..arguments.running import ControllerArguments, RunArguments, SimArguments
from ..arguments.shared import settings_of
from ..printing.output import complain, muffled, print_json, remark, say
from ..printing.watching import print_scores, watching
from ..run_inputs import prepare_player, prepared, read_scenario


def run(args: RunArguments) -> None:
    loaded = read_scenario(args.scenario, settings_of(args.settings))
    loaded, clock = loaded.with_seed(args.seed).with_mode(args.mode), _clock(args.speed)
    runs.check_bench(loaded, args.broker, clock)
    if loaded.script.planned_work:
        remark("note: Planned work waits for a permit, which only a drill's operators issue.")
    if args.dispatch and not loaded.script.crews:
        remark("note: The dispatch rule is not used, as the scenario has no [crews].")
    prepare_player(args.strategy, loaded.network)
    try:
        with watching(loaded, clock, args.as_json) as watch:
            scores = runs.run(
                loaded,
                args.strategy,
                broker=args.broker,
                channel=args.channel,
                clock=clock,
                out=args.out,
                on_event=watch,
                dispatch=args.dispatch,
            )
    except ControllerDiedError as error:
        complain(str(error))
        raise typer.Exit(1) from None
    _finish(scores, clock, args.as_json)


def sim(args: SimArguments) -> None:
    loaded, clock = read_scenario(args.scenario).with_seed(args.seed), _clock(args.speed)
    header, topics = Header.of(loaded, new_run_id(), strategy=None), Topics(args.channel)
    runs.check_bench(loaded, args.broker, clock)
    if args.out is not None:
        check_vacant(args.out)
    with (
        reach(args.broker) as address,
        closing(runs.field_link(loaded, address, topics, header.run)) as link,
    ):
        link.claim_channel(args.take_over)
        url = shlex.quote(str(address))
        remark(f"Waiting for: relume controller --broker {url} --channel {args.channel}")
        with watching(loaded, clock, args.as_json) as watch:

            def show(event: Event) -> None:
                watch(event)
                if args.truth:
                    link.publish(topics.truth, event.model_dump_json().encode())

            scores = Play(loaded, header, link, clock, args.out, show).to_the_end()
    _finish(scores, clock, args.as_json)


def controller(args: ControllerArguments) -> None:
    logging.getLogger("relume").setLevel(logging.INFO)
    address, topics = Address.parse(args.broker), Topics(args.channel)
    prepared(args.strategy)
    with muffled():
        session = controller_session(with_rule(args.strategy, args.dispatch), args.mode)
        serve(session, address, topics, threading.Event(), args.take_over)
    if args.as_json:
        print_json({"ended": True})
    else:
        say("The run has ended.")


def _clock(speed: float | None) -> Clock:
    return Lockstep() if speed is None else Paced(speed)


def _finish(scores: Scores, clock: Clock, as_json: bool) -> None:
    if not as_json:
        say("")
    print_scores(scores, as_json, clock.lag)
