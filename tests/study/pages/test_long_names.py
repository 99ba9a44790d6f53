"""Long names must hide no figure, and stay apart where they are cut."""

import json

import pytest
from playwright.sync_api import expect

from relume.study import run
from relume.study.pages.labels import short_labels
from relume.study.pages.reports import report
from support import changed, fault, grid, relume, scenario, write_network

TIE = "Northern district ring main switch {}"
HEAD = "Northern_district_primary_substation_outgoing_feeder_circuit_breaker_number_{}"
OVERFLOWING = """[document.documentElement, ...document.querySelectorAll("section")]
    .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.innerText)"""
LABELS_IN_SIGHT = """(diagram) => {
    const edge = diagram.getBoundingClientRect().right;
    return [...diagram.querySelectorAll("text")]
        .filter((each) => each.getBoundingClientRect().right <= edge)
        .map((each) => each.textContent);
}"""


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["a", TIE.format(2)], ["a", "Northern district ring m…"]),
        (
            [TIE.format(2), TIE.format(3)],
            ["Northern…ng main switch 2", "Northern…ng main switch 3"],
        ),
        (
            [TIE.format(f"{n} by the old paper mill") for n in (2, 3)],
            ["Northern… switch 2 by the…", "Northern… switch 3 by the…"],
        ),
    ],
)
def test_a_label_keeps_what_tells_it_apart(names, labels):
    assert short_labels(names) == labels


def test_no_two_labels_are_the_same():
    names = [f"{'x' * 30}{one}{'y' * 30}{other}{'z' * 30}" for one in "12" for other in "12"]
    assert len(set(short_labels(names))) == 4


def district():
    feeders = [f"S-b{n}" for n in range(1, 8)]
    ties = [f"b{n - 1}-b{n}" for n in range(2, 8)]
    ids = {name: {"id": HEAD.format(n)} for n, name in enumerate(feeders, start=1)}
    ids |= {name: {"id": TIE.format(n)} for n, name in enumerate(ties, start=2)}
    return changed(grid(";".join(feeders + [f"{tie} open" for tie in ties])), branches=ids)


def assert_legible(page):
    diagram = page.locator(".diagram").first
    expect(diagram).to_contain_text("main switch", timeout=30_000)
    assert page.evaluate(OVERFLOWING) == []
    labels = diagram.evaluate(LABELS_IN_SIGHT)
    assert sorted(each[-1] for each in labels if "main switch" in each) == list("234567")


@pytest.mark.slow
def test_a_report_and_a_debrief(visit, tmp_path):
    run(scenario(district(), fault(repair="10min", branch=HEAD.format(1))), out=tmp_path)
    (tmp_path / "report.html").write_text(report(tmp_path), encoding="utf-8")
    page = visit((tmp_path / "report.html").as_uri())
    assert_legible(page)
    expect(page.locator("tr", has_text="SAIDI").locator(".number")).to_be_in_viewport(ratio=1)
    relume("replay", tmp_path, "--out", tmp_path / "debrief.html")
    assert_legible(visit((tmp_path / "debrief.html").as_uri()))


@pytest.mark.slow
def test_the_control_room(start, visit, tmp_path):
    write_network(district(), tmp_path)
    (tmp_path / "drill.toml").write_text(
        f'network = "."\n[[faults]]\nat = "1s"\nbranch = "{HEAD.format(1)}"'
    )
    links = json.loads(start("drill", tmp_path / "drill.toml", "--json").stdout.readline())
    operator, instructor = visit(links["operator"]), visit(links["instructor"])
    assert_legible(operator)
    operator.get_by_role("button", name="Begin").click()
    for page in operator, instructor:
        expect(page.locator("#alarms")).to_contain_text("has tripped", timeout=30_000)
        assert page.evaluate(OVERFLOWING) == []
