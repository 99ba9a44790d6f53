"""The web server. Everything lies under a token, which decides the role, and whose copy it is."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Literal, NamedTuple, TypeVar
from urllib.parse import urlsplit

import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import QueryParams
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from ..grid.errors import InputError
from ..study.pages.debrief import debrief
from ..study.pages.drawing import drawing
from .authoring.saving import scenario_text
from .control_room.room import Room
from .drill import Drill
from .results import results_csv, results_page
from .templates import render
from .views import sheet_page
from .visits import InstructorVisit, Visit

Role = Literal["operator", "instructor"]
T = TypeVar("T")

_MOST_MESSAGE_BYTES = 10_000
_MEDIA_TYPES = {"csv": "text/csv", "toml": "application/toml"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Seat(NamedTuple):
    """Where a token leads."""

    role: Role
    room: Room


class _WithheldError(Exception):
    """Its arguments are the text and the status of the answer."""


def new_token() -> str:
    return secrets.token_urlsafe(18)


def web_server(routes: list[BaseRoute]) -> uvicorn.Server:
    """It keeps no access log, as each address holds a token."""
    options = {
        "log_level": "error",
        "ws_max_size": _MOST_MESSAGE_BYTES,
        "timeout_graceful_shutdown": 2,
    }
    return uvicorn.Server(
        uvicorn.Config(
            Starlette(routes=routes), access_log=False, ws="websockets-sansio", **options
        )
    )


def page_route(path: str, tokens: Mapping[str, T], make: Callable[[T, QueryParams], str]) -> Route:
    def answer(request: Request) -> Response:
        if (admitted := _admitted(request, tokens)) is None:
            return PlainTextResponse("Use the link that Relume printed.", 403, _HEADERS)
        try:
            content = make(admitted, request.query_params)
        except InputError as error:
            return PlainTextResponse(str(error), 404, _HEADERS)
        except _WithheldError as error:
            return PlainTextResponse(*error.args, headers=_HEADERS)
        return Response(
            content, 200, _HEADERS, _MEDIA_TYPES.get(path.partition(".")[2], "text/html")
        )

    return Route(f"/{{token}}/{path}", answer)


def room_routes(seats: Mapping[str, Seat], drill: Drill | None = None) -> list[BaseRoute]:
    """The control room's own, which need no drill."""
    drawn = cache(lambda: drawing(next(iter(seats.values())).room.desk.birth.network))

    def page(seat: Seat, _query: QueryParams) -> str:
        return render("room.html", role=seat.role, room=seat.room, drill=drill, drawing=drawn())

    def sheet(seat: Seat, query: QueryParams) -> str:
        chosen = drill and seat.role == "instructor" and _numbered("copy", drill.copies, query)
        return sheet_page(chosen or seat.room, query.get("id"))

    async def connect(web_socket: WebSocket) -> None:
        if (seat := _admitted(web_socket, seats)) is None:
            await web_socket.close()
            return
        await web_socket.accept()
        with suppress(WebSocketDisconnect):
            if drill and seat.role == "instructor":
                await InstructorVisit(drill, web_socket).serve()
            else:
                await Visit(seat.room, drill, web_socket).serve()

    return [
        page_route("", seats, page),
        page_route("sheet", seats, sheet),
        WebSocketRoute("/{token}/live", connect),
    ]


def drill_routes(drill: Drill, tokens: Mapping[str, Role]) -> list[BaseRoute]:
    """Each operator's token leads to the next copy."""
    operators = [token for token, role in tokens.items() if role == "operator"]
    copies = dict.fromkeys(tokens, drill.copies[0]) | dict(
        zip(operators, drill.copies, strict=False)
    )
    seats = {token: Seat(role, copies[token]) for token, role in tokens.items()}

    def debrief_of(token: str, query: QueryParams) -> str:
        """It tells the truth, which is everybody's: so a trainee waits for the whole class."""
        trusted = tokens[token] == "instructor"
        copy = _numbered("copy", drill.copies, query) if trusted else copies[token]
        with copy.lock:
            tries = copy.tries if copy.ended else copy.earlier
            if not (tries if trusted else drill.is_over):
                raise _WithheldError("The debrief opens when the drill is over.", 409)
            header, events = _numbered("try", tries, query, default=len(tries))
        return debrief(header, events)

    def instructors(path: str, make: Callable[[QueryParams], str]) -> Route:
        def guarded(role: Role, query: QueryParams) -> str:
            if role != "instructor":
                raise _WithheldError("This page is the instructor's.", 403)
            return make(query)

        return page_route(path, tokens, guarded)

    def as_played(query: QueryParams) -> str:
        attempt = _numbered("copy", drill.copies, query).attempt
        return scenario_text(attempt.scenario, list(attempt.troubles))

    link = "debrief?copy={}&try={}".format
    return [
        *room_routes(seats, drill),
        page_route("debrief", {token: token for token in tokens}, debrief_of),
        instructors("results", lambda _query: results_page(drill.copies, link, "results.csv")),
        instructors("results.csv", lambda _query: results_csv(drill.copies)),
        instructors("scenario.toml", as_played),
    ]


def _numbered(what: str, choices: Sequence[T], query: QueryParams, default: int = 1) -> T:
    by_number = {str(number): each for number, each in enumerate(choices, start=1)}
    if (number := query.get(what, str(default))) not in by_number:
        raise InputError(f"There is no such {what}.")
    return by_number[number]


def _admitted(connection: HTTPConnection, tokens: Mapping[str, T]) -> T | None:
    origin, given = connection.headers.get("origin"), connection.path_params["token"].encode()
    with suppress(ValueError):
        if origin is None or urlsplit(origin).netloc == connection.headers.get("host"):
            for token, admitted in tokens.items():
                if secrets.compare_digest(token.encode(), given):
                    return admitted
    return None
