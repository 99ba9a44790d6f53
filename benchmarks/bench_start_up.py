"""The first commands after a fresh install of the last commit, against later ones."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from harness.common import best_seconds, print_table

ROOT = Path(__file__).resolve().parent.parent
FIRST_USES = {
    "`restore`": ["restore", "pereira40", "--fault", "F3-25"],
    "`restore` with `ga`": ["restore", "pereira40", "--fault", "F3-25", "--strategy", "ga"],
    "`restore` on three phases": ["restore", ROOT / "tests/data/pereira_3ph", "--all"],
    "`reconfigure`": ["reconfigure", "baran33"],
    "`run` over MQTT": ["run", "demo", "--broker", "embedded"],
}
LIGHT_USES = [
    "--help",
    "restore --help",
    "--version",
    "restore baran33 --falt 16",
    "restore baran33",
]
TIME_FLOWS = """
import sys, timeit
import numpy as np
from relume.grid import load_network, power_flows

network = load_network(sys.argv[1])
closed = np.tile(network.circuit.normally_closed, (200, 1))
print(min(timeit.repeat(lambda: power_flows(network, closed), number=1, repeat=100)) / 200)
"""


class Install:
    """Relume in a new virtual environment, which sees no code that was compiled before."""

    def __init__(self, folder: Path) -> None:
        self._bin = folder / "bin"
        kept = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
        self._environment = kept | {"NUMBA_CACHE_DIR": str(folder / "compiled")}
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        self.call("pip", "install", f"git+{ROOT.as_uri()}")

    def call(self, program: str, *arguments: object, check: bool = True) -> bytes:
        command = [self._bin / program, *map(str, arguments)]
        done = subprocess.run(command, env=self._environment, capture_output=True, cwd=self._bin)
        if check and done.returncode:
            sys.exit(done.stderr.decode())
        return done.stdout


def first_and_later(install: Install, name: str) -> list[str]:
    work = partial(install.call, "relume", *FIRST_USES[name])
    began_s = time.perf_counter()
    work()
    first_s = time.perf_counter() - began_s
    (later_s,) = best_seconds(work, repeats=3)
    return [name, f"{first_s:.2f}", f"{later_s:.2f}", f"{first_s / later_s:.1f}"]


def beside_numpy(install: Install, line: str) -> list[str]:
    ours_s, numpy_s = best_seconds(
        partial(install.call, "relume", *line.split(), check=False),
        partial(install.call, "python", "-c", "import numpy"),
    )
    return [f"`relume {line}`", f"{ours_s:.3f}", f"{numpy_s:.3f}", f"{ours_s / numpy_s:.1f}"]


def shipped_and_tuned(install: Install, network: str | Path) -> list[str]:
    """The checkout's kernels are compiled for this processor."""
    arguments = ["-P", "-c", TIME_FLOWS, str(network)]
    shipped_s = float(install.call("python", *arguments))
    tuned_s = float(subprocess.check_output([sys.executable, *arguments]))
    figures = f"{1e6 * shipped_s:.1f}", f"{1e6 * tuned_s:.1f}", f"{shipped_s / tuned_s:.2f}"
    return [Path(network).name, *figures]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        began_s = time.perf_counter()
        install = Install(Path(scratch))
        print_table(
            f"Seconds, after an install that took {time.perf_counter() - began_s:.0f}",
            ["Command", "First", "Later", "Ratio"],
            (first_and_later(install, name) for name in FIRST_USES),
        )
        print_table(
            "Seconds for help and for mistakes",
            ["Command", "Relume", "`import numpy`", "Ratio"],
            (beside_numpy(install, line) for line in LIGHT_USES),
        )
        print_table(
            "Microseconds a power flow",
            ["Network", "As installed", "Tuned", "Ratio"],
            map(
                partial(shipped_and_tuned, install), ["bernal417", ROOT / "tests/data/pereira_3ph"]
            ),
        )
