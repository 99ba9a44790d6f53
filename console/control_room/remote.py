"""The desk at the far end of a broker, and a control room for anybody's simulator."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing

from ...grid.errors import InputError
from ...scada.protocol.messages import Birth, ControlMessage
from ...scada.protocol.scans import Heard
from ...scada.protocol.session import Session
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.claims import SILENCE_S
from ...scada.transport.links import ClientLink
from ..actions import DeskAction, Directing, Played
from .desk import CLIENT, Desk
from .room import Room

log = logging.getLogger(__name__)


class RemoteDesk:
    """It listens in a thread of its own, and keeps the `room` up to date."""

    desk: Desk

    def __init__(
        self, address: Address, topics: Topics, room: Room, open_desk: Callable[[Birth], Desk]
    ) -> None:
        self._room, self._open_desk = room, open_desk
        self._session = Session(self._join, CLIENT)
        self._link = ClientLink(self._session, address, topics)
        self._heard_at_s, self._in_contact, self._moving = time.monotonic(), False, False
        self.joined, self.stopped = threading.Event(), threading.Event()
        self.failure: InputError | None = None
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    @property
    def in_contact(self) -> bool:
        return self._in_contact and not self.stopped.is_set()

    @property
    def t_s(self) -> float:
        """Between frames it is reckoned, or a command might have expired before it is sent."""
        rate = (self.desk.birth.speed or 0) * (self._moving and self.in_contact)
        return round(self.desk.t_s + rate * (time.monotonic() - self._heard_at_s), 3)

    @property
    def wake_at_s(self) -> float:
        with self._room.lock:
            return self.desk.wake_at_s

    def step(self, t_s: float, messages: Sequence[Heard]) -> list[ControlMessage]:
        with self._room.lock:
            self._moving = t_s > self.desk.t_s or (self._moving and bool(messages))
            self._heard_at_s, self._in_contact = time.monotonic(), True
            answers = self.desk.step(t_s, messages)
        self.joined.set()
        self._room.changed()
        return answers

    def act(self, who: str, action: DeskAction) -> None:
        with self._room.lock:
            if not self.in_contact:
                raise InputError("There is no contact with the field.")
            self.desk.act(self.t_s, who, action)
            self._link.say(self._session.unprompted(*self.desk.speak()))

    def close(self) -> None:
        self.stopped.set()
        self._thread.join()

    def _join(self, birth: Birth) -> "RemoteDesk":
        if self.joined.is_set() and birth.network != self.desk.birth.network:
            raise InputError("a run on another network has taken the channel. Attach again.")
        self.desk = self._open_desk(birth)
        return self

    def _listen(self) -> None:
        try:
            with closing(self._link):
                while not (self._session.ended or self.stopped.is_set()):
                    self._link.listen()
                    silent = time.monotonic() - self._heard_at_s > SILENCE_S
                    if self._in_contact and (silent or not self._session.in_step):
                        self._in_contact = False
                        self._room.changed()
        except InputError as error:
            self.failure = error
            if self.joined.is_set():
                log.error("The control room has stopped: %s", error)
        finally:
            self.stopped.set()
            self._room.changed()


class AttachedRoom(Room):
    """It has no instructor, as the truth is somebody else's. Making one waits for a run."""

    def __init__(self, address: Address, topics: Topics) -> None:
        super().__init__(f"channel {topics.channel}")
        self._remote = remote = RemoteDesk(address, topics, self, lambda birth: Desk(birth, True))
        while not remote.joined.wait(0.1):
            if remote.stopped.is_set():
                raise remote.failure or InputError("the run ended before it could be joined.")

    @property
    def desk(self) -> Desk:
        return self._remote.desk

    @property
    def t_s(self) -> float:
        return self.desk.t_s

    @property
    def running(self) -> bool:
        return self._remote.in_contact

    @property
    def status(self) -> str:
        if not self.running:
            return "Over" if self._remote.stopped.is_set() else "No contact"
        return f"{speed:g}×" if (speed := self.desk.birth.speed) else "As fast as it can"

    def act(self, who: str, action: Played | Directing) -> None:
        if not isinstance(action, DeskAction):
            raise InputError("Whoever runs the simulator sets the pace.")
        self._remote.act(who, action)
        self.changed()

    def close(self) -> None:
        self._remote.close()
