from relume.scada.protocol.messages import Command, Notice, Permit, Tag, TakeCharge
from relume.sim.world import World
from support import TWO_FEEDERS, fault, grid, only, play, scenario, times

WORK = {"planned_work": [{"at": "1min", "bus": "b", "lasts": "10min"}]}
CREWS = {"crews": {"travel": "2min", "patrol": "15s", "permits": True}}


class ControlRoom:
    """Each request is followed by 20 seconds."""

    def __init__(self, *faults, **settings):
        self.events = []
        self.world = World(scenario(grid(TWO_FEEDERS), *faults, **settings), self.events.append)
        self.send(TakeCharge(staffed=True), then_s=60)

    def send(self, request, then_s=20):
        self.world.receive(request, "desk", 0)
        self.world.env.advance_to(self.world.env.t_s + then_s)

    def switch(self, action, *branches):
        for each in branches:
            self.send(
                Command(id=f"{self.world.env.t_s}", branch=each, action=action, expires_s=1e6)
            )

    def tag(self, *branches, hung=True):
        for each in branches:
            self.send(Tag(branch=each, hung=hung))

    def permit(self, action, then_s=20):
        self.send(Permit(job="P1", action=action, by="Ana"), then_s)

    def stages(self):
        return [(each.t_s, each.status) for each in only("permit", self.events)]

    def violations(self):
        return [(each.kind, *each.branches) for each in only("violation", self.events)]

    def radio(self):
        return [each.text for each in self.world.outbox if isinstance(each, Notice)]


def test_isolate_tag_issue_and_release():
    room = ControlRoom(**WORK)
    room.switch("open", "a-b", "b-c")
    room.tag("a-b", "b-c")
    room.permit("issue")
    room.tag("a-b", hung=False)
    room.permit("release", then_s=620)
    assert room.world.plant.tagged_switches == {1, 2}
    assert room.radio() == ["We are still at work, and keep the permit."]
    room.permit("release")
    room.tag("a-b", hung=False)
    room.switch("close", "a-b")
    assert room.stages() == [
        (60, "requested"),
        (140, "issued"),
        (740, "finished"),
        (800, "released"),
    ]
    assert (room.violations(), times("supply_restored", room.events)) == ([], [850])


def test_a_crew_refuses_a_live_place_but_cannot_see_a_missing_tag():
    room = ControlRoom(**WORK)
    room.permit("issue")
    room.switch("open", "a-b")
    room.tag("a-b")
    room.permit("issue", then_s=700)
    assert room.stages()[-1] == (720, "finished")
    room.switch("close", "d-e")
    assert room.violations() == [
        ("permit_on_live",),
        ("permit_without_tags", "d-e"),
        ("energised_tag", "d-e"),
    ]
    assert room.radio() == [
        "It tests live! We refuse the permit.",
        "You have made the line live while we work on it!",
    ]


def test_a_repair_waits_for_its_permit_and_no_crew_recloses_under_one():
    room = ControlRoom(fault("1s", "5min", bus="b"), **CREWS)
    room.tag("d-e")
    room.world.env.advance_to(1000)
    assert times("repaired", room.events) == []
    room.permit("issue", then_s=3600)
    assert (times("repaired", room.events), times("switched", room.events)) == ([1300], [])


def test_where_nobody_staffs_the_desk_repairs_need_no_permit():
    scores, events = play(scenario(grid(TWO_FEEDERS), fault("1s", "5min", bus="b"), **CREWS))
    assert (only("permit", events), scores.customers_out_at_end) == ([], 0)
