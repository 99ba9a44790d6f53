"""A class of three in Chromium, whose server is killed on the way."""

import csv

import pytest
from playwright.sync_api import expect

from drilling import click_on, get, links_of, press

PANELS = "#clock", "#out", "#order", "#alarms", "#calls", "#crews"


def operate(page, *moves):
    for verb, branch in map(str.split, moves):
        click_on(page, branch)
        press(page, verb)
        expect(page.locator("#selection h2")).not_to_have_text(f"If you {verb.lower()} it")


@pytest.mark.slow
def test_a_class_from_the_start_to_the_results(start, visit, tmp_path):
    out, names = tmp_path / "class", ["Ana", "Ben", "<b>Cleo"]
    server = start(
        "drill", "drill-1", "--class", ",".join(names), "--speed", 20, "--out", out, "--json"
    )
    links = links_of(server)
    ana, ben, cleo = trainees = [visit(links["trainees"][name]) for name in names]
    instructor = visit(links["instructor"])
    expect(ana.locator("#briefing")).to_contain_text("Wait for the instructor")
    press(instructor, "Begin")
    for page in trainees:
        expect(page.locator("#out")).to_have_text("900")
    press(ben, "Show hint")
    press(ben, "Approve")
    operate(ana, "Open 25-28", "Open 28-31", "Close F3-25")
    click_on(cleo, "F3-25")
    press(cleo, "Order: close")
    press(cleo, "Do step 1")
    expect(cleo.locator("#alarms")).to_contain_text("F3-25 has tripped again")
    expect(ben.locator("#out")).to_have_text("250")

    press(instructor, "Message", answer="The mayor has called.")
    press(instructor, names[2])
    press(instructor, f"Only {names[2]}")
    click_on(instructor, "12", "#target", kind="bus")
    press(instructor, "Fault")
    press(instructor, "Note", answer="=Read the preview.")
    press(instructor, "All copies")
    for page in trainees:
        expect(page.locator("#crews")).to_contain_text("The mayor has called.")
    press(instructor, "Pause")
    for page in trainees:
        expect(page.locator("#status")).to_contain_text("Paused")
    rows = instructor.locator("#overview tr")
    expect(rows.locator("td:nth-child(4)")).to_have_text(["0", "0", "1"])
    outs = [page.inner_text("#out") for page in trainees]
    expect(rows.locator("td:nth-child(3)")).to_have_text(outs)
    assert outs[:2] == ["400", "250"]
    assert int(outs[2].replace(",", "")) > 900
    before = [[page.inner_text(panel) for panel in PANELS] for page in trainees]

    server.kill()
    expect(ana.locator("#refusal")).to_contain_text("No connection")
    assert links_of(start("drill", out, "--json")) == links
    for page, panels in zip(trainees, before, strict=True):
        page.reload()
        expect(page.locator("#status")).to_contain_text("Paused")
        assert [page.inner_text(panel) for panel in PANELS] == panels

    expect(instructor.locator("#refusal")).to_be_hidden()
    press(instructor, "Resume")
    operate(ana, "Close 30-31")
    expect(ana.locator("#out")).to_have_text("250")
    press(instructor, "Finish")
    with instructor.expect_popup() as opening:
        instructor.get_by_role("link", name="Results").click()
    results = opening.value
    results.wait_for_function(
        "() => !document.body.innerText.includes('under way') || location.reload()"
    )
    expect(results.locator("td:nth-child(1)")).to_have_text(names)
    expect(results.locator("td:nth-child(2)")).to_have_text(["pass", "pass", "fail"])
    table = list(csv.DictReader(get(f"{links['instructor']}results.csv")[1].splitlines()))
    assert [(row["unsafe_acts"], row["hints_used"], row["notes"]) for row in table] == [
        ("0", "0", ""),
        ("0", "1", ""),
        ("1", "0", "'=Read the preview."),
    ]
    assert int(table[0]["score"]) > int(table[1]["score"]) > int(table[2]["score"]) == 0
    results.get_by_role("link", name=names[2]).click()
    expect(results.locator("#notes")).to_contain_text("=Read the preview.")
    ben.get_by_role("link", name="Debrief").click()
    assert ben.title() == "Debrief: Ben, drill-1"
