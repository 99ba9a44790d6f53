"""The controller as a second process."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ...controller.core import Controller
from ...controller.dispatch.crews.rules import DispatchRule, load_rule
from ...controller.restoration.situation import GroundTruth
from ...controller.strategies import Strategy
from ...controller.strategies.loading import load_strategy
from ...grid.errors import InputError
from ...scada.protocol.messages import ControlFrame
from ...scada.protocol.rules import Mode
from ...scada.protocol.scans import Frame
from ...scada.protocol.session import Session
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ...scada.transport.links import Link, serve
from ...scada.transport.mqtt import Delivery

_ENTRY = f"from {__name__} import controller_main; controller_main()"
_GRACE_S = 2.0


class ControllerDiedError(RuntimeError):
    """The controller's process ended before the run did."""


def controller_session(
    strategy: Strategy | str,
    mode: Mode | None = None,
    truth: GroundTruth | None = None,
    dispatch: DispatchRule | None = None,
) -> Session:
    loaded = load_strategy(strategy) if isinstance(strategy, str) else strategy
    return Session(
        partial(
            Controller,
            strategy=loaded,
            mode=mode,
            truth=truth,
            dispatch=dispatch or load_rule(strategy),
        )
    )


@contextmanager
def spawned_controller(
    link: Link, address: Address, topics: Topics, strategy: str
) -> Iterator[Link]:
    """Yields `link`, changed to raise rather than wait for a controller that has died."""
    command = [sys.executable, "-P", "-c", _ENTRY, str(address), topics.channel, strategy]
    # In its own session it does not get the terminal's Ctrl-C. It ends when its input closes,
    # which also happens if this process is killed. Its output must not mix with --json.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=2, start_new_session=True
    ) as child:
        try:
            yield _Watched(link, child)
        finally:
            try:
                child.communicate(timeout=_GRACE_S)
            except subprocess.TimeoutExpired:
                child.kill()


class _Watched:
    """A link that raises if the controller's process dies while it waits."""

    def __init__(self, link: Link, child: subprocess.Popen[bytes]) -> None:
        self._link, self._child = link, child

    def send(self, frame: Frame) -> None:
        self._link.send(frame)

    def publish(self, topic: str, payload: bytes) -> None:
        self._link.publish(topic, payload)

    def receive(self, timeout_s: float) -> ControlFrame | Delivery | None:
        frame = self._link.receive(timeout_s)
        if frame is None and (status := self._child.poll()) is not None:
            raise ControllerDiedError(f"the controller's process ended with status {status}.")
        return frame


def controller_main() -> None:
    address, channel, strategy = sys.argv[1:]
    logging.basicConfig(format="controller: %(message)s")
    stop = threading.Event()

    def stop_with_parent() -> None:
        while os.read(0, 1):
            pass
        stop.set()

    threading.Thread(target=stop_with_parent, daemon=True).start()
    try:
        session = controller_session(strategy)
        serve(session, Address.parse(address), Topics(channel), stop, take_over=True)
    except InputError as error:
        sys.exit(f"controller: {error}")
