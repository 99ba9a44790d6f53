"""Whole drills, played by clicking in Chromium."""

import json

import pytest
from playwright.sync_api import expect

from relume.study import open_record
from support import grid, only, relume, write_network

expect.set_options(timeout=30_000)


@pytest.fixture
def drill(start, visit, tmp_path):
    def drill(scenario):
        process = start("drill", scenario, "--speed", 40, "--out", tmp_path / "out", "--json")
        links = json.loads(process.stdout.readline())
        assert list(links) == ["operator", "instructor"]
        return visit(links["operator"]), visit(links["instructor"])

    return drill


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def click_on(page, branch, panel="#selection"):
    """With the mouse, where the diagram draws it."""
    site = "{kind: 'branch', row: drawing.branches.indexOf(name)}"
    page.mouse.click(*page.evaluate(f"name => diagrams.scada.locate({site})", branch))
    expect(page.locator(f"{panel} h3")).to_contain_text(branch)


def sign_in(page, name):
    page.fill("#name", name)
    page.press("#name", "Enter")


@pytest.mark.slow
def test_two_trainees_isolate_restore_and_are_debriefed(drill, visit, tmp_path):
    ana, instructor = drill("drill-1")
    ben = visit(ana.url)
    sign_in(ana, "Ana")
    sign_in(ben, "Ben")
    press(instructor, "Turn hints off")
    expect(ana.locator("#briefing")).to_contain_text("quiet Monday evening")
    press(ana, "Begin")
    expect(ben.locator("#out")).to_have_text("900")
    press(instructor, "Pause")
    press(ben, "Ack")
    expect(ana.locator("#alarms")).to_contain_text("✓ Ben")

    for branch, action in (("25-28", "open"), ("28-31", "open"), ("F3-25", "close")):
        click_on(ana, branch)
        press(ana, f"Order: {action}")
    expect(ana.locator("#order li").last).to_contain_text("Supplies 500 customers at bus 25")
    ana.reload()
    expect(ana.locator("#order li")).to_have_count(3)
    expect(ana.locator("#selection h3")).to_have_text("F3-25")
    expect(ana.locator("#advice")).to_be_empty()

    press(instructor, "Resume")
    for left in (2, 1, 0):
        press(ana, "Do step 1")
        expect(ana.locator("#order li")).to_have_count(left)
    expect(ben.locator("#out")).to_have_text("400")
    click_on(ben, "30-31")
    expect(ben.locator("#preview")).to_contain_text("Supplies 150 customers at bus 31")
    press(ben, "Close")
    expect(ana.locator("#out")).to_have_text("250")
    click_on(ben, "27-28")
    press(ben, "Close")
    expect(ana.locator("#alarms")).to_contain_text("F3-24 has tripped")

    press(instructor, "Finish")
    ana.get_by_role("link", name="Debrief").click()
    expect(ana.locator("#findings")).to_contain_text(
        "Closing 27-28 fed a fault that was not isolated. (operator Ben)"
    )
    assert 0 < int(ana.inner_text("#score")) <= 90
    with ana.expect_download() as saving:
        ana.click("#save")
    saving.value.save_as(tmp_path / "saved.html")
    saved = visit((tmp_path / "saved.html").as_uri())
    saved.fill("#scrubber", "30")
    assert (saved.inner_text("#clock"), "d" in saved.evaluate("diagram.marks.buses")) == (
        "17:00:30",
        False,
    )
    saved.fill("#scrubber", "61")
    assert saved.evaluate("diagram.marks.buses").count("d") == 3

    moves = only("switched", open_record(tmp_path / "out/try-1").events())
    assert [move.by for move in moves] == ["operator Ana"] * 3 + ["operator Ben"] * 2


@pytest.mark.slow
def test_an_injection_advice_a_rewind_and_a_bus_named_script(drill, visit, start, tmp_path):
    name = "<script>document.title='x'</script>"
    write_network(grid("S1-a; a-b; b-c; S2-d; c-d open"), tmp_path / "grid")
    for table in (tmp_path / "grid").iterdir():
        table.write_text(
            table.read_text().replace("\nc,", f"\n{name},").replace(",c,", f",{name},")
        )
    (tmp_path / "quiet.toml").write_text('network = "grid"\nbriefing = "<b>Mind</b>"')
    operator, instructor = drill(tmp_path / "quiet.toml")
    expect(operator.locator("#briefing")).to_contain_text("<b>Mind</b>")
    expect(operator.locator("#scada")).to_contain_text(name[:24])
    press(instructor, "Begin")
    expect(instructor.locator("#clock")).not_to_have_text("17:00:00")

    click_on(instructor, "a-b", "#target")
    press(instructor, "Fault")
    expect(operator.locator("#advice")).to_contain_text(f"Picks up buses b, {name}")
    press(operator, "Approve")
    expect(operator.locator("#out")).to_have_text("0")

    instructor.fill("#back", "0.01")
    press(instructor, "Rewind")
    expect(operator.locator("#status")).to_contain_text("Paused, try 2")
    expect(operator.locator("#alarms")).to_contain_text("S1-a has tripped")
    instructor.locator("#story tr", has_text="Injects a fault").get_by_role("button").click()
    expect(operator.locator("#status")).to_contain_text("Paused, try 3")
    expect(operator.locator("#alarms tr")).to_have_count(0)

    replay = visit(
        json.loads(start("replay", tmp_path / "out/try-1", "--json").stdout.readline())["replay"]
    )
    expect(replay.locator("#timeline")).to_contain_text(name)
    assert {page.title() for page in (operator, replay)} == {"Operator: quiet", "Debrief: quiet"}
    assert (
        relume("replay", tmp_path / "out/try-1", "--out", tmp_path / "quiet.toml").returncode == 2
    )
