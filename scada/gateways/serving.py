"""The gateway put together: one client on the broker, and the servers that show what it hears."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...grid.errors import InputError, missing_extra
from ...grid.files.sheets import write_csv
from ..protocol.messages import CONTROLLER, Birth, ControlMessage
from ..protocol.session import Session
from ..protocol.topics import Topics
from ..transport.address import Address
from ..transport.claims import ChannelClaim
from ..transport.links import ClientLink
from ..transport.listening import LOOPBACK, listen
from ..transport.mqtt import Connection
from .concentrator import Concentrator
from .point_topics import point_topics

log = logging.getLogger(__name__)

CLIENT = "gateway"

Server = Callable[[Concentrator], AbstractContextManager[None]]


@dataclass(frozen=True)
class GatewaySettings:
    """What to serve, and with which rights."""

    points: bool = False
    dnp3_port: int | None = None
    dnp3_address: int = 1
    modbus_port: int | None = None
    host: str = LOOPBACK
    read_only: bool = False
    as_controller: bool = False
    take_over: bool = False
    point_list: Path | None = None


def serve_gateway(
    settings: GatewaySettings, address: Address, topics: Topics, stop: threading.Event
) -> None:
    """Until the run ends or `stop` is set. The servers open once the network is known."""
    servers, point_list = _servers(settings, address, topics), settings.point_list
    concentrator: Concentrator | None = None

    def send(message: ControlMessage) -> None:
        link.say(session.unprompted(message))

    def join(birth: Birth) -> Concentrator:
        nonlocal concentrator, point_list
        if birth.speed is None and settings.as_controller:
            raise InputError("a master lives in real time. Start the simulator with --speed.")
        if birth.speed is None:
            log.warning("The run is in lockstep, so commands may come too late. Give it --speed.")
        serving.close()
        concentrator = Concentrator(birth, send, settings.as_controller, settings.read_only)
        if point_list:
            write_csv(point_list, concentrator.points.table(topics))
            point_list = None
        for name, server in servers.items():
            serving.enter_context(server(concentrator))
            log.info("Serving %s.", name)
        return concentrator

    session = Session(join, CONTROLLER if settings.as_controller else CLIENT)
    with (
        _sole_publisher(address, topics, session.id) if settings.points else nullcontext(),
        closing(ClientLink(session, address, topics)) as link,
        ExitStack() as serving,
    ):
        while not (session.ended or stop.is_set()):
            link.listen(settings.take_over)
            if concentrator and not session.in_step:
                concentrator.lose_touch()


@contextmanager
def _sole_publisher(address: Address, topics: Topics, name: str) -> Iterator[None]:
    """Two gateways would each obey a command topic, and overwrite each other's points."""
    claim = ChannelClaim(topics, name, "gateway")
    with closing(Connection(address, [claim.topic], intercept=claim.intercept)) as connection:
        claim.stake(connection, take_over=False)
        yield


def _servers(settings: GatewaySettings, address: Address, topics: Topics) -> dict[str, Server]:
    """A missing extra or a port that is taken is refused now, and not when the run begins."""
    host, servers = settings.host, dict[str, Server]()
    with ExitStack() as ports:
        for port in filter(None, (settings.dnp3_port, settings.modbus_port)):
            ports.enter_context(listen(host, port))
    if settings.points:
        where = topics.point("#")
        servers[f"a topic a point, at {where}"] = partial(
            point_topics, address=address, topics=topics
        )
    if port := settings.dnp3_port:
        try:
            from .dnp3 import outstation
        except ImportError:
            raise missing_extra("DNP3", "dnp3") from None
        name = f"DNP3 at {host}:{port}, as outstation {settings.dnp3_address}"
        servers[name] = partial(outstation, host=host, port=port, address=settings.dnp3_address)
    if port := settings.modbus_port:
        try:
            from .modbus import modbus_server
        except ImportError:
            raise missing_extra("Modbus", "modbus") from None
        servers[f"Modbus TCP at {host}:{port}"] = partial(modbus_server, host=host, port=port)
    return servers
