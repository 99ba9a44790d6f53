"""One open page: it is sent what has changed, and sends back what is clicked."""

import asyncio
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError
from starlette.websockets import WebSocket, WebSocketDisconnect

from ..grid.errors import InputError
from ..grid.faults import Site
from . import views
from .actions import (
    INSTRUCTOR,
    ApproveSheet,
    Begin,
    Directing,
    InstructorAction,
    OperatorAction,
    Played,
    Select,
    Study,
    TakeNote,
    Watch,
)
from .control_room.room import Room
from .control_room.view import Focus
from .drill import Drill

_LONGEST_NAME = 40
_CLOCK_EVERY_S = 0.2
_OVERVIEW_EVERY_S = 0.5
_REST_S = 0.03


class Visit:
    """A trainee's. All that outlasts it is in the room, so a reload loses nothing."""

    _role, _reader = "operator", TypeAdapter(OperatorAction)

    def __init__(self, room: Room, drill: Drill | None, web_socket: WebSocket) -> None:
        self._room, self._drill, self._socket = room, drill, web_socket
        name = "".join(filter(str.isprintable, web_socket.query_params.get("name", "")))
        self._name = name.strip()[:_LONGEST_NAME] or room.trainee or "Trainee"
        self._focus, self._shown = Focus(), {}
        self._news, self._loop = asyncio.Event(), asyncio.get_running_loop()

    async def serve(self) -> None:
        showing = asyncio.create_task(self._keep_showing())
        try:
            while (message := await self._socket.receive())["type"] == "websocket.receive":
                try:
                    await asyncio.to_thread(self._hear, message.get("text") or "")
                except InputError as error:
                    await self._socket.send_json({"refusal": str(error)})
                self._news.set()
        finally:
            showing.cancel()

    def _hear(self, text: str) -> None:
        try:
            action = self._reader.validate_json(text)
        except ValidationError:
            raise InputError(f"The {self._role} cannot do that.") from None
        if isinstance(action, Select):
            site = action.id and Site.find(self._room.desk.birth.network, action.kind, action.id)
            self._focus = replace(self._focus, selected=site or None)
        elif isinstance(action, Study):
            self._focus = replace(self._focus, studied=action.id)
        else:
            self._act(action)

    def _act(self, action: Any) -> None:
        if isinstance(action, Begin) and not self._room.may_begin:
            raise InputError("The instructor starts the drill.")
        if self._name.casefold() == INSTRUCTOR:
            raise InputError("That name is the instructor's. Give your own.")
        self._room.act(self._name, action)

    def _situation(self) -> object:
        """The parts are made anew when it changes."""
        return self._room, self._room.revision, self._focus, self._drill and self._drill.is_over

    def _parts(self) -> dict[str, Any]:
        is_over = self._drill is not None and self._drill.is_over
        return views.operator_parts(self._room, self._focus, self._name, is_over)

    async def _ticking_parts(self) -> dict[str, Any]:
        return views.clock(self._room)

    async def _keep_showing(self) -> None:
        seen = None
        with suppress(WebSocketDisconnect, RuntimeError):
            while True:
                (room := self._room).listeners.add(self._wake)
                try:
                    self._news.clear()
                    parts = await self._ticking_parts()
                    situation = self._situation()
                    if renewed := situation != seen:
                        seen = situation
                        parts |= await asyncio.to_thread(self._parts)
                    await self._send(parts)
                    # At a high speed a page would else keep the server busy on its own.
                    await asyncio.sleep(_REST_S * renewed)
                    with suppress(TimeoutError):
                        await asyncio.wait_for(self._news.wait(), _CLOCK_EVERY_S)
                finally:
                    room.listeners.discard(self._wake)

    async def _send(self, parts: dict[str, Any]) -> None:
        if changed := {name: part for name, part in parts.items() if self._shown.get(name) != part}:
            self._shown |= changed
            await self._socket.send_json(changed)

    def _wake(self) -> None:
        with suppress(RuntimeError):  # The server has stopped.
            self._loop.call_soon_threadsafe(self._news.set)


class InstructorVisit(Visit):
    """It watches one copy at a time."""

    _role, _reader = INSTRUCTOR, TypeAdapter(InstructorAction)

    def __init__(self, drill: Drill, web_socket: WebSocket) -> None:
        super().__init__(drill.copies[0], drill, web_socket)
        self._class, self._copy, self._alone = drill, drill.copies[0], False
        self._overview_due_s = 0.0

    def _act(self, action: Watch | Played | Directing) -> None:
        self._overview_due_s = 0.0
        if not isinstance(action, Watch):
            alone = self._alone or isinstance(action, TakeNote | ApproveSheet)
            self._class.direct(INSTRUCTOR, action, [self._copy] if alone else self._class.copies)
        elif action.id <= len(self._class.copies):
            self._room = self._copy = self._class.copies[action.id - 1]
            self._alone, self._focus = action.alone, replace(self._focus, studied=None)
        else:
            raise InputError(f"There is no copy {action.id}.")

    def _situation(self) -> object:
        paces = [(copy.running, copy.ended) for copy in self._class.copies]
        return super()._situation(), self._alone, paces

    def _parts(self) -> dict[str, Any]:
        return views.instructor_parts(self._class, self._copy, self._focus, self._alone)

    async def _ticking_parts(self) -> dict[str, Any]:
        parts = await super()._ticking_parts()
        if self._class.is_class and time.monotonic() > self._overview_due_s:
            self._overview_due_s = time.monotonic() + _OVERVIEW_EVERY_S
            parts |= await asyncio.to_thread(views.overview, self._class, self._copy, self._alone)
        return parts
