"""The rehearsal compiles all that users need. Run as a script, this lists what it leaves out."""

import json
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher
from typer.testing import CliRunner

from relume.cli.app import app
from relume.cli.precompiling import rehearse
from relume.grid.solvers.fingerprints import functions_reached

TESTS = Path(__file__).parent.parent
NETWORKS = ["pereira40", TESTS / "data" / "pereira_3ph", TESTS / "data" / "feeder.dss"]
WORK = [
    *(["flow", each] for each in NETWORKS),
    *(["restore", each, "--all"] for each in NETWORKS),
    *(["reconfigure", each, "--day"] for each in NETWORKS[:2]),
    ["flow", "baran33", "--close", "33"],
    ["restore", "baran33", "--fault", "16", "--strategy", "ga:objective=published:generations=3"],
    ["expand", "belin6", "--ties", "1"],
    ["meters", "demo", "--runs", "1"],
    *(["run", each] for each in ("demo", "recloser", "cold-load")),
]


def all_kernels():
    for top in (each.parent.name for each in TESTS.parent.glob("*/__init__.py")):
        package = import_module(f"relume.{top}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                values = vars(import_module(module.name)).values()
                yield from (each for each in values if isinstance(each, Dispatcher))


def left_out():
    kernels = {f"{each.__module__}.{each.__name__}": each for each in all_kernels()}
    for on_three_phases in (False, True):
        rehearse(on_three_phases)
    rehearsed = {name: set(each.signatures) for name, each in kernels.items()}
    reached = {f for each in kernels.values() if each.signatures for f in functions_reached(each)}
    for command in WORK:
        assert CliRunner().invoke(app, list(map(str, command))).exit_code == 0, command
    return {
        "found": len(kernels),
        "kernels": [name for name, each in kernels.items() if each.py_func not in reached],
        "signatures": [
            name for name, each in kernels.items() if {*each.signatures} - rehearsed[name]
        ],
    }


@pytest.mark.slow
def test_the_rehearsal_reaches_every_kernel_with_the_types_of_real_work():
    # In a new process, where no other test has called a kernel.
    done = subprocess.run([sys.executable, "-P", __file__], stdout=subprocess.PIPE, check=True)
    report = json.loads(done.stdout)
    assert report.pop("found")
    assert report == {"kernels": [], "signatures": []}


def test_compile_refuses_when_it_could_keep_nothing(start, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file" / "kernels"))
    process = start("compile")
    assert process.communicate()[1].startswith("error: there is nowhere to keep the solvers.")
    assert process.returncode == 2


if __name__ == "__main__":
    print(json.dumps(left_out()))
