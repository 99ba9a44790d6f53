"""Drills at one desk, played by clicking in Chromium."""

import pytest
from playwright.sync_api import expect

from drilling import click_on, links_of, press, search, sign_in
from relume.study import open_record
from support import grid, only, relume, write_network

pytestmark = pytest.mark.slow
COLOUR = "each => getComputedStyle(each).color"


@pytest.fixture
def drill(start, visit, tmp_path):
    def drill(scenario):
        links = links_of(
            start("drill", scenario, "--speed", 40, "--out", tmp_path / "out", "--json")
        )
        assert list(links) == ["operator", "instructor"]
        return visit(links["operator"]), visit(links["instructor"])

    return drill


def write(page, *steps):
    for word, branch in map(str.split, steps):
        search(page, branch)
        expect(page.locator("#selection h3")).to_have_text(branch)
        press(page, f"Order: {word}", answer="Pole work" * (word == "tag"))


def carry_out(page, steps):
    """By the keyboard, as the focus goes on to each next step."""
    press(page, "Do step 1")
    for number in range(2, steps + 1):
        expect(page.get_by_role("button", name=f"Do step {number}")).to_be_focused()
        page.keyboard.press("Enter")
    expect(page.locator("#order li.done")).to_have_count(steps)


def badges(page):
    return {each[0] for each in page.evaluate("diagrams.scada.marks.badges")}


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

    press(instructor, "20×")
    press(instructor, "Resume")
    carry_out(ana, 3)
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
        "Unsafe. Closing 27-28 fed the fault at bus 28. (operator Ben)"
    )
    expect(ana.locator("#findings")).to_contain_text("Instead: Leave 27-28 open")
    assert (ana.text_content("#verdict"), int(ana.inner_text("#score")) <= 50) == ("fail", True)
    with ana.expect_download() as saving:
        ana.click("#save")
    saving.value.save_as(tmp_path / "saved.html")
    saved = visit((tmp_path / "saved.html").as_uri())
    saved.fill("#scrubber", "30")
    assert saved.inner_text("#clock") == "17:00:30"
    assert "d" not in saved.evaluate("diagram.marks.buses")
    saved.fill("#scrubber", "61")
    assert saved.evaluate("diagram.marks.buses").count("d") == 3
    assert saved.locator("#chart b").all_inner_texts() == ["900"] * 3

    moves = only("switched", open_record(tmp_path / "out/try-1").events())
    assert [move.by for move in moves] == ["operator Ana"] * 3 + ["operator Ben"] * 2


def test_a_trainee_starts_and_stops_a_battery(drill):
    ana, instructor = drill("drill-5")
    sign_in(ana, "Ana")
    press(instructor, "20×")
    press(ana, "Begin")
    expect(ana.locator("#alarms")).to_contain_text("1 has tripped")
    click_on(ana, "25", kind="bus")
    expect(ana.locator("#selection")).to_contain_text("Standing by")
    write(ana, "open 22", "close 1", "open 24")
    click_on(ana, "25", kind="bus")
    press(ana, "Order: start")
    expect(ana.locator("#order li").last).to_contain_text("Supplies 140 customers at bus 25")
    carry_out(ana, 4)
    expect(ana.locator("#selection")).to_contain_text("Holding an island")
    expect(ana.locator("#out")).to_have_text("170")
    press(ana, "Stop")
    expect(ana.locator("#out")).to_have_text("310")


def test_a_planned_outage_under_permit(drill, visit):
    ana, instructor = drill("drill-4")
    ben = visit(ana.url)
    sign_in(ana, "Ana")
    sign_in(ben, "Ben")
    press(instructor, "20×")
    press(ana, "Begin")
    expect(ana.locator("#permits")).to_contain_text("It is live.")
    write(ana, "open 28-31", "close 30-31", "tag 28-31", "open 25-28", "tag 25-28", "tag 27-28")
    expect(ana.locator("#order li")).to_have_count(6)
    expect(ana.locator("#order li").first).to_contain_text("Cuts off 150 customers at bus 31")
    ana.locator("#order li").nth(1).get_by_role("button", name="Move up").click()
    expect(ana.locator("#order li").first).to_contain_text("It closes a loop")
    ana.locator("#order li").last.get_by_role("button", name="Study").click()
    expect(ana.locator("#study")).to_contain_text("after “tag 27-28”")
    dark = "diagrams.scada.marks.buses.split('d').length - 1"
    assert (ana.evaluate(dark), ben.evaluate(dark)) == (1, 0)
    press(ana, "Back to live")

    press(ana, "Approve sheet")
    expect(ana.locator("#refusal")).to_contain_text("A second person must approve it")
    press(ben, "Approve sheet")
    expect(ana.locator("#order")).to_contain_text("Approved by Ben")
    carry_out(ana, 6)
    search(ben, "28-25")
    expect(ben.locator("#selection")).to_contain_text("Tagged by Ana: Pole work")
    expect(ben.get_by_role("button", name="Remove tag")).to_have_count(0)
    press(ana, "Issue P1")
    expect(ana.locator("#permits")).to_contain_text("crew at work")
    press(ben, "Override tag", answer="I am in a hurry")
    expect(ben.locator("#refusal")).to_contain_text("stays until permit P1 is released")
    with ana.expect_popup() as printing:
        ana.get_by_role("link", name="Print").click()
    expect(printing.value.locator("body")).to_contain_text("Approved by Ben at 09:")
    expect(printing.value.locator("tr").last).to_contain_text("6tag 27-28Pole workAna done 09:")

    press(instructor, "300×")
    expect(ana.locator("#permits")).to_contain_text("handed back")
    press(instructor, "20×")
    press(ana, "Release P1")
    expect(ana.locator("#permits")).to_be_empty()
    press(ana, "Write the reverse")
    press(instructor, "Approve sheet")
    expect(ana.locator("#order")).to_contain_text("Approved by instructor")
    carry_out(ana, 6)
    expect(ana.locator("#out")).to_have_text("0")
    press(instructor, "Finish")
    ana.get_by_role("link", name="Debrief").click()
    expect(ana.locator("#result")).to_contain_text("100 of 100 for planned work")
    assert (ana.inner_text("#score"), ana.text_content("#verdict")) == ("100", "pass")


def test_a_crew_at_work_is_warned_of_and_cries_out(drill):
    trainee, instructor = drill("drill-3")
    press(instructor, "60×")
    press(trainee, "Begin")
    expect(trainee.locator("#calls")).to_contain_text("25")
    search(trainee, "bus 25")
    expect(trainee.locator("#selection h3")).to_have_text("Bus 25")
    press(trainee, "Send a patrol")
    expect(trainee.locator("#crews")).to_contain_text("A patrol is called to bus 25")
    assert {"call", "patrol"} <= badges(trainee)
    expect(trainee.locator("#alarms")).to_contain_text("A crew is at work on the fault at bus 25")
    # The fuse has blown by now, of which SCADA knows nothing.
    expect(instructor.locator("#status")).to_contain_text("1,167 SCADA shows 900")
    search(trainee, "25-F3")
    expect(trainee.locator("#preview")).to_contain_text("It would energise a crew at work")
    press(trainee, "Close")
    expect(trainee.locator("#alarms tr").first).to_have_class("waiting danger")
    expect(trainee.locator("#alarms")).to_contain_text("F3-25 has tripped again")
    rows = [trainee.locator(f"#alarms .{each}").first for each in ("danger", "trip", "notice")]
    assert len({row.evaluate(COLOUR) for row in rows}) == 3
    trainee.click("#trend summary")
    clock = trainee.inner_text("#trend time >> nth=1")
    expect(trainee.locator("#trend time").last).not_to_have_text(clock)
    expect(trainee.locator("#trend svg")).to_be_visible()


def test_a_step_that_fails_stays_on_the_sheet(drill):
    trainee, instructor = drill("drill-4")
    click_on(instructor, "24-27", "#target")
    press(instructor, "Stick")
    press(trainee, "Begin")
    write(trainee, "open 24-27", "close 26-27")
    press(trainee, "Do step 1")
    expect(trainee.locator("#order li.failed")).to_contain_text("failed: it does not move")
    expect(trainee.locator("#alarms .warning")).to_contain_text("Failed to open 24-27")
    assert trainee.locator("[data-do=next_step]").all_inner_texts() == ["Repeat step 1"]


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
    press(operator, "Show hint")
    expect(operator.locator("#advice")).to_contain_text(f"Picks up buses b, {name}")
    press(operator, "Approve")
    expect(operator.locator("#out")).to_have_text("0")
    with instructor.expect_download() as saving:
        instructor.get_by_role("link", name="Save as scenario").click()
    saving.value.save_as(tmp_path / "again.toml")
    assert "Fault on branch a-b" in relume("run", tmp_path / "again.toml").stdout

    instructor.fill("#back", "0.01")
    press(instructor, "Rewind")
    expect(operator.locator("#status")).to_contain_text("Paused, try 2")
    expect(operator.locator("#alarms")).to_contain_text("S1-a has tripped")
    instructor.locator("#story tr", has_text="Injects a fault").get_by_role("button").click()
    expect(operator.locator("#status")).to_contain_text("Paused, try 3")
    expect(operator.locator("#alarms tr")).to_have_count(0)
    with instructor.expect_popup() as first_try:
        instructor.get_by_role("link", name="Try 1").click()
    expect(first_try.value.locator("#hints")).to_contain_text("1 used")

    replay = visit(links_of(start("replay", tmp_path / "out/try-1", "--json"))["replay"])
    expect(replay.locator("#timeline")).to_contain_text(name)
    assert {page.title() for page in (operator, replay)} == {"Operator: quiet", "Debrief: quiet"}
    assert (
        relume("replay", tmp_path / "out/try-1", "--out", tmp_path / "quiet.toml").returncode == 2
    )
