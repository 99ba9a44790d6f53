"""Crews with names, depots and shifts. Runs begin at 17:00."""

import pytest

from relume.grid import InputError
from relume.scada.protocol.crews import Assign, CrewStatus, Ticket
from relume.scada.protocol.messages import CONTROLLER, Dispatch, TakeCharge
from relume.sim.world import World
from support import fault, grid, only, play, scenario

LINES = "S-a length_km=20; a-b length_km=10; S-c length_km=40"


def day_of(events):
    return [(each.crew, each.activity, round(each.t_s / 60, 1)) for each in only("crew", events)]


def test_trips_go_along_the_lines_and_patrols_by_their_length():
    """From c it is 70 km at 40 km/h, and bus b stands for 10 km at 5 km/h."""
    network, crews = (
        grid(LINES.replace("=10", "=10 protection=breaker")),
        {"named": [{"name": "Ash", "depot": "c"}]},
    )
    _, events = play(
        scenario(network, fault("7min", "1h", bus="b"), crews=crews, duration="6h"), "none"
    )
    assert day_of(events) == [
        ("Ash", "travels", 10),
        ("Ash", "patrols", 115),
        ("Ash", "finds", 235),
        ("Ash", "tags", 235),
        ("Ash", "is_free", 295),
    ]


def test_with_coordinates_the_road_is_a_third_longer_than_the_straight_way():
    network = grid("S-a length_km=50", S={"x": 0, "y": 0}, a={"x": 30, "y": 40})
    crews = {"count": 1, "speed_kmh": 65}
    _, events = play(scenario(network, fault("7min", bus="a"), crews=crews), "none")
    assert day_of(events)[:2] == [("Crew 1", "travels", 10), ("Crew 1", "patrols", 70)]


def test_a_crew_finishes_its_job_after_its_shift_and_takes_the_next_one_the_next_day():
    crews = {"count": 1, "shifts": ["08:00-18:00"], "travel": "20min", "patrol": "0s"}
    faults = fault("7min", "1h", bus="a"), fault("8min", "1h", bus="c")
    _, events = play(scenario(grid("S-a; S-c"), *faults, crews=crews, duration="20h"), "none")
    assert [each.t_s / 60 for each in only("repaired", events)] == [90, 15 * 60 + 80]
    assert ("Crew 1", "rests", 90) in day_of(events)


@pytest.mark.parametrize("strategy", ["none", "default"])
def test_a_fault_that_is_found_after_the_shift_is_left_to_the_next_crew(strategy):
    crews = {"shifts": ["08:00-17:15", "20:00-06:00"], "travel": "20min", "patrol": "0s"}
    setting = scenario(grid("S-a"), fault("7min", "1h", bus="a"), crews=crews, duration="6h")
    (tags,) = [each for each in day_of(play(setting, strategy)[1]) if each[1] == "tags"]
    assert tags == ("Crew 2", "tags", 200)


def test_nobody_works_aloft_in_a_high_wind():
    wind = {"at": "0s", "lasts": "4h", "peak_m_s": 30, "median_m_s": 900}
    crews = {"count": 1, "travel": "1h", "patrol": "0s"}
    setting = scenario(
        grid("S-a length_km=1"),
        fault("57min", "1h", bus="a"),
        crews=crews,
        wind=wind,
        duration="8h",
    )
    _, events = play(setting, "none")
    moves = {activity: t_min for _, activity, t_min in day_of(events)}
    wind = World(setting, events.append).wind
    assert moves["waits"] == 120
    assert wind.speed_m_s(1, 60 * moves["tags"]) == pytest.approx(18, abs=0.05)
    assert moves["is_free"] == pytest.approx(moves["tags"] + 60, abs=0.1)


class Field:
    """A world with the test as its dispatcher."""

    def __init__(self, **crews):
        self.events = []
        self.world = World(scenario(grid(LINES), crews=crews), self.events.append)
        self.tell(
            0, TakeCharge(dispatches=True), *(Dispatch(task="patrol", buses=[bus]) for bus in "bc")
        )

    def tell(self, t_min, *messages):
        self.world.env.advance_to(60 * t_min)
        self.world.outbox.clear()
        for message in messages:
            self.world.receive(message, CONTROLLER, 0)
        self.world.env.advance_to(60 * t_min)
        return [each for each in self.world.outbox if isinstance(each, CrewStatus)]


def test_a_crew_that_is_turned_round_first_drives_to_the_nearer_end():
    field = Field(count=1, depots=["S"])
    assert field.tell(1, Assign(crew="Crew 1", ticket="T1"))[-1].until_s == (1 + 45) * 60
    assert field.tell(11, Assign(crew="Crew 1", ticket="T2"))[-1].until_s == (11 + 10 + 60) * 60


def test_a_crew_whose_job_is_given_to_another_is_free():
    field = Field(count=2, depots=["S"])
    field.tell(1, Assign(crew="Crew 1", ticket="T1"))
    statuses = field.tell(2, Assign(crew="Crew 2", ticket="T1"))
    assert {(each.name, each.duty) for each in statuses} == {
        ("Crew 1", "free"),
        ("Crew 2", "travelling"),
    }


def test_an_order_that_cannot_be_followed_gets_the_crews_status():
    field = Field(count=1, depots=["b"])
    field.tell(1, Assign(crew="Crew 1", ticket="T1"))
    for ticket in ("T2", "T9"):
        (status,) = field.tell(2, Assign(crew="Crew 1", ticket=ticket))
        assert (status.duty, status.ticket) == ("working", "T1")
    assert not field.tell(3, Assign(crew="Nobody", ticket="T2"))


def test_crews_wait_ten_minutes_for_a_silent_dispatcher():
    field = Field(count=1)
    field.tell(15)
    assert day_of(field.events) == [("Crew 1", "travels", 10)]


def test_a_client_that_joins_late_hears_of_each_ticket_and_then_of_its_crew():
    field = Field(count=1)
    field.tell(1, Assign(crew="Crew 1", ticket="T2"))
    birth, *snapshot = field.world.introduce(None)
    kinds = [type(each) for each in snapshot if isinstance(each, Ticket | CrewStatus)]
    assert (kinds, birth.crews.members[0].depot) == ([Ticket, Ticket, CrewStatus], "S")


@pytest.mark.parametrize(
    ("crews", "words"),
    [
        ({"depots": ["z"]}, r"crews.depots\[1\]: there is no bus 'z'"),
        ({"named": [{"name": "Ash", "depot": "z"}]}, r"crews.named\[1\].depot: there is no bus"),
        ({"shifts": ["7-19"]}, "is not a shift"),
        ({"named": [{"name": "Ash"}, {"name": "Ash"}]}, "two crews are called 'Ash'"),
        ({"count": 1, "named": [{"name": "Ash"}, {"name": "Elm"}]}, "count is 1, but 2"),
        ({"travel": "5min", "speed_kmh": 30}, "Give only one"),
        ({"count": 501, "depots": ["a"]}, "only up to 500"),
    ],
)
def test_a_wrong_roster_is_refused(crews, words):
    with pytest.raises(InputError, match=words):
        scenario(grid(LINES), crews=crews)


LONG_LINE = "S-a length_km=2.5; a-b length_km=2.5 fixed; b-c length_km=2.5 fixed"


@pytest.mark.parametrize(("count", "found_min"), [(1, 10 + 3 * 32.5), (3, 10 + 7.5 + 30)])
def test_crews_share_a_long_patrol(count, found_min):
    """Each bus is a leg of 30 minutes, and 2.5 minutes' drive from the one before."""
    crews = {"count": count, "speed_kmh": 60}
    setting = scenario(grid(LONG_LINE), fault("7min", "1h", bus="c"), crews=crews, duration="4h")
    moves = day_of(play(setting, "none")[1])
    assert [t_min for _, activity, t_min in moves if activity == "finds"] == [found_min]
    assert sum(activity == "patrols" for _, activity, _ in moves) == 3
