"""The two ways that simulated time advances."""

import logging
import time
from collections.abc import Callable
from math import inf, isfinite
from typing import NamedTuple

from ..grid.errors import InputError
from ..scada.devices.rack import TICK_S
from .events import Lag
from .gateway import RESEND_S, Gateway
from .lateness import Lateness

log = logging.getLogger(__name__)

_POLL_S = 0.1
_HEARTBEAT_S = 1.0
_PATIENCE_S = 20.0

Stop = Callable[[], bool]


class Lockstep:
    """The clock that runs as fast as it can, and is `relume.study.run`'s default.

    Time stands still until the controller has answered, so a seed fixes the whole run.
    """

    speed = None
    """None, as it does not follow the wall clock."""
    lag = None
    """None, as no event can be late."""

    def drive(self, gateway: Gateway) -> None:
        """Play the run behind `gateway` to its end. The simulator calls this."""
        self.advance(gateway, gateway.world.scenario.script.duration_s)

    def advance(self, gateway: Gateway, until_s: float, stop: Stop | None = None) -> None:
        """Play the run behind `gateway` up to the simulated second `until_s`, or until `stop`."""
        env = gateway.world.env
        if not gateway.has_controller:
            _meet_controller(gateway, patience_s=inf)
        while env.t_s < round(until_s, 3):
            env.advance_to(min(gateway.next_event_s, until_s))
            while gateway.frame_due:
                self.exchange(gateway)
            if stop and stop():
                return

    def exchange(self, gateway: Gateway) -> None:
        """Send a frame through `gateway`, and wait until the controller has answered it."""
        _exchange(gateway, patience_s=inf)


class _Pace(NamedTuple):
    """Simulated time was `sim_s` at the real time `wall_s`, and runs at `rate`."""

    wall_s: float
    sim_s: float
    rate: float

    def sim_now_s(self) -> float:
        return self.sim_s + (time.monotonic() - self.wall_s) * self.rate

    def real_wait_s(self, sim_s: float) -> float:
        return (sim_s - self.sim_now_s()) / self.rate if self.rate else inf


class Paced:
    """The clock that follows real time, or a multiple of it, for people and for real devices.

    Give it to `relume.study.run` as `clock`. It does not wait for the controller, so a seed does
    not fix the run. Any thread may pause and resume it.

    Args:
        speed: Simulated seconds for each real second. 1 is real time.

    Raises:
        InputError: The speed is not a finite number above 0.
    """

    def __init__(self, speed: float) -> None:
        if not (isfinite(speed) and speed > 0):
            raise InputError(f"the speed is {speed:g}. Give a number above 0; 1 is real time.")
        self.speed = speed
        """Simulated seconds for each real second."""
        self.paused = False
        """Whether it has been told to stand still."""
        self._lateness = Lateness()

    def pause(self) -> None:
        """Stop simulated time. The field goes on talking to its clients."""
        self.paused = True

    def resume(self) -> None:
        """Let simulated time go on from where it stopped."""
        self.paused = False

    @property
    def lag(self) -> Lag:
        """How late the events have been so far, by the wall clock."""
        return self._lateness.summary()

    def drive(self, gateway: Gateway) -> None:
        """Play the run behind `gateway` to its end. The simulator calls this."""
        env, end_s = gateway.world.env, gateway.world.scenario.script.duration_s
        bench = gateway.world.bench
        poll_s = _poll_s(gateway)
        bench.start()
        while not bench.settled:
            _listen(gateway)
        _meet_controller(gateway, _PATIENCE_S)
        pace = _Pace(time.monotonic(), env.t_s, self.speed)
        sent_at_s = pace.wall_s
        while env.t_s < round(end_s, 3):
            if (rate := 0.0 if self.paused else self.speed) != pace.rate:
                pace = _Pace(time.monotonic(), env.now, rate)
            next_s = gateway.next_event_s
            # Waiting on the inbox, not in a sleep, lets a command take effect as it arrives.
            frame = gateway.link.receive(min(max(pace.real_wait_s(next_s), 0), poll_s))
            if (wait_s := pace.real_wait_s(next_s)) <= 0:
                self._lateness.note(-wait_s)
            if pace.rate:
                env.advance_to(min(next_s, pace.sim_now_s()))
            if frame:
                gateway.receive(frame)
                if pace.rate and env.peek() <= env.now:
                    # A command's acknowledgement does not wait for what the command sets off.
                    env.step()
                    if gateway.frame_due:
                        gateway.send_frame()
            bench.tick(self.speed)
            if pace.rate:
                env.advance_to(env.now)
            if gateway.frame_due or time.monotonic() - sent_at_s > _HEARTBEAT_S:
                gateway.send_frame()
                sent_at_s = time.monotonic()


Clock = Lockstep | Paced


def _poll_s(gateway: Gateway) -> float:
    return TICK_S if gateway.world.bench.has_devices else _POLL_S


def _listen(gateway: Gateway) -> None:
    if heard := gateway.link.receive(_poll_s(gateway)):
        gateway.receive(heard)
    gateway.world.bench.tick(speed=1)


def _meet_controller(gateway: Gateway, patience_s: float) -> None:
    """A run that will start in any case serves its other clients meanwhile."""
    began_at_s = sent_at_s = time.monotonic()
    warned = False
    while not gateway.has_controller:
        now_s = time.monotonic()
        if now_s - began_at_s > patience_s:
            log.warning("No controller has joined; starting without one.")
            return
        if now_s - began_at_s > 3 * _PATIENCE_S and not warned:
            log.warning("No controller has joined yet. Check its channel, and the access rules.")
            warned = True
        serving = isfinite(patience_s) and gateway.has_clients
        if serving and (gateway.frame_due or now_s - sent_at_s > _HEARTBEAT_S):
            gateway.send_frame()
            sent_at_s = now_s
        _listen(gateway)
    _exchange(gateway, 3 * patience_s)


def _exchange(gateway: Gateway, patience_s: float) -> None:
    """Send a frame until the controller answers. One that has lost its place gets a birth."""
    frame = gateway.send_frame()
    began_at_s = sent_at_s = time.monotonic()
    resends = 0
    while True:
        _listen(gateway)
        now_s = time.monotonic()
        if gateway.answered >= frame.seq or now_s - began_at_s > patience_s:
            return
        if gateway.controller_awaits_birth:
            frame, sent_at_s = gateway.send_frame(), time.monotonic()
        elif now_s - sent_at_s > RESEND_S:
            gateway.link.send(frame)
            sent_at_s, resends = time.monotonic(), resends + 1
            if resends * RESEND_S == _PATIENCE_S:
                log.warning("Still waiting for the controller to answer.")
