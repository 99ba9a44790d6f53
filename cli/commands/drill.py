"""`relume drill` and `relume replay`"""

import socket
import threading
from pathlib import Path
from typing import Annotated

import typer

from ...controller.strategies.loading import DEFAULT
from ...grid.errors import InputError, missing_extra
from ...sim.clocks import Paced
from ...study.pages.debrief import debrief
from ...study.running.record import open_record
from ..inputs import prepared, read_scenario
from ..options import AsJson, ScenarioArgument, Seed, StrategyOption
from ..printing.files import check_writable, save_page
from ..printing.output import print_json, say

Port = Annotated[
    int,
    typer.Option(
        metavar="PORT",
        min=0,
        max=65535,
        help="The TCP port to serve on. With 0, a free one is taken.",
    ),
]
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS",
        help="The address to listen on. There is no TLS, so use a network that you trust.",
    ),
]


def drill(
    scenario: ScenarioArgument,
    port: Port = 0,
    host: Host = "127.0.0.1",
    speed: Annotated[
        float,
        typer.Option(
            metavar="FACTOR",
            help="Simulated seconds for each real second, at the start. The instructor can "
            "change it.",
        ),
    ] = 5,
    strategy: StrategyOption = DEFAULT,
    seed: Seed = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep each try's record and debrief in this folder."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run a training drill for operators, in the browser.

    It prints one link for the operators and one for the instructor, and serves until Ctrl-C. The
    strategy gives the hints.
    """
    try:
        from ...console import server
        from ...console.drill import Drill
    except ImportError:
        raise missing_extra("a drill", "pages") from None
    loaded, speed = read_scenario(scenario).with_seed(seed), Paced(speed).speed
    if out and any(out.glob("try-*")):
        raise InputError(f"{out} already holds a drill. Choose another folder, or remove it.")
    with server.listen(host, port) as listener:
        session = Drill(loaded, prepared(strategy, loaded.network), speed, out)
        tokens: dict[str, server.Role] = {
            server.new_token(): "operator",
            server.new_token(): "instructor",
        }
        stop = threading.Event()
        (clock := threading.Thread(target=session.keep_time, args=[stop])).start()
        try:
            _announce(listener, {role: token for token, role in tokens.items()}, as_json)
            server.web_server(server.drill_routes(session, tokens)).run([listener])
        finally:
            stop.set()
            clock.join()


def replay(
    record: Annotated[
        Path,
        typer.Argument(
            metavar="RECORD", help="A record.jsonl, or the folder that was a run's --out."
        ),
    ],
    port: Port = 0,
    host: Host = "127.0.0.1",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Save the page as this new HTML file, and serve nothing."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Step through a recorded run in the browser.

    It prints a link to the same page as a drill's debrief, and serves until Ctrl-C.
    """
    try:
        from ...console import server
    except ImportError:
        raise missing_extra("a replay", "pages") from None
    if out:
        check_writable(out)
    opened = open_record(record)
    try:
        html = debrief(opened.header, opened.events())
    except KeyError as error:
        raise InputError(
            f"{opened.path}: the record is damaged: {error} does not fit it."
        ) from None
    if out:
        save_page(out, html, as_json)
        return
    with server.listen(host, port) as listener:
        _announce(listener, {"replay": (token := server.new_token())}, as_json)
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
