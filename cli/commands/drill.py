"""`relume drill` and `relume replay`"""

import socket
import threading

from ...grid.errors import InputError, missing_extra
from ...sim.clocks import Paced
from ...study.pages.debrief import debrief
from ...study.running.record import open_record
from ..arguments.drill import DrillArguments, ReplayArguments
from ..printing.files import check_writable, save_page
from ..printing.output import print_json, say
from ..run_inputs import prepared, read_scenario


def drill(args: DrillArguments) -> None:
    try:
        from ...console import server
        from ...console.drill import Drill
    except ImportError:
        raise missing_extra("a drill", "pages") from None
    loaded, speed = read_scenario(args.scenario).with_seed(args.seed), Paced(args.speed).speed
    if args.out and any(args.out.glob("try-*")):
        raise InputError(f"{args.out} already holds a drill. Choose another folder, or remove it.")
    with server.listen(args.host, args.port) as listener:
        session = Drill(loaded, prepared(args.strategy, loaded.network), speed, args.out)
        tokens: dict[str, server.Role] = {
            server.new_token(): "operator",
            server.new_token(): "instructor",
        }
        stop = threading.Event()
        (clock := threading.Thread(target=session.keep_time, args=[stop])).start()
        try:
            _announce(listener, {role: token for token, role in tokens.items()}, args.as_json)
            server.web_server(server.drill_routes(session, tokens)).run([listener])
        finally:
            stop.set()
            clock.join()


def replay(args: ReplayArguments) -> None:
    try:
        from ...console import server
    except ImportError:
        raise missing_extra("a replay", "pages") from None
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
    with server.listen(args.host, args.port) as listener:
        _announce(listener, {"replay": (token := server.new_token())}, args.as_json)
        server.web_server([server.page_route("", {token: html}, str)]).run([listener])


def _announce(listener: socket.socket, tokens: dict[str, str], as_json: bool) -> None:
    host, port = listener.getsockname()[:2]
    base = f"http://{'localhost' if host == '0.0.0.0' else host}:{port}"
    links = {name: f"{base}/{token}/" for name, token in tokens.items()}
    if as_json:
        print_json(links)
        return
    for name, link in links.items():
        say(f"{name.capitalize() + ':':<12}{link}")
    say("Press Ctrl-C to stop.", "dim")
