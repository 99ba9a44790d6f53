"""Playing drills: by their actions, and by clicking in a browser."""

import json
import urllib.error
import urllib.request

from playwright.sync_api import expect
from pydantic import TypeAdapter

from relume.console import views
from relume.console.actions import Directing, Played
from relume.console.control_room.view import Focus
from relume.console.drill import Drill
from relume.controller import Default
from relume.grid.faults import Site
from support import grid, scenario

expect.set_options(timeout=30_000)
_ACTION = TypeAdapter(Played | Directing)


def drill_of(setting, **options):
    return Drill(setting, Default(), speed=1, **options)


def copy_on(branches, *faults, **settings):
    return drill_of(scenario(grid(branches), *faults, **settings)).copies[0]


def action(do, **keys):
    return _ACTION.validate_python({"do": do} | keys)


def wait(copy, seconds):
    copy.paused = False
    copy.tick(seconds)


def do(copy, what, then_s=20, who="Ana", **keys):
    copy.act(who, action(what, **keys))
    wait(copy, then_s)


def operate(copy, *moves, then_s=20):
    for verb, branch in map(str.split, moves):
        do(copy, "operate", then_s, action=verb, id=branch)


def write(copy, *steps):
    for verb, branch in map(str.split, steps):
        do(copy, "add_step", 0, action=verb, id=branch)


def carry_out(copy):
    for step in copy.desk.sheets.open.remaining:
        do(copy, "next_step", id=step.id)


def finish(copy):
    do(copy, "finish", 0)
    return copy.assessment


def alarms(copy, priority=None):
    return [each.text for each in copy.desk.alarms.listed() if priority in (None, each.priority)]


def shown(copy, branch=None, studied=None):
    site = branch and Site("branch", copy.desk.birth.network.branch_index(branch))
    return views.operator_parts(copy, Focus(site, studied), "Ana", debrief_is_open=False)


def links_of(process):
    line = process.stdout.readline()
    assert line, process.stderr.read()
    return json.loads(line)


def get(url, **headers):
    """The status and the text."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(url, headers=headers)) as reply:
            return reply.status, reply.read().decode("utf-8-sig")
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


def press(page, name, answer=None):
    page.get_by_role("button", name=name, exact=True).first.click()
    if answer:
        page.fill("#answer", answer)
        page.press("#answer", "Enter")


def click_on(page, name, panel="#selection", kind="branch"):
    """With the mouse, where the diagram draws it."""
    page.wait_for_selector("#scada .symbol")
    site = "{kind, row: names[kind].indexOf(name)}"
    page.mouse.click(
        *page.evaluate(f"([kind, name]) => diagrams.scada.locate({site})", [kind, name])
    )
    expect(page.locator(f"{panel} h3")).to_contain_text(name)


def search(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


def sign_in(page, name):
    page.fill("#name", name)
    page.press("#name", "Enter")
