"""A DNP3 outstation over TCP."""

import asyncio
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC
from functools import partial
from typing import Any

from dnp3.application.fragment import ObjectBlock
from dnp3.application.qualifiers import ObjectHeader
from dnp3.core.enums import CommandStatus, ControlCode, FunctionCode
from dnp3.core.flags import AnalogQuality, BinaryQuality
from dnp3.core.timestamp import DNP3Timestamp
from dnp3.database import (
    AnalogInputConfig,
    BinaryOutputConfig,
    Database,
    DatabaseConfig,
    EventBufferConfig,
    EventClass,
)
from dnp3.objects.binary_input import BinaryInputEventTime
from dnp3.outstation import Outstation, OutstationConfig, OutstationTcpRunner
from dnp3.outstation.handler import CommandResult, DefaultCommandHandler

from ...grid.errors import InputError
from ..protocol.messages import Action
from ..transport.listening import event_loop, listen
from .concentrator import Changes, Concentrator
from .points import ADDRESSES, CLOCK

_EVENTS_KEPT = 10_000
_EVENTS_A_BLOCK = 200
_INDEXED_BY_16_BITS = 0x28
_DEADBAND_COUNTS = {"current": 100, "voltage": 20}
_ACTIONS: dict[ControlCode, Action] = {
    ControlCode.LATCH_ON: "close",
    ControlCode.CLOSE_PULSE_ON: "close",
    ControlCode.LATCH_OFF: "open",
    ControlCode.TRIP_PULSE_ON: "open",
}
_STATUS_OF_REFUSAL = {
    None: CommandStatus.SUCCESS,
    "read_only": CommandStatus.NOT_AUTHORIZED,
    "no_simulator": CommandStatus.DOWNSTREAM_FAIL,
    "expired": CommandStatus.TIMEOUT,
    "in_motion": CommandStatus.ALREADY_ACTIVE,
    "no_crew": CommandStatus.LOCAL,
}


@contextmanager
def outstation(concentrator: Concentrator, host: str, port: int, address: int) -> Iterator[None]:
    if (count := len(concentrator.points.binaries)) > ADDRESSES:
        raise InputError(f"DNP3 has room for {ADDRESSES:,} binary points, and this run {count:,}.")
    # dnp3py logs a traceback for each frame that is malformed.
    logging.getLogger("dnp3").setLevel(logging.CRITICAL)
    table = _Table(concentrator)
    config = OutstationConfig(address=address, time_sync_required=False)
    station = _PolledOutstation(config, table.database, _Controls(concentrator))
    with listen(host, port) as listener, event_loop() as loop:
        asyncio.run_coroutine_threadsafe(_serve(station, listener), loop)
        concentrator.on_changes.append(tell := partial(_tell, loop, table))
        try:
            yield
        finally:
            concentrator.on_changes.remove(tell)


async def _serve(station: Outstation, listener: socket.socket) -> None:
    runner, masters = OutstationTcpRunner(station), set[asyncio.StreamWriter]()

    async def converse(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await runner._handle_connection(_Channel(reader, writer, masters))

    async with await asyncio.start_server(converse, sock=listener) as server:
        await server.serve_forever()


@dataclass
class _Channel:
    """A newcomer replaces the master only once it has spoken DNP3, so noise cuts off nobody."""

    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    masters: set[asyncio.StreamWriter]

    async def read(self, most_bytes: int) -> bytes:
        return await self.reader.read(most_bytes)

    async def write_all(self, data: bytes) -> None:
        # Two masters would each get only some of the events.
        if self.writer not in self.masters and not self.writer.is_closing():
            while self.masters:
                self.masters.pop().close()
            self.masters.add(self.writer)
        self.writer.write(data)
        await self.writer.drain()

    async def close(self) -> None:
        self.writer.close()


def _tell(loop: asyncio.AbstractEventLoop, table: "_Table", changes: Changes) -> None:
    loop.call_soon_threadsafe(table.update, changes)


class _Table:
    """Binaries give events of class 1, and analogs of class 2."""

    def __init__(self, concentrator: Concentrator) -> None:
        points = concentrator.points
        self._start_ms = round(1000 * concentrator.birth.start.replace(tzinfo=UTC).timestamp())
        self._index = {
            point: index
            for kind in (points.binaries, points.analogs, points.controls)
            for index, point in enumerate(kind)
        }
        self.database = database = Database(
            DatabaseConfig(
                max_binary_inputs=ADDRESSES,
                max_binary_outputs=ADDRESSES,
                max_analog_inputs=ADDRESSES,
                event_buffer_config=EventBufferConfig(_EVENTS_KEPT, 0, 0),
            )
        )
        for index in range(len(points.binaries)):
            database.add_binary_input(index)
        for index in range(len(points.controls)):
            database.add_binary_output(index, BinaryOutputConfig(EventClass.NONE))
        for index, point in enumerate(points.analogs):
            event_class = EventClass.NONE if point == CLOCK else EventClass.CLASS_2
            database.add_analog_input(index, AnalogInputConfig(event_class))
        self._first = True

    def update(self, changes: Changes) -> None:
        database = self.database
        for point, (value, good, t_s) in changes.items():
            index, when = self._index[point], DNP3Timestamp(self._start_ms + round(1000 * t_s))
            if point.unit:
                flags = AnalogQuality.ONLINE if good else AnalogQuality.COMM_LOST
                analog = database.analog_inputs[index]
                # A change of quality is an event, however little the value has moved.
                deadband = _DEADBAND_COUNTS.get(point.quantity, 0) * (flags == analog.quality)
                analog.config.deadband = deadband
                database.update_analog_input(index, round(value * point.counts_a_unit), flags, when)
                continue
            quality = BinaryQuality.ONLINE if good else BinaryQuality.COMM_LOST
            database.update_binary_input(index, bool(value), quality, when)
            if point.quantity == "closed":
                control = self._index[point._replace(quantity="command")]
                database.update_binary_output(control, bool(value), quality, when)
        if self._first:
            # The first values are no events.
            self._first = False
            database.event_buffer.clear_all()
            database.event_buffer.class1.reset_overflow()


class _Controls(DefaultCommandHandler):
    """Control relay output blocks. dnp3py sees to it that an operate matches its select."""

    def __init__(self, concentrator: Concentrator) -> None:
        self._concentrator, self._switches = concentrator, concentrator.points.controls

    def select_binary_output(
        self, index: int, code: ControlCode, count: int, on_time: int, off_time: int
    ) -> CommandResult:
        if not self._is_understood(index, code, count):
            return CommandResult.not_supported()
        return _result(self._concentrator.objection(self._switches[index].id))

    def operate_binary_output(
        self,
        index: int,
        code: ControlCode,
        count: int,
        on_time: int,
        off_time: int,
        select_sequence: int,
    ) -> CommandResult:
        return self.direct_operate_binary_output(index, code, count, on_time, off_time)

    def direct_operate_binary_output(
        self, index: int, code: ControlCode, count: int, on_time: int, off_time: int
    ) -> CommandResult:
        if not self._is_understood(index, code, count):
            return CommandResult.not_supported()
        request = self._concentrator.command(self._switches[index].id, _ACTIONS[code], by="dnp3")
        return _result(request.refusal())

    def _is_understood(self, index: int, code: ControlCode, count: int) -> bool:
        return index < len(self._switches) and code in _ACTIONS and count == 1


def _result(refusal: str | None) -> CommandResult:
    return CommandResult(_STATUS_OF_REFUSAL.get(refusal, CommandStatus.BLOCKED))


class _PolledOutstation(Outstation):
    """dnp3py's, mended where it would mislead a master."""

    def _executors(self, peer: Any) -> Any:
        """It never sends unsolicited responses, so it must not agree to."""
        executors = super()._executors(peer)
        del executors[FunctionCode.ENABLE_UNSOLICITED]
        return executors

    def _handle_read(self, request: Any) -> Any:
        """An overflow is told with the events that are left, and not for ever after."""
        buffer = self.database.event_buffer
        self._update_event_iin()
        responses = super()._handle_read(request)
        for events in (buffer.class1, buffer.class2):
            if events.is_empty:
                events.reset_overflow()
        if not buffer.has_overflow:
            self._state.clear_event_overflow()
        return responses

    def _build_binary_event_blocks(self, events: list[Any]) -> list[ObjectBlock]:
        """With their times, by which a master tells one fault's indications from another's."""
        kind, blocks = BinaryInputEventTime, []
        for first in range(0, len(events), _EVENTS_A_BLOCK):
            chunk = events[first : first + _EVENTS_A_BLOCK]
            data = len(chunk).to_bytes(2, "little") + b"".join(
                each.index.to_bytes(2, "little")
                + kind(each.quality, each.value, each.timestamp).to_bytes()
                for each in chunk
            )
            header = ObjectHeader(kind.GROUP, kind.VARIATION, _INDEXED_BY_16_BITS)
            blocks.append(ObjectBlock(header, data))
        return blocks
