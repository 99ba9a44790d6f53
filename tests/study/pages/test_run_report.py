"""A run's report: the resilience curve, the crews' timeline and the worst-served customers."""

from datetime import datetime

import pytest
from playwright.sync_api import expect

from relume.sim.events import CrewMoved, Ended, SupplyLost, SupplyRestored
from relume.study import open_record, report
from relume.study.pages.crew_timeline import stints
from relume.study.pages.run_report import of_run
from relume.study.pages.supply import resilience_chart, worst_served
from relume.study.running.record import Header, writing
from support import DATA, grid, scenario

ANN = "<b>Ann</b> & Bo"
CUSTOMERS = {"a": 1, "b": 2, "c": 5, "d": 0, "e": 7}
NETWORK = grid("S-a; a-b; b-c; c-d; S-e", **{bus: {"customers": n} for bus, n in CUSTOMERS.items()})


def moved(t_s, activity, crew=ANN):
    return CrewMoved(t_s=t_s, activity=activity, places=("b",), crew=crew)


STORY = [
    SupplyLost(t_s=0, buses=tuple("abcd")),
    moved(60, "travels"),
    moved(100, "rests", "Crew 3"),
    moved(600, "patrols"),
    moved(700, "finds"),
    moved(900, "tags"),
    SupplyRestored(t_s=1800, buses=("a",)),
    moved(9000, "is_free"),
    SupplyRestored(t_s=9000, buses=tuple("bcd")),
    Ended(t_s=10_000, reason="finished"),
]


def recorded(folder, story=STORY):
    crews = {"count": 3, "named": [{"name": ANN}]}
    with writing(folder, Header.of(scenario(NETWORK, crews=crews), "run", "none")) as write:
        for event in story:
            write(event)
    return open_record(folder)


def charts(record):
    return {each["title"]: each for each in of_run(record)["data"]["charts"]}


def test_a_crew_does_an_activity_until_its_next_but_finding_takes_no_time():
    assert [(each.crew, each.activity, each.from_s, each.until_s) for each in stints(STORY)] == [
        (ANN, "travels", 60, 600),
        ("Crew 3", "rests", 100, 10_000),
        (ANN, "patrols", 600, 900),
        (ANN, "tags", 900, 9000),
    ]


def test_a_crew_without_a_job_has_a_row_too(tmp_path):
    assert charts(recorded(tmp_path))["Crews"]["rows"] == [ANN, "Crew 2", "Crew 3"]


def test_a_record_without_names_of_crews_has_no_timeline(tmp_path):
    nameless = recorded(tmp_path, [moved(60, "travels", ""), STORY[-1]])
    for record in nameless, open_record(DATA / "format1/record.jsonl"):
        assert {"Resilience", "Crews"} & charts(record).keys() == {"Resilience"}


def test_a_record_without_events_opens(tmp_path):
    assert "(unfinished)" in report(recorded(tmp_path, []).path)


def test_the_worst_served_are_graded_and_listed():
    marks, table = worst_served(NETWORK, STORY)
    assert table.rows == [["c, b", "7", "2 h 30 min"], ["a", "1", "30 min"]]
    assert (marks["buses"], marks["branches"]) == ("ABFFFA", "BFFFA")
    assert (marks["scale"][1], marks["scale"][-1]) == ((1, "up to 30 min"), (5, "up to 2 h 30 min"))


def test_a_bus_is_as_badly_served_as_its_worst_phase():
    loads = [{"bus": "a", "phases": each, "p_kw": 10, "customers": 3} for each in "abc"]
    network = grid("S-a", a={"p_kw": 30, "customers": 9})
    network = type(network)(**network.model_dump() | {"loads": loads})
    story = [
        SupplyLost(t_s=0, buses=("a",)),
        SupplyRestored(t_s=600, buses=("a",), phases="ac", customers=6),
        Ended(t_s=3600, reason="finished"),
    ]
    assert worst_served(network, story)[1].rows == [["a", "3", "1 h, and still out"]]


def test_a_long_curve_is_thinned_and_keeps_its_deepest_dip():
    story = []
    for n in range(3500):
        buses = ("e",) if n == 1234 else ("a",)
        story += [
            SupplyLost(t_s=n * 1000, buses=buses),
            SupplyRestored(t_s=n * 1000 + 400, buses=buses),
        ]
    shares = resilience_chart(NETWORK, story, datetime(2026, 1, 1))["traces"][0]["y"]
    assert len(shares) <= 3100
    assert min(shares) == pytest.approx(100 * 8 / 15, abs=0.001)


@pytest.mark.slow
def test_in_a_browser(visit, tmp_path):
    (tmp_path / "report.html").write_text(report(recorded(tmp_path).path), encoding="utf-8")
    page = visit((tmp_path / "report.html").as_uri())
    crews = page.locator("section", has=page.get_by_role("heading", name="Crews"))
    expect(crews.locator(".ytick").first).to_have_text(ANN, timeout=30_000)
    expect(crews.locator(".bars .point")).to_have_count(4)
    crews.locator(".bars .point").nth(2).hover(force=True)
    expect(crews.locator(".hovertext")).to_have_text(f"{ANN}: repairs, 2 h 15 min from 17:15 (b)")
    expect(page.locator("dl")).to_contain_text("100 % back after2 h 30 min")
    expect(page.locator(".graded .ring")).to_have_count(2)
    colour = page.locator(".swatch").last.evaluate("(each) => each.style.background")
    wires = page.locator(".graded .wire").evaluate_all(
        "(all) => all.map((each) => getComputedStyle(each).stroke)"
    )
    assert colour in wires
