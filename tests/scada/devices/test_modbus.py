"""A Modbus relay and meter, written here from the specification."""

import json
import socketserver
import struct
import threading
from contextlib import suppress

import pytest

from relume.grid import InputError
from relume.sim import Paced
from support import TWO_FEEDERS, fault, free_port, grid, only, play, relume, scenario, switching


class Unit(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(ConnectionError):
            while header := self.rfile.read(7):
                reply = self._answer(self.rfile.read(int.from_bytes(header[4:6]) - 1))
                self.wfile.write(header[:4] + (len(reply) + 1).to_bytes(2) + header[6:] + reply)

    def _answer(self, request):
        function, address, amount = struct.unpack(">BHH", request[:5])
        coils, registers = self.server.coils, self.server.registers
        if address not in (coils if function in (1, 2, 5) else registers):
            return bytes([function | 128, 2])
        if function in (1, 2):
            return bytes([function, 1, coils[address]])
        if function in (3, 4):
            words = [registers[address + each] for each in range(amount)]
            return struct.pack(f">BB{amount}H", function, 2 * amount, *words)
        (coils if function == 5 else registers)[address] = (
            amount // 0xFF00 if function == 5 else amount
        )
        self.server.written.append((function, address, amount))
        return request


@pytest.fixture
def unit():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Unit) as server:
        # 0x43660000 is 230.0, and its low word comes first.
        server.coils, server.registers, server.written = {7: 0}, {2: 0, 10: 0, 11: 0x4366}, []
        server.daemon_threads = True
        server.at = lambda **keys: {"host": "127.0.0.1", "port": server.server_address[1]} | keys
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield server
        server.shutdown()


def test_a_relay_restores_supply_a_meter_is_a_load_and_all_ends_safe(unit):
    watts = unit.at(input_register=10, type="float32", word_order="little")
    devices = [
        {"kind": "modbus", "branch": "d-e", "modbus": unit.at(coil=7)},
        {"kind": "modbus", "bus": "a", "scale": 1000, "modbus": watts},
        {
            "kind": "modbus",
            "bus": "e",
            "quantity": "load_kw",
            "scale": 1.003,
            "modbus": unit.at(holding_register=2),
        },
    ]
    setting = scenario(grid(TWO_FEEDERS), fault("5s", bus="b"), duration="2min", devices=devices)
    scores, events = play(setting, clock=Paced(40))
    assert ("close d-e" in switching(events), only("device", events)) == (True, [])
    assert (scores.customers_out_at_end > 0, only("sample", events)[-1].demand_kw) == (True, 630)
    assert unit.written == [(6, 2, 100), (5, 7, 0xFF00), (5, 7, 0), (6, 2, 0)]


def test_a_dial_that_cannot_be_reached_is_an_alarm():
    point = {"host": "127.0.0.1", "port": free_port(), "holding_register": 0}
    dial = {"kind": "modbus", "bus": "a", "quantity": "load_kw", "timeout": "0.2s", "modbus": point}
    _, events = play(scenario(grid("S-a"), duration="1s", devices=[dial]), "none", clock=Paced(9))
    assert [each.problem for each in only("device", events)] == [
        "it does not answer, and has not confirmed that it is at 100",
        "it has not confirmed its safe state",
    ]


@pytest.mark.slow
def test_a_roll_call_needs_no_broker_and_names_what_is_wrong(unit, tmp_path):
    points = {
        "27-28": unit.at(coil=7),
        "28-31": unit.at(coil=8),
        "F3-25": unit.at(coil=0, port=free_port()),
    }
    tables = (
        f'[[devices]]\nbranch = "{branch}"\nkind = "modbus"\ntimeout = "1s"\n'
        + "".join(f"modbus.{key} = {json.dumps(value)}\n" for key, value in point.items())
        for branch, point in points.items()
    )
    (tmp_path / "s.toml").write_text('network = "pereira40"\n' + "".join(tables))
    rows = json.loads(relume("devices", tmp_path / "s.toml", "--json").stdout)["devices"]
    assert [(each["value"], each["problem"]) for each in rows] == [
        ("open", None),
        (None, "it replies 'illegal data address'"),
        (None, "it does not answer"),
    ]
    assert unit.written == []


@pytest.mark.parametrize(
    ("keys", "point", "message"),
    [
        ({}, {}, "give a coil or a holding_register"),
        ({}, {"coil": 0, "holding_register": 0}, "give a coil or a holding_register"),
        ({}, {"discrete_input": 0}, "a Modbus switch needs a coil"),
        ({"role": "meter"}, {"coil": 0}, "is a number, so it needs a register"),
    ],
)
def test_mistakes_in_a_binding(keys, point, message):
    device = {"kind": "modbus", "branch": "d-e", "modbus": {"host": "127.0.0.1"} | point} | keys
    with pytest.raises(InputError, match=message):
        scenario(grid(TWO_FEEDERS), devices=[device])
