"""Real Mosquitto, Chromium, and each part in a process of its own."""

import signal

import pytest
from playwright.sync_api import expect

from drilling import click_on, get, links_of, press, sign_in
from relume.study import open_record
from support import only, relume, switching

pytestmark = pytest.mark.slow


def test_a_drill_with_a_real_relay(mosquitto, start, visit, tmp_path):
    relay = start("stand-in", "tasmota", "bench1", "--broker", mosquitto.url)
    assert "is online" in relay.stdout.readline()
    out = tmp_path / "out"
    server = start(
        "drill", "bench", "--broker", mosquitto.url, "--speed", 10, "--out", out, "--json"
    )
    links = links_of(server)
    trainee, instructor = visit(links["operator"]), visit(links["instructor"])
    expect(instructor.locator("#controls")).to_contain_text("Begin")
    expect(instructor.locator("#rewind, [data-do=rewind], [data-do=speed]")).to_have_count(0)
    press(trainee, "Begin")
    press(trainee, "Show hint")
    expect(trainee.locator("#advice")).to_contain_text("close 27-28")
    click_on(trainee, "27-28")
    press(trainee, "Close")
    assert "switched on" in relay.stdout.readline()
    expect(trainee.locator("#out")).to_have_text("0")
    click_on(instructor, "2-5", "#target")
    press(instructor, "Fault")
    expect(trainee.locator("#alarms")).to_contain_text("F1-2 has tripped")
    press(instructor, "Finish")
    assert "switched off" in relay.stdout.readline()
    trainee.get_by_role("link", name="Debrief").click()
    expect(trainee.locator("#timeline")).to_contain_text("27-28 is closed, by operator Trainee")
    assert int(trainee.inner_text("#score")) > 0

    server.send_signal(signal.SIGTERM)
    assert "Traceback" not in server.communicate(timeout=30)[1]
    assert "cannot be resumed" in relume("drill", out).stderr


def test_a_stopped_drill_leaves_its_relay_safe(mosquitto, start, visit, tmp_path):
    relay = start("stand-in", "tasmota", "bench1", "--broker", mosquitto.url)
    assert "is online" in relay.stdout.readline()
    server = start("drill", "bench", "--broker", mosquitto.url, "--out", tmp_path / "out", "--json")
    trainee = visit(links_of(server)["operator"])
    press(trainee, "Begin")
    click_on(trainee, "27-28")
    press(trainee, "Close")
    assert "switched on" in relay.stdout.readline()
    server.send_signal(signal.SIGHUP)
    assert "switched off" in relay.stdout.readline()
    server.wait(30)
    (ended,) = only("ended", open_record(tmp_path / "out/try-1").events())
    assert ended.reason == "interrupted"


def test_a_control_room_attaches_to_a_running_simulator(mosquitto, start, visit, tmp_path):
    wire = "--broker", mosquitto.url, "--channel", "lab"
    start("controller", *wire, "--mode", "off")
    simulator = start("sim", "drill-1", *wire, "--speed", 20, "--out", tmp_path / "run")
    while "Breaker F3-25 trips" not in simulator.stdout.readline():
        assert simulator.poll() is None
    links = links_of(start("drill", *wire, "--json"))
    assert (list(links), get(f"{links['operator']}debrief")[0]) == (["operator"], 404)
    page = visit(links["operator"])
    sign_in(page, "Ana")
    expect(page.locator("#alarms")).to_contain_text("F3-25 has tripped")
    for verb, branch, out in (("Open", "25-28", "900"), ("Close", "F3-25", "400")):
        click_on(page, branch)
        press(page, verb)
        expect(page.locator("#selection h2")).not_to_have_text(f"If you {verb.lower()} it")
        expect(page.locator("#out")).to_have_text(out)

    mosquitto.kill()
    expect(page.locator("#status")).to_contain_text("No contact")
    press(page, "Open")
    expect(page.locator("#refusal")).to_have_text("There is no contact with the field.")
    mosquitto.start()
    expect(page.locator("#status")).to_contain_text("20×")
    simulator.send_signal(signal.SIGINT)
    expect(page.locator("#status")).to_contain_text("Over")
    events = list(open_record(tmp_path / "run").events())
    assert switching(events) == ["open 25-28", "close F3-25"]
    assert {move.by for move in only("switched", events)} == {"operator Ana"}
