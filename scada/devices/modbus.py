"""Devices that speak Modbus TCP. Each unit has a thread, so a slow one holds up nothing else."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import closing
from math import isclose

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from ..transport.mqtt import Delivery
from .binding import Binding, ModbusPoint

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "server device failure",
    6: "server device busy",
    10: "gateway path unavailable",
    11: "gateway target device failed to respond",
}
_RANGES = {
    "uint16": (0, 2**16 - 1),
    "int16": (-(2**15), 2**15 - 1),
    "uint32": (0, 2**32 - 1),
    "int32": (-(2**31), 2**31 - 1),
    "float32": (-3e38, 3e38),
}


class _RefusedError(Exception):
    """In the device's own words."""


class ModbusLine:
    """Carries out the requests for one unit in turn, and hands what it answers to `deliver`."""

    def __init__(self, first: Binding, deliver: Callable[[Delivery], None]) -> None:
        assert first.modbus
        # pymodbus logs each failed attempt, of which a device's problem already tells.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self._client = ModbusTcpClient(
            first.modbus.host, port=first.modbus.port, timeout=first.timeout_s / 2, retries=0
        )
        self._deliver = deliver
        self._asked: dict[Binding, float] = {}
        self._waiting: dict[tuple[Binding, str], tuple[bytes, float]] = {}
        self._changed, self._closed = threading.Condition(), False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def request(self, binding: Binding, verb: str, payload: bytes) -> None:
        """It replaces the same request if that still waits, and is never carried out late."""
        with self._changed:
            self._waiting[binding, verb] = payload, time.monotonic() + binding.timeout_s
            self._changed.notify()

    def close(self) -> None:
        """Writes that still wait are carried out first."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def _work(self) -> None:
        with closing(self._client):
            while request := self._next_request():
                (binding, verb), (payload, expires_at_s) = request
                if time.monotonic() < expires_at_s:
                    self._carry_out(binding, float(payload) if verb == "write" else None)

    def _next_request(self) -> tuple[tuple[Binding, str], tuple[bytes, float]] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed)
            writes = [key for key in self._waiting if key[1] == "write"]
            key = next(iter(writes if writes or self._closed else self._waiting), None)
            return key and (key, self._waiting.pop(key))

    def _carry_out(self, binding: Binding, value: float | None) -> None:
        assert binding.modbus
        topic = f"{binding.name}/{binding.role}"
        try:
            if value is not None:
                self._asked[binding] = value
                self._write(binding.modbus, value)
                return
            value, asked = self._read(binding.modbus), self._asked.get(binding)
            # A register that holds what it was given as well as it can has done as asked.
            if asked is not None and isclose(value, _as_held(binding.modbus, asked), rel_tol=1e-6):
                value = asked
            text = str(int(bool(value)) if binding.is_on_or_off else value)
            self._deliver(Delivery(f"{topic}/value", text.encode()))
        except _RefusedError as refusal:
            self._deliver(Delivery(f"{topic}/error", str(refusal).encode()))
        except (ModbusException, OSError, LookupError):
            # An answer that comes late must not be taken for the next one.
            self._client.close()

    def _read(self, point: ModbusPoint) -> float:
        client, (table, address) = self._client, point.places[0] or ("", 0)
        if not table.endswith("register"):
            read = client.read_coils if table == "coil" else client.read_discrete_inputs
            return _checked(read(address, device_id=point.unit)).bits[0]
        holding, kind = table == "holding_register", client.DATATYPE[point.type.upper()]
        read = client.read_holding_registers if holding else client.read_input_registers
        words = _checked(read(address, count=kind.value[1], device_id=point.unit)).registers
        value = client.convert_from_registers(words, kind, word_order=point.word_order)
        if not isinstance(value, int | float):
            raise _RefusedError(f"{len(words)} registers")
        return value

    def _write(self, point: ModbusPoint, value: float) -> None:
        client, (table, address) = self._client, point.places[1] or ("", 0)
        if table == "coil":
            _checked(client.write_coil(address, bool(value), device_id=point.unit))
            return
        number, kind = _as_held(point, value), client.DATATYPE[point.type.upper()]
        words = client.convert_to_registers(number, kind, word_order=point.word_order)
        if len(words) == 1:
            _checked(client.write_register(address, words[0], device_id=point.unit))
        else:
            _checked(client.write_registers(address, words, device_id=point.unit))


def _as_held(point: ModbusPoint, value: float) -> float:
    """A dial is better at its stop than wrapped round."""
    least, most = _RANGES[point.type]
    value = min(max(value, least), most)
    return value if point.type == "float32" else round(value)


def _checked(response: ModbusPDU) -> ModbusPDU:
    if response.isError():
        code = response.exception_code
        raise _RefusedError(_EXCEPTIONS.get(code, f"exception {code}"))
    return response
