"""A broker inside this process, for machines that have none."""

import asyncio
import ipaddress
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ...grid.errors import InputError
from .address import PASSWORD_VARIABLE, Address, files_in

EMBEDDED = "embedded"
LOOPBACK = "127.0.0.1"
_TIMEOUT_S = 30.0


@contextmanager
def reach(broker: str) -> Iterator[Address]:
    """The address of `mqtt://…`, or of a broker started for `embedded[:[HOST:]PORT]`."""
    place, _, query = broker.partition("?")
    kind, *where = place.split(":")
    if kind == EMBEDDED and len(where) <= 2 and all(port.isdecimal() for port in where[-1:]):
        host, port = [LOOPBACK, *(where or ["0"])][-2:]
        with embedded_broker(
            int(port), host, files_in(query, False).get("password_file")
        ) as address:
            yield address
    else:
        yield Address.parse(broker)


@contextmanager
def embedded_broker(
    port: int = 0, host: str = LOOPBACK, password_file: str | None = None
) -> Iterator[Address]:
    """Serve MQTT from this process, for the length of a `with` block.

    If there is a password, in the file or else in the environment variable `RELUME_MQTT_PASSWORD`,
    every client must give it. There is no TLS.

    Args:
        port: The TCP port. With 0, a free one is taken.
        host: The IPv4 address to listen on. Any but a loopback address needs a password.
        password_file: A file that holds the password.

    Yields:
        The broker's address. As a string, it is the URL that `run` and `--broker` take.

    Raises:
        InputError: It cannot listen there, the file cannot be read, or a password is needed.

    Example:
        >>> from relume.scada import embedded_broker
        >>> with embedded_broker() as address:
        ...     print(address)
        mqtt://127.0.0.1:...
    """
    files = {"password_file": password_file} if password_file else {}
    password = Address(host, port, files=files).password()
    try:
        interface = ipaddress.IPv4Address(LOOPBACK if host == "localhost" else host)
    except ValueError:
        raise InputError(
            f"the embedded broker cannot listen on {host!r}. Give an IPv4 address."
        ) from None
    if not (interface.is_loopback or password):
        cause = (
            f"the embedded broker leaves loopback only with a password. Set {PASSWORD_VARIABLE}."
        )
        raise InputError(cause)
    port = _free_port(str(interface), port)
    # amqtt logs each ordinary disconnection as a fault.
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    ready, stop = threading.Event(), threading.Event()
    serving = _serve(f"{interface}:{port}", password, ready, stop)
    thread = threading.Thread(target=asyncio.run, args=[serving], daemon=True)
    thread.start()
    try:
        if not ready.wait(_TIMEOUT_S):
            raise InputError(f"the embedded broker did not start on port {port}. Try another.")
        yield Address(LOOPBACK if interface.is_unspecified else str(interface), port, files=files)
    finally:
        stop.set()
        thread.join(_TIMEOUT_S)


async def _serve(
    bind: str, password: str | None, ready: threading.Event, stop: threading.Event
) -> None:
    from amqtt.broker import Broker

    doorman = {f"{__package__}.doorman.Doorman": {"password": password or ""}}
    broker = Broker({"listeners": {"default": {"type": "tcp", "bind": bind}}, "plugins": doorman})
    await broker.start()
    ready.set()
    while not stop.is_set():
        await asyncio.sleep(0.05)
    await broker.shutdown()


def _free_port(host: str, port: int) -> int:
    try:
        with socket.create_server((host, port)) as probe:
            return probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error}. Choose another."
        ) from None
