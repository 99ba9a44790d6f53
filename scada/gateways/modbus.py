"""A Modbus TCP server, which answers to every unit identifier."""

import asyncio
import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from math import nan
from typing import Any, cast

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from ...grid.errors import InputError
from ..transport.listening import event_loop, listen
from .concentrator import Concentrator
from .points import ADDRESSES

_READ_COILS, _READ_INPUTS, _WRITE_COIL, _WRITE_COILS = 1, 2, 5, 15
_READ_REGISTERS = (3, 4)
_EXCEPTION_OF_REFUSAL = {
    "read_only": ExcCodes.ILLEGAL_FUNCTION,
    "no_simulator": ExcCodes.GATEWAY_NO_RESPONSE,
    "in_motion": ExcCodes.DEVICE_BUSY,
}


@contextmanager
def modbus_server(concentrator: Concentrator, host: str, port: int) -> Iterator[None]:
    points = concentrator.points
    if (
        count := max(len(points.binaries) + len(points.inputs), 2 * len(points.analogs))
    ) > ADDRESSES:
        raise InputError(f"a Modbus table has {ADDRESSES:,} addresses; this run needs {count:,}.")
    # pymodbus logs a dump of each frame that is malformed.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    async def start() -> ModbusTcpServer:
        server = ModbusTcpServer(SimDevice(0, SimData(0)), address=(host, port))
        # Its own data stores hold fixed values, and know nothing of refusals.
        server.context = cast(Any, _Tables(concentrator))
        await server.serve_forever(background=True)
        return server

    listen(host, port).close()
    with event_loop() as loop:
        server = asyncio.run_coroutine_threadsafe(start(), loop).result()
        try:
            yield
        finally:
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()


class _Tables:
    """The discrete inputs are the binaries, and then a bit for each point that says it is good."""

    def __init__(self, concentrator: Concentrator) -> None:
        self._concentrator, self._points = concentrator, concentrator.points
        self._inputs = concentrator.points.inputs
        self._written: dict[Any, bool] = {}

    async def async_getValues(  # noqa: N802
        self, _unit: int, function: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        points = self._points
        if function == _WRITE_COIL:
            # The reply to a write repeats the request, although the switch has yet to move.
            return [self._written.pop(asyncio.current_task())]
        tables = {
            _READ_COILS: (self._coil, len(points.controls)),
            _READ_INPUTS: (self._input, len(points.binaries) + len(self._inputs)),
            **dict.fromkeys(_READ_REGISTERS, (self._register, 2 * len(points.analogs))),
        }
        if function not in tables:
            return ExcCodes.ILLEGAL_FUNCTION
        read, size = tables[function]
        if address + count > size:
            return ExcCodes.ILLEGAL_ADDRESS
        # The two halves of a number must be of one reading.
        with self._concentrator.lock:
            return [read(at) for at in range(address, address + count)]

    async def async_setValues(  # noqa: N802
        self, _unit: int, function: int, address: int, values: list[int]
    ) -> ExcCodes | None:
        if function not in (_WRITE_COIL, _WRITE_COILS):
            return ExcCodes.ILLEGAL_FUNCTION
        if address >= len(self._points.controls):
            return ExcCodes.ILLEGAL_ADDRESS
        if len(values) != 1:
            # Switches that moved all at once would do so in no known order.
            return ExcCodes.ILLEGAL_VALUE
        switch, action = self._points.controls[address].id, "close" if values[0] else "open"
        request = self._concentrator.command(switch, action, by="modbus")
        if refusal := await asyncio.to_thread(request.refusal):
            return _EXCEPTION_OF_REFUSAL.get(refusal, ExcCodes.DEVICE_FAILURE)
        if function == _WRITE_COIL:
            self._written[asyncio.current_task()] = bool(values[0])
        return None

    def _coil(self, address: int) -> int:
        closed = self._points.controls[address]._replace(quantity="closed")
        return bool(self._concentrator.readings[closed].value)

    def _input(self, address: int) -> int:
        readings, binaries = self._concentrator.readings, self._points.binaries
        if address < len(binaries):
            return bool(readings[binaries[address]].value)
        return readings[self._inputs[address - len(binaries)]].good

    def _register(self, address: int) -> int:
        analog, word = divmod(address, 2)
        reading = self._concentrator.readings[self._points.analogs[analog]]
        return struct.unpack(">2H", struct.pack(">f", reading.value if reading.good else nan))[word]
