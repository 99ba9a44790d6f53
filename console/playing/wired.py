"""A drill over a broker: in real time, with real devices and other clients, and with no rewind."""

import logging
import threading
from contextlib import ExitStack, closing
from pathlib import Path

from ...grid.errors import InputError
from ...scada.protocol.messages import ControlFrame
from ...scada.protocol.scans import Frame
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.links import Link, serve
from ...scada.transport.mqtt import Delivery
from ...sim.clocks import Paced
from ...sim.simulation import Ending
from ...study.running.playing import Play
from ...study.running.runs import field_link
from ..actions import DeskAction, Directing, Played, Rewind, Speed
from ..control_room.desk import Desk
from ..control_room.remote import RemoteDesk
from ..control_room.room import Room
from .attempt import Attempt
from .copies import Copy, Setting

log = logging.getLogger(__name__)


class _StoppedError(Exception):
    """The way out of the paced clock's loop."""


class _SharedLink:
    """The field holds its lock, but for the time that it waits on this link."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self.lock, self.stop = threading.RLock(), threading.Event()

    def send(self, frame: Frame) -> None:
        self._link.send(frame)

    def publish(self, topic: str, payload: bytes) -> None:
        self._link.publish(topic, payload)

    def receive(self, timeout_s: float) -> ControlFrame | Delivery | None:
        if self.stop.is_set():
            # Only once, as devices are heard again while they are made safe.
            self.stop.clear()
            raise _StoppedError
        self.lock.release()
        try:
            return self._link.receive(timeout_s)
        finally:
            self.lock.acquire()


class WiredAttempt(Attempt):
    """The field, the desk and the adviser each have a thread, and meet only at the broker."""

    def __init__(self, setting: Setting, address: Address, topics: Topics, room: Room) -> None:
        super().__init__(scenario := setting.scenario, setting.strategy, trainee="")
        self.clock = Paced(setting.speed)
        self.clock.pause()
        self._ending: Ending = "interrupted"
        self._failure: InputError | None = None
        with ExitStack() as stack:
            link = stack.enter_context(
                closing(field_link(scenario, address, topics, self.header.run))
            )
            link.claim_channel()
            self._link = _SharedLink(link)
            self.field_lock = self._link.lock
            self.play = Play(
                scenario, self.header, self._link, self.clock, None, self.events.append
            )
            self.remote = RemoteDesk(address, topics, room, self._open_desk)
            stack.callback(self.remote.close)
            stack.callback((dismissed := threading.Event()).set)
            threading.Thread(
                target=self._advise, args=[address, topics, dismissed], daemon=True
            ).start()
            self._field = threading.Thread(target=self._run_the_field)
            self._field.start()
            stack.callback(self.end, "interrupted")
            while not self.remote.joined.wait(0.1):
                if failure := self._failure or self.remote.failure:
                    raise failure
            self.connections = stack.pop_all()

    @property
    def desk(self) -> Desk:
        return self.remote.desk

    @property
    def has_run_out(self) -> bool:
        return not self._field.is_alive()

    def advance(self, until_s: float) -> None:
        """The field keeps its own time."""

    def end(self, reason: Ending) -> None:
        if not self.play.ended:
            self._ending = reason
            self._link.stop.set()
        self._field.join()

    def _act_at_the_desk(self, who: str, action: DeskAction) -> None:
        self.remote.act(who, action)

    def _run_the_field(self) -> None:
        with self._link.lock:
            try:
                self.play.simulation.play()
                self._ending = "finished"
            except _StoppedError:
                pass
            except InputError as error:
                self._failure = error
                if self.remote.joined.is_set():
                    log.error("The drill has stopped: %s", error)
            finally:
                self.play.end(self._ending)

    def _advise(self, address: Address, topics: Topics, dismissed: threading.Event) -> None:
        try:
            serve(self._adviser, address, topics, dismissed, take_over=True)
        except InputError as error:
            log.warning("The drill's own hints have stopped: %s", error)


class WiredCopy(Copy):
    """What has been done in the real world stays done."""

    def __init__(
        self, setting: Setting, folder: Path | None, address: Address, topics: Topics
    ) -> None:
        self._wire = address, topics
        with ExitStack() as unless_made:
            self._unless_made = unless_made
            super().__init__(setting, folder)
            unless_made.pop_all()

    @property
    def status(self) -> str:
        return super().status if self.ended or self._wired.remote.in_contact else "No contact"

    def act(self, who: str, action: Played | Directing) -> None:
        if isinstance(action, Rewind | Speed):
            raise InputError("Over a broker a drill keeps its speed, and cannot be rewound.")
        with self.lock:
            super().act(who, action)
            self._wired.clock.paused = self.paused

    def close(self) -> None:
        with self._wired.connections:
            super().close()

    def _new_attempt(self) -> Attempt:
        self._wired = WiredAttempt(self._setting, *self._wire, room=self)
        self._unless_made.push(self._wired.connections)
        return self._wired
