"""`relume drill` and `relume replay`"""

import os
import shlex
import socket
import tempfile
import threading
from collections.abc import Mapping
from contextlib import ExitStack, closing
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ...grid.errors import InputError, missing_extra
from ...grid.formats.reader import is_network
from ...grid.interrupts import interruptible_once
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.broker import EMBEDDED, reach
from ...scada.transport.listening import LOOPBACK, listen
from ...scenarios import bundled_scenarios
from ...sim.clocks import Paced
from ...sim.scenario.loading import Scenario
from ...study.pages.debrief import debrief
from ...study.running.record import open_record
from ..arguments.choices import DEFAULT
from ..arguments.drill import DrillArguments, ReplayArguments, trainees_of
from ..inputs import read_network
from ..printing.files import check_writable, save_page
from ..printing.output import muffled, print_json, remark, say
from ..run_inputs import prepared, read_scenario

if TYPE_CHECKING:
    from ...console.playing.folder import SavedDrill


def drill(args: DrillArguments) -> None:
    _need_pages("a drill")
    from ...console.playing import folder

    if args.scenario is None:
        _attach(args)
    elif args.scenario not in bundled_scenarios() and folder.holds_a_drill(args.scenario):
        args.refuse_all_but("a drill that is resumed keeps its own", "host", "port", "strategy")
        saved, scenario = folder.open_drill(out := Path(args.scenario))
        if args.strategy != saved.strategy:
            # Not taken from the folder, as a strategy may be a file of code.
            raise InputError(f"{out} was played with --strategy {saved.strategy}. Give that again.")
        host = saved.host if args.host == LOOPBACK else args.host
        with listen(host, args.port or saved.port) as listener:
            _serve(args, scenario, saved, out, listener)
    else:
        _begin(args, args.scenario)


def replay(args: ReplayArguments) -> None:
    _need_pages("a replay")
    from ...console import server

    if args.out:
        check_writable(args.out)
    opened = open_record(args.record)
    try:
        html = debrief(opened.header, opened.events())
    except KeyError as error:
        raise InputError(
            f"{opened.path}: the record is damaged: {error} does not fit it."
        ) from None
    if args.out:
        save_page(args.out, html, args.as_json)
        return
    with listen(args.host, args.port) as listener:
        _announce(listener, {"replay": (token := server.new_token())}, args.as_json)
        route = server.page_route("", {token: html}, lambda page, _query: page)
        server.web_server([route]).run([listener])


def _need_pages(task: str) -> None:
    try:
        import_module("...console.server", __package__)
    except ImportError:
        raise missing_extra(task, "pages") from None


def _begin(args: DrillArguments, source: str) -> None:
    from ...console.playing import folder
    from ...console.server import new_token

    speed, trainees = Paced(args.speed).speed, trainees_of(args.trainees)
    if args.out:
        folder.check_vacant(args.out)
    scenario = _scenario(args, source)
    if scenario.script.devices and not args.broker:
        raise InputError(f"{scenario.name}: real devices need --broker, and best --speed 1.")
    if scenario.script.devices and speed != 1:
        remark(f"note: At {speed:g}×, real devices will seem slow. Consider --speed 1.")
    with listen(args.host, args.port) as listener:
        saved = folder.SavedDrill(
            name=scenario.name,
            strategy=args.strategy,
            speed=speed,
            trainees=trainees,
            host=args.host,
            port=listener.getsockname()[1],
            tokens=tuple(new_token() for _ in range(1 + (len(trainees) or 1))),
            fingerprint=folder.fingerprint(scenario),
            wired=args.broker is not None,
        )
        _serve(args, scenario, saved, args.out, listener)


def _scenario(args: DrillArguments, source: str) -> Scenario:
    from ...console.authoring.making import make_drill

    if source in bundled_scenarios() or not is_network(source):
        if args.difficulty:
            raise InputError(f"--difficulty is for a network, and {source} is a scenario.")
        return read_scenario(source).with_seed(args.seed)
    network, seed = read_network(source), args.seed
    if seed is None:
        seed = int.from_bytes(os.urandom(2))
    with muffled():
        return make_drill(network, source, args.difficulty or "easy", seed)


def _serve(
    args: DrillArguments,
    scenario: Scenario,
    saved: "SavedDrill",
    out: Path | None,
    listener: socket.socket,
) -> None:
    from ...console import server
    from ...console.drill import Drill
    from ...console.playing import folder

    strategy, stop = prepared(saved.strategy, scenario.network), threading.Event()
    *operators, instructor = saved.tokens
    roles: dict[str, server.Role] = dict.fromkeys(operators, "operator")
    roles[instructor] = "instructor"
    with ExitStack() as stack:
        ending = stack.enter_context(interruptible_once()) if scenario.script.devices else stop
        wire = (
            (stack.enter_context(reach(args.broker)), Topics(args.channel)) if args.broker else None
        )
        out = out or Path(tempfile.mkdtemp(prefix="relume-drill-"))
        stack.enter_context(folder.kept(out, saved, scenario))
        session = Drill(scenario, strategy, saved.speed, out, saved.trainees, wire)
        (clock := threading.Thread(target=session.keep_time, args=[stop])).start()
        for undo in (clock.join, stop.set, ending.set):
            stack.callback(undo)
        trainees = dict(zip(saved.trainees, operators, strict=False))
        tokens = {} if trainees else {"operator": operators[0]}
        _announce(listener, tokens | {"instructor": instructor}, args.as_json, trainees)
        if wire:
            remark(f"Kept in {out}. Clients join by: --broker {wire[0]} --channel {args.channel}")
        else:
            again = [str(out), *["--strategy", saved.strategy] * (saved.strategy != DEFAULT)]
            remark(f"If the server stops, go on by: relume drill {shlex.join(again)}")
        routes = server.drill_routes(session, roles)
        server.web_server(routes).run([listener])


def _attach(args: DrillArguments) -> None:
    from ...console import server
    from ...console.control_room.remote import AttachedRoom

    if args.broker is None or args.broker.startswith(EMBEDDED):
        raise InputError(
            "give a scenario, a network or a drill's folder, or a running simulator's --broker."
        )
    args.refuse_all_but("the simulator has its own", "host", "port", "broker", "channel")
    address, topics = Address.parse(args.broker), Topics(args.channel)
    with listen(args.host, args.port) as listener:
        remark(f"Waiting for a simulator on channel {args.channel}.")
        with closing(AttachedRoom(address, topics)) as room:
            _announce(listener, {"operator": (token := server.new_token())}, args.as_json)
            routes = server.room_routes({token: server.Seat("operator", room)})
            server.web_server(routes).run([listener])


def _announce(
    listener: socket.socket,
    tokens: Mapping[str, str],
    as_json: bool,
    trainees: Mapping[str, str] | None = None,
) -> None:
    host, port = listener.getsockname()[:2]
    base = f"http://{'localhost' if host == '0.0.0.0' else host}:{port}"
    links = {name: f"{base}/{token}/" for name, token in tokens.items()}
    own = {name: f"{base}/{token}/" for name, token in (trainees or {}).items()}
    if as_json:
        print_json({"trainees": own} | links if own else links)
        return
    lines = [*own.items(), *((role.capitalize(), link) for role, link in links.items())]
    width = max(12, *(len(name) + 2 for name, _ in lines))
    for name, link in lines:
        say(f"{name + ':':<{width}}{link}")
    say("Press Ctrl-C to stop.", "dim")
