"""A broker inside this process, for machines that have none."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ..grid.errors import InputError
from .mqtt import Address

_LOOPBACK = "127.0.0.1"
_TIMEOUT_S = 30.0


@contextmanager
def embedded_broker(port: int = 0) -> Iterator[Address]:
    """Serve MQTT on loopback, on `port` or else a free one, for the length of the block."""
    address = Address(_LOOPBACK, _free_port(port))
    # amqtt logs each ordinary disconnection as a fault.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    ready, stop = threading.Event(), threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(address, ready, stop)), daemon=True)
    thread.start()
    try:
        if not ready.wait(_TIMEOUT_S):
            raise InputError(f"the embedded broker did not start at {address}. Try another port.")
        yield address
    finally:
        stop.set()
        thread.join(_TIMEOUT_S)


async def _serve(address: Address, ready: threading.Event, stop: threading.Event) -> None:
    from amqtt.broker import Broker

    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{address.host}:{address.port}"}},
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    await broker.start()
    ready.set()
    while not stop.is_set():
        await asyncio.sleep(0.05)
    await broker.shutdown()


def _free_port(port: int) -> int:
    try:
        with socket.create_server((_LOOPBACK, port)) as probe:
            return probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on port {port}: {error}. Choose another.") from None
