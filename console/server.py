"""The web server. Everything lies under a token, which also decides the role."""

import asyncio
import secrets
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import uvicorn
from pydantic import TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from ..grid.errors import InputError
from ..grid.faults import Site
from . import views
from .actions import InstructorAction, OperatorAction, Select
from .drill import Drill
from .views import Role

_LOOK_S = 0.015
_MOST_MESSAGE_BYTES = 10_000
_LONGEST_NAME = 40
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; "
    "style-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_READERS = {"operator": TypeAdapter(OperatorAction), "instructor": TypeAdapter(InstructorAction)}


def new_token() -> str:
    return secrets.token_urlsafe(18)


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port))
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error}. Choose another."
        ) from None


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


def page_route(path: str, tokens: Mapping[str, Any], make: Callable[[Any], str | None]) -> Route:
    def answer(request: Request) -> Response:
        if (role := _admitted(request, tokens)) is None:
            return PlainTextResponse("Use the link that Relume printed.", 403, _HEADERS)
        if (html := make(role)) is None:
            return PlainTextResponse("The debrief opens when the drill is over.", 409, _HEADERS)
        return HTMLResponse(html, headers=_HEADERS)

    return Route(f"/{{token}}/{path}", answer)


def drill_routes(drill: Drill, tokens: Mapping[str, Role]) -> list[BaseRoute]:
    async def connect(web_socket: WebSocket) -> None:
        if (role := _admitted(web_socket, tokens)) is None:
            await web_socket.close()
            return
        await web_socket.accept()
        with suppress(WebSocketDisconnect):
            await _Visit(drill, role, web_socket).serve()

    return [
        page_route("", tokens, lambda role: views.page(drill, role)),
        page_route("debrief", tokens, lambda _role: drill.debrief()),
        WebSocketRoute("/{token}/live", connect),
    ]


def _admitted(connection: HTTPConnection, tokens: Mapping[str, Any]) -> Any:
    origin, given = connection.headers.get("origin"), connection.path_params["token"].encode()
    with suppress(ValueError):
        if origin is None or urlsplit(origin).netloc == connection.headers.get("host"):
            return next(
                (
                    role
                    for token, role in tokens.items()
                    if secrets.compare_digest(token.encode(), given)
                ),
                None,
            )
    return None


class _Visit:
    """One open page. All that outlasts it is in the drill, so a reload loses nothing."""

    def __init__(self, drill: Drill, role: Role, web_socket: WebSocket) -> None:
        self._drill, self._socket = drill, web_socket
        self._role: Role = role
        name = "".join(filter(str.isprintable, web_socket.query_params.get("name", "")))
        self._name = name.strip()[:_LONGEST_NAME] or "Trainee"
        self._selected: Site | None = None
        self._shown: dict[str, Any] = {}

    async def serve(self) -> None:
        showing = asyncio.create_task(self._keep_showing())
        try:
            while (message := await self._socket.receive())["type"] == "websocket.receive":
                try:
                    await asyncio.to_thread(self._act, message.get("text") or "")
                except InputError as error:
                    await self._socket.send_json({"refusal": str(error)})
        finally:
            showing.cancel()

    def _act(self, text: str) -> None:
        try:
            action = _READERS[self._role].validate_json(text)
        except ValidationError:
            raise InputError(f"The {self._role} cannot do that.") from None
        network = self._drill.scenario.network
        if not isinstance(action, Select):
            self._drill.act(self._name, action)
        elif action.id is None:
            self._selected = None
        else:
            row_of = network.bus_index if action.kind == "bus" else network.branch_index
            self._selected = Site(action.kind, row_of(action.id))

    async def _keep_showing(self) -> None:
        drill, seen = self._drill, None
        with suppress(WebSocketDisconnect, RuntimeError):
            while True:
                t_s = int(drill.attempt.t_s)
                parts: dict[str, Any] = {"clock": views.clock(drill, t_s), "now": t_s}
                if seen != (latest := (drill.version, self._selected)):
                    seen = latest
                    parts |= await asyncio.to_thread(views.parts, drill, self._role, self._selected)
                if changed := {
                    name: part for name, part in parts.items() if self._shown.get(name) != part
                }:
                    self._shown |= changed
                    await self._socket.send_json(changed)
                await asyncio.sleep(_LOOK_S)
