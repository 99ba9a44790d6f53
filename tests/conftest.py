import gc
import os
import signal
import socket
import subprocess

import pytest
from hypothesis import settings

from support import RELUME, free_port, system_program, wait_until

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
# Both shorten the many starts: of this process, and of the commands that it runs.
gc.set_threshold(50_000)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


class Mosquitto:
    def __init__(self, command, port):
        self._command, self.port, self.url = command, port, f"mqtt://127.0.0.1:{port}"
        self.start()

    def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        wait_until(self._listening)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def run_mosquitto(tmp_path, monkeypatch):
    """Starts a broker from lines of configuration, or from a maker of a command for a port."""
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    system_program("mosquitto")
    brokers = []

    def run_mosquitto(lines="allow_anonymous true", command=None):
        port = free_port()
        config = tmp_path / f"{port}.conf"
        # Root would turn into the user mosquitto, who cannot read the test's folder.
        config.write_text(f"user root\nset_tcp_nodelay true\nlistener {port} 127.0.0.1\n{lines}\n")
        brokers.append(Mosquitto(command(port) if command else ["mosquitto", "-c", config], port))
        return brokers[-1]

    yield run_mosquitto
    for broker in brokers:
        broker.kill()


@pytest.fixture
def mosquitto(run_mosquitto):
    return run_mosquitto()


@pytest.fixture(scope="session")
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=system_program("chromium"))


@pytest.fixture
def visit(chromium):
    """Opens a link in a browser of its own. A script's error, or a request elsewhere, fails."""
    contexts, troubles = [], []

    def visit(link):
        contexts.append(chromium.new_context(viewport={"width": 1366, "height": 768}))
        page, home = contexts[-1].new_page(), (link.rpartition("/")[0], "data:", "blob:")
        page.on("pageerror", troubles.append)
        page.on("request", lambda each: each.url.startswith(home) or troubles.append(each.url))
        page.goto(link)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert troubles == []


@pytest.fixture
def start():
    """Starts `relume` commands in the background, and ends them after the test."""
    processes = []

    def start(*arguments, program=RELUME, **options):
        options |= dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        # A shell's background job ignores Ctrl-C, and its children would inherit that.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        processes.append(subprocess.Popen([*program, *map(str, arguments)], text=True, **options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()
