"""A channel has one simulator and one controller. A newcomer is refused, or asks to take over."""

import json
import logging
import threading
import time
from contextlib import suppress
from math import inf
from typing import Literal

from ...grid.errors import InputError
from ..protocol.messages import CONTROLLER, ControlFrame, Dismissal, Hello
from ..protocol.topics import Topics
from .mqtt import CONNECTED, Connection, Delivery

log = logging.getLogger(__name__)

SILENCE_S = 3.0
"""After this long without a word, the other end counts as gone."""
_IN_TRANSIT_S = 0.5
_HANDOVER_S = 30.0
_DISMISSALS_KEPT = 20

Claimant = Literal["simulator", "gateway"]
_WAYS_OUT: dict[Claimant, str] = {
    "simulator": "Stop it, choose another --channel, or start relume sim with --take-over.",
    "gateway": "It publishes the points already. Stop it, or leave out --points.",
}


class ControllerSeat:
    """Which session is the controller. Another gets the seat once that one has fallen silent."""

    def __init__(self) -> None:
        self._holder: str | None = None
        self._heard_at_s = -inf
        self._waiting_since_s: dict[str, float] = {}
        self.dismissed: dict[str, Dismissal] = {}

    def admit(self, frame: ControlFrame) -> ControlFrame | None:
        """What the field is to hear of a frame."""
        if frame.client != CONTROLLER:
            return frame
        now_s, session = time.monotonic(), frame.session
        if session == self._holder:
            self._heard_at_s = now_s
            self._turn_away_the_waiting()
            return frame
        hello = frame.hello
        if not hello and frame.answers is None:
            unwelcome = session in self.dismissed or session in self._waiting_since_s
            return None if unwelcome else frame
        if (hello and hello.take_over) or now_s - self._heard_at_s > SILENCE_S:
            self._seat(session, now_s)
            # It may have joined on another client's birth, and so have stopped saying hello.
            rejoining = {"answers": None, "messages": (Hello(),)}
            return frame if hello else frame.model_copy(update=rejoining)
        if session not in self.dismissed:
            self._waiting_since_s.setdefault(session, now_s)
        return None

    def _turn_away_the_waiting(self) -> None:
        for session, since_s in list(self._waiting_since_s.items()):
            if self._heard_at_s - since_s > _IN_TRANSIT_S:
                log.warning("Refused a second controller, as the first is still at work.")
                del self._waiting_since_s[session]
                self._dismiss(session, "refused")

    def _seat(self, session: str, now_s: float) -> None:
        if self._holder:
            log.warning("Another controller has taken over.")
            self._dismiss(self._holder, "replaced")
        self._holder, self._heard_at_s = session, now_s
        self._waiting_since_s.pop(session, None)
        self.dismissed.pop(session, None)

    def _dismiss(self, session: str, why: Dismissal) -> None:
        self.dismissed = dict([*self.dismissed.items(), (session, why)][-_DISMISSALS_KEPT:])


class ChannelClaim:
    """The hold of a simulator, or a gateway, on its channel. Of two claims, the weaker gives way.

    It answers from the connection's thread, so a busy holder is not taken for an absent one.
    """

    def __init__(self, topics: Topics, run: str, role: Claimant = "simulator") -> None:
        self._channel, self._run, self._role = topics.channel, run, role
        self._way_out = _WAYS_OUT[role]
        self.topic = topics.claim if role == "simulator" else f"{topics.gateway}/claim"
        self._taking_over = self._holds = False
        self._contested, self._lost = threading.Event(), False

    def stake(self, connection: Connection, take_over: bool) -> None:
        """Returns when no other answers."""
        self._taking_over, give_up_at_s = take_over, time.monotonic() + _HANDOVER_S * take_over
        while True:
            self._contested.clear()
            self._announce(connection)
            time.sleep(_IN_TRANSIT_S)
            if not self._contested.is_set():
                break
            if time.monotonic() > give_up_at_s:
                taken = f"another {self._role} is running on channel {self._channel}"
                raise InputError(f"{taken}. {self._way_out}")
        self._taking_over, self._holds = False, True

    def check(self) -> None:
        """Raises once, so that the run can still end tidily."""
        if self._lost and self._holds:
            self._holds = False
            raise InputError(f"another {self._role} has taken over channel {self._channel}.")

    def intercept(self, connection: Connection, delivery: Delivery) -> bool:
        if delivery is CONNECTED and self._holds:
            self._announce(connection)
        if delivery.topic != self.topic:
            return False
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            claim = json.loads(delivery.payload)
            if claim["run"] != self._run and not delivery.retained:
                self._weigh(connection, (claim["take_over"], claim["holds"], claim["run"]))
        return True

    def _weigh(self, connection: Connection, other: tuple[bool, bool, str]) -> None:
        takes_over, holds, _ = other
        stronger = other > (self._taking_over, self._holds, self._run)
        if stronger or holds:
            self._contested.set()
        self._lost |= stronger and self._holds
        # One that is being taken over answers until it has made its bench safe and left.
        if (takes_over and self._lost) or not (stronger or self._taking_over or self._lost):
            self._announce(connection)

    def _announce(self, connection: Connection) -> None:
        holds = self._holds or self._lost
        claim = {"run": self._run, "holds": holds, "take_over": self._taking_over}
        connection.publish(self.topic, json.dumps(claim).encode())
