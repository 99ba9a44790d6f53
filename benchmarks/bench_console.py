"""A class on one server: its memory, and the time from a click on a switch until Chromium has
painted it moved, beside the same with one copy."""

import json
import random
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from harness.common import print_table
from relume.grid import load_network

CLASS, MOVES, SPEED = 30, 60, 5
SECONDS_BETWEEN_CLICKS = 2.5
# The switch takes no time of its own, which would hide the server's.
SCENARIO = """network = "{}"
duration = "1h"
[rules]
mode = "advisory"
[scada]
switch_time = "1ms"
think_time = "1ms"
[[faults]]
at = "10s"
branch = "{}"
"""
CLICK = """() => new Promise((resolve) => {
  const before = diagrams.scada.marks.branches, began = performance.now();
  document.querySelector("[data-do=operate]").click();
  (function look() {
    if (diagrams.scada.marks.branches === before) requestAnimationFrame(look);
    else setTimeout(() => resolve(performance.now() - began));
  })();
})"""


def at_the_desk(link: str, actions: list[dict[str, str]], seed: int) -> None:
    """It takes in all that its page is sent, and clicks through `actions` again and again."""
    chance = random.Random(seed)
    address = f"{link.replace('http', 'ws')}live"
    with suppress(ConnectionClosed), connect(address, proxy=None, max_size=None) as socket:
        while True:
            for action in actions:
                due_s = time.monotonic() + chance.uniform(0, 2 * SECONDS_BETWEEN_CLICKS)
                with suppress(TimeoutError):
                    while True:
                        socket.recv(max(due_s - time.monotonic(), 0))
                socket.send(json.dumps(action))


def switching(branch: str) -> list[dict[str, str]]:
    select = {"do": "select", "kind": "branch", "id": branch}
    moves = ({"do": "operate", "action": action, "id": branch} for action in ("open", "close"))
    return [each for move in moves for each in (select, move)]


def measured(page: Page, name: str, copies: int) -> tuple[float, float, float]:
    """The median and the 95th percentile in milliseconds, and the server's megabytes at the end."""
    circuit = load_network(name).circuit
    switches = circuit.name_branches(circuit.remote & circuit.normally_closed & ~circuit.breaker)
    faulted, own, *others = random.Random(1).sample(switches, CLASS + 1)
    with tempfile.TemporaryDirectory() as folder:
        (scenario := Path(folder, "drill.toml")).write_text(SCENARIO.format(name, faulted))
        options = [
            "--class",
            str(copies),
            "--speed",
            str(SPEED),
            "--out",
            f"{folder}/out",
            "--json",
        ]
        command = [sys.executable, "-P", "-m", "relume.cli", "drill", str(scenario), *options]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                links = json.loads(server.stdout.readline())
                first, *rest = links["trainees"].values()
                desks = [(links["instructor"], [{"do": "resume"}])]
                desks += zip(rest, map(switching, others), strict=False)
                for seed, desk in enumerate(desks):
                    threading.Thread(target=at_the_desk, args=[*desk, seed], daemon=True).start()
                delays_ms = clicks_ms(page, first, own)
                megabytes = psutil.Process(server.pid).memory_info().rss / 1e6
            finally:
                server.kill()
    return np.median(delays_ms), np.percentile(delays_ms, 95), megabytes


def clicks_ms(page: Page, link: str, branch: str) -> list[float]:
    page.goto(link)
    page.wait_for_selector("#alarms tr")
    page.fill("#search", f"branch {branch}")
    page.press("#search", "Enter")
    chance, delays_ms = random.Random(0), []
    for _ in range(MOVES):
        time.sleep(chance.uniform(0.3, 0.9))
        page.wait_for_selector("[data-do=operate]")
        delays_ms.append(page.evaluate(CLICK))
    return delays_ms


def row(page: Page, name: str) -> list[object]:
    alone, in_class = (measured(page, name, copies) for copies in (1, CLASS))
    pairs = [f"{one:,.0f}; {many:,.0f}" for one, many in zip(alone, in_class, strict=True)]
    ratios = [f"{many / one:.1f}" for one, many in zip(alone, in_class, strict=True)]
    return [name, pairs[0], ratios[0], pairs[1], ratios[1], pairs[2]]


if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        print_table(
            f"With 1 copy; with {CLASS}",
            ["Network", "Median, ms", "Ratio", "95th percentile, ms", "Ratio", "Memory, MB"],
            (row(page, name) for name in ("pereira305", "bernal417")),
        )
