import base64
import json
import zlib

import pytest

from relume.scada.protocol.coding import (
    Joiner,
    MalformedFrameError,
    decode_field,
    encode,
    encode_field,
    in_parts,
)
from relume.scada.protocol.messages import Call, FieldFrame
from relume.scada.protocol.scans import Frame
from relume.sim import load_scenario
from relume.sim.world import World

CALLS = tuple(Call(t_s=number**3, bus=f"Süd {number}") for number in range(300))
FRAME = FieldFrame(run="r" * 64, seq=7, t_s=1, messages=CALLS)
SENT = Frame("r" * 64, 7, 1, CALLS)


def test_a_frame_is_written_as_its_model_would_write_it():
    world = World(load_scenario("storm"), lambda event: None)
    frame = Frame("r", 1, 0, tuple(world.introduce(speed=2)))
    assert encode_field(frame) == encode(frame.for_the_wire())
    assert decode_field(encode_field(frame, {"s": "refused"})).dismissed == {"s": "refused"}


def test_parts_are_as_the_protocol_says_and_keep_to_the_limit():
    payloads = in_parts(SENT, encode_field(SENT), 1000)
    parts = [json.loads(each)["messages"][0] for each in payloads]
    assert max(map(len, payloads)) < 1000
    assert [(each["number"], each["of"]) for each in parts] == [
        (number + 1, len(parts)) for number in range(len(parts))
    ]
    text = zlib.decompress(base64.b64decode("".join(each["data"] for each in parts)))
    assert FieldFrame.model_validate_json(text) == FRAME


def test_a_frame_that_has_lost_a_part_is_lost_and_its_next_copy_is_not():
    joiner, parts = Joiner(), list(map(decode_field, in_parts(SENT, encode_field(SENT), 1000)))
    heard = [joiner.whole(each) for each in (parts[0], *parts[2:], *parts)]
    assert heard == [None] * (len(heard) - 1) + [FRAME]


def test_parts_that_hold_no_frame():
    part = {"type": "part", "number": 1, "of": 1, "data": "AAAA"}
    with pytest.raises(MalformedFrameError, match="not zlib in Base64"):
        Joiner().whole(FieldFrame(run="r", seq=1, t_s=0, messages=[part]))


def test_a_message_of_an_unknown_type_is_left_out():
    messages = [{"type": "weather"}, {"type": "call", "t_s": 0, "bus": "a"}]
    payload = json.dumps({"run": "r", "seq": 1, "t_s": 0, "messages": messages}).encode()
    assert decode_field(payload).messages == (Call(t_s=0, bus="a"),)
