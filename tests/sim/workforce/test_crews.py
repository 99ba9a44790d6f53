from relume.scada.protocol.messages import Attendance, Dispatch
from relume.sim.world import World
from support import fault, grid, only, play, scenario, times

CREW = {"count": 1, "travel": "20min", "patrol": "5min"}


def test_a_crew_travels_patrols_tags_and_repairs():
    """It sets out after three minutes, and patrols one bus."""
    _, events = play(scenario(grid("S-a"), fault("10min", "1h", bus="a"), crews=CREW), "none")
    assert [(event.activity, event.t_s / 60) for event in only("crew", events)] == [
        ("travels", 13),
        ("patrols", 33),
        ("finds", 38),
        ("tags", 38),
        ("is_free", 98),
    ]
    assert times("supply_restored", events) == [98 * 60]


def test_faults_queue_for_the_crews():
    def repaired_min(count):
        faults = fault("10min", "1h", bus="a"), fault("10min", "1h", bus="b")
        setting = scenario(grid("S-a; S-b"), *faults, crews=CREW | {"count": count})
        return [t_s / 60 for t_s in times("repaired", play(setting, "none")[1])]

    assert repaired_min(2) == [98, 98]
    assert repaired_min(1) == [98, 98 + 85]


def test_nobody_looks_for_a_blown_fuse_until_a_customer_calls():
    network = grid("S-a; a-b protection=fuse")
    _, events = play(scenario(network, fault(bus="b"), crews=CREW), "none")
    (call,) = only("called", events)
    assert (call.bus, call.t_s >= 600 + 120) == ("b", True)
    assert times("crew", events)[0] == call.t_s + 180


def test_a_crew_that_gets_no_order_leaves_after_six_minutes():
    """16,317.976 + 360 is a hair over 16,677.976 in floating point."""
    world = World(scenario(grid("S-a remote=0"), crews=CREW), lambda _event: None)
    world.receive(Dispatch(task="switch", branches=("S-a",)), "operator", 16_317.976 - 1200)
    world.env.advance_to(17_000)
    attendance = [(m.branches, m.until_s) for m in world.outbox if isinstance(m, Attendance)]
    assert attendance == [(("S-a",), 16_677.976), ((), 16_677.976)]


def test_no_crew_knows_that_a_patrol_was_sent_to_the_wrong_place():
    """The patrol of a ends at 11 + 20 + 5 minutes. Only then does another set out."""
    events = []
    setting = scenario(grid("S-a; a-b; b-c"), fault(bus="c"), crews=CREW | {"count": 2})
    world = World(setting, events.append)
    world.receive(Dispatch(task="patrol", buses=("a",)), "operator", 11 * 60)
    world.env.advance_to(2 * 3600)
    setting_out = [each for each in only("crew", events) if each.activity == "travels"]
    assert [(each.t_s / 60, each.places) for each in setting_out] == [
        (11, ("a",)),
        (36, ("a", "b", "c")),
    ]
