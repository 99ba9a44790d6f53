"""From a switch event in the simulator to the next painted frame in Chromium, and the same for a
bare push of one word to the same page."""

import shutil
import threading
import time

import numpy as np
from playwright.sync_api import Page, sync_playwright

from harness.common import print_table, synthetic_network
from relume.console import server
from relume.console.actions import Speed, Switch
from relume.console.drill import Drill
from relume.grid import Network, load_network
from relume.sim import make_scenario

MOVES = 20
# Each resolves with the wall clock, once the browser has painted what it was waiting for.
PAINTED = """(what) => {
  const read = () => (what === "marks" ? diagrams.scada.marks.branches : byId("status").innerHTML);
  const before = read();
  window.painted = new Promise(function look(resolve) {
    if (read() === before) requestAnimationFrame(() => look(resolve));
    else setTimeout(() => resolve(Date.now() / 1000));
  });
}"""
ZOOM = """async () => { const began = performance.now(); diagrams.scada.fit();
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return (performance.now() - began) / 1000; }"""


def delays_s(page: Page, drill: Drill, branch: str) -> tuple[float, float, float]:
    switch_s, word_s, zoom_s = [], [], []
    for number in range(MOVES):
        drill.act("A", Switch(do="operate", action=("open", "close")[number % 2], id=branch))
        with drill.lock:
            drill.attempt.advance(drill.attempt.t_s + 10.9)
        time.sleep(0.5)
        page.evaluate(PAINTED, "marks")
        began_s = time.time()
        with drill.lock:
            drill.attempt.advance(drill.attempt.t_s + 0.2)
        switch_s.append(page.evaluate("painted") - began_s)
        page.evaluate(PAINTED, "word")
        began_s = time.time()
        drill.act("A", Speed(do="speed", speed=2 + number))
        word_s.append(page.evaluate("painted") - began_s)
        zoom_s.append(page.evaluate(ZOOM))
    return np.median(switch_s), np.median(word_s), np.median(zoom_s)


def row(page: Page, network: Network, branch: str) -> list[object]:
    drill = Drill(make_scenario(network), None, speed=1)
    drill.paused = False
    with server.listen("127.0.0.1", 0) as listener:
        web = server.web_server(server.drill_routes(drill, {"t": "operator"}))
        (thread := threading.Thread(target=web.run, args=[[listener]])).start()
        page.goto(f"http://127.0.0.1:{listener.getsockname()[1]}/t/")
        page.wait_for_selector("#out")
        switch_s, word_s, zoom_s = delays_s(page, drill, branch)
        web.should_exit = True
        thread.join()
    times = (f"{1e3 * each:.0f}" for each in (switch_s, word_s, zoom_s))
    return [f"{len(network.buses):,}", *times, f"{switch_s / word_s:.1f}"]


if __name__ == "__main__":
    cases = [
        (load_network("pereira40"), "28-31"),
        (load_network("pereira305"), "81-82"),
        (synthetic_network(2000), "3.4-3.5"),
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        print_table(
            "Median milliseconds",
            ["Buses", "Switch to screen", "A word to screen", "Redraw after a zoom", "Ratio"],
            (row(page, *case) for case in cases),
        )
