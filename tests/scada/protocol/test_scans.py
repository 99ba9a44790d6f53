import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from relume.controller.frontend.picture import Picture
from relume.scada import FieldFrame
from relume.scada.protocol.messages import Call, Current, Status, Voltage
from relume.scada.protocol.scans import Frame, PointList, PointTable, spelled_out
from support import grid

CIRCUIT = grid("S1-a; a-b; S2-c; b-c open").circuit
STAMP = {"t_s": st.integers(0, 9), "seq": st.just(0)}
BRANCH = {"branch": st.sampled_from(CIRCUIT.branch_ids), **STAMP}
POINTS = st.lists(
    st.builds(Status, **BRANCH, position=..., tripped=st.sampled_from([None, None, "fault"]))
    | st.builds(Current, **BRANCH, current_a=st.floats(0, 1e3), quality=...)
    | st.builds(Voltage, **STAMP, bus=st.sampled_from(["S1", "S2"]), voltage_pu=st.floats(0, 2)),
    min_size=1,
)


def name(point):
    return point.type, point.bus if point.type == "voltage" else point.branch


@settings(derandomize=True, deadline=None, max_examples=60)
@given(POINTS, st.randoms())
def test_a_snapshot_has_the_newest_of_each_point_in_whatever_order_they_came(points, random):
    points = [each.model_copy(update={"seq": seq}) for seq, each in enumerate(points)]
    newest = {name(each): each for each in points}
    random.shuffle(points)
    table = PointTable(CIRCUIT)
    for scan in table.points.packed(points):
        table.hear(scan)
    sent = Frame("run", 1, 9, (table.snapshot(),)).for_the_wire().model_dump_json()
    assert {name(each): each for each in FieldFrame.model_validate_json(sent).messages} == newest


def test_packing_keeps_the_order_and_drops_unknown_points(caplog):
    known = [
        Voltage(t_s=0, seq=10**400, bus="S2", voltage_pu=1),
        Call(t_s=0, bus="a"),
        Status(t_s=0, seq=2, branch="a-b", position="bad"),
    ]
    stray = Current(t_s=0, seq=3, branch="x-y", current_a=1)
    assert list(spelled_out(PointList(CIRCUIT).packed([*known, stray]))) == known
    assert "unknown point" in caplog.text


def test_a_doubted_switch_is_believed_when_it_says_what_it_said_before():
    picture, tie = Picture(CIRCUIT), CIRCUIT.branch_index["b-c"]
    picture.doubt(tie, since_s=5)
    [scan] = picture.points.packed([Status(t_s=9, seq=1, branch="b-c", position="open")])
    picture.hear_points(scan)
    assert np.array_equal(picture.closed, CIRCUIT.normally_closed)
