"""A broker inside this process, for machines that have none."""

import asyncio
import ipaddress
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ...grid.errors import InputError
from .address import PASSWORD_VARIABLE, Address, files_in
from .embedded.routing import Router
from .embedded.serving import Visit
from .listening import LOOPBACK, event_loop, listen

EMBEDDED = "embedded"
_ROUND_S = 0.05
_ROUNDS_TO_FINISH = 20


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
    with listen(str(interface), port) as listener, event_loop() as loop:
        port, stop = listener.getsockname()[1], threading.Event()
        serving = asyncio.run_coroutine_threadsafe(_serve(listener, password, stop), loop)
        try:
            yield Address(
                LOOPBACK if interface.is_unspecified else str(interface), port, files=files
            )
        finally:
            stop.set()
            serving.result()


async def _serve(listener: socket.socket, password: str | None, stop: threading.Event) -> None:
    router, visits = Router(), set[Visit]()
    make_visit = partial(Visit, router, password, visits)
    server = await asyncio.get_running_loop().create_server(make_visit, sock=listener)
    while not stop.is_set():
        await asyncio.sleep(_ROUND_S)
        for visit in [each for each in visits if each.is_overdue]:
            visit.end()
    server.close()
    # A run's last words are on their way to the clients.
    for _ in range(_ROUNDS_TO_FINISH):
        await asyncio.sleep(_ROUND_S)
        if not any(each.has_unsent for each in visits):
            break
    for visit in list(visits):
        visit.end()
