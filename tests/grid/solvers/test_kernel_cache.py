"""Stored machine code is used wherever it fits, and nowhere else."""

import os
import shutil
import subprocess
import sys
from importlib import import_module

import pytest
from numba import typeof

from relume.grid.solvers.fingerprints import fingerprint
from relume.grid.solvers.processors import Processor, families_of, own_processor

SOURCES = {
    "tables": """
from typing import NamedTuple
import numpy as np
GAIN, OFFSET, UNUSED = 2, 0, 7
WEIGHTS = np.concatenate([np.zeros(1000), [1.0], np.zeros(1000)])
class Pair(NamedTuple):
    low: int
    high: int
""",
    "helpers": """
from relume.grid.solvers.compiling import helper, inlined
from . import tables
from .tables import GAIN, WEIGHTS
@inlined
def shifted(x, by=0):
    return x + by + tables.OFFSET
@helper
def scaled(x):
    return shifted(x) * GAIN * WEIGHTS[1000]
""",
    "kernels": """
from relume.grid.solvers.compiling import kernel
from . import helpers
@kernel
def answer(pair):
    return sum([helpers.scaled(pair.high) for _ in range(1)])
""",
}
ASK = """
import sys
from pathlib import Path
from relume.grid.solvers import kernel_cache
from toy import kernels, tables
kernel_cache.SHIPPED = Path(sys.argv[1])
print(kernels.answer(tables.Pair(1, 21)))
"""


class Toy:
    """A package with one kernel, in a folder of its own."""

    def __init__(self, folder):
        self.folder, self.kept, self.shipped = folder, folder / "kept", folder / "shipped"
        (folder / "toy").mkdir(parents=True)
        for name, text in SOURCES.items():
            (folder / "toy" / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        assert old in SOURCES[name]
        (self.folder / "toy" / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def fingerprint(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(self.folder)
            try:
                pair = import_module("toy.tables").Pair(1, 21)
                return fingerprint(import_module("toy.kernels").answer, [typeof(pair)])
            finally:
                for name in ["toy", *(f"toy.{each}" for each in SOURCES)]:
                    sys.modules.pop(name, None)

    def ask(self, **variables):
        """The kernel's answer in a new process, and what that says on the terminal."""
        done = subprocess.run(
            [sys.executable, "-B", "-c", ASK, self.shipped],
            cwd=self.folder,
            env=os.environ | {"NUMBA_CACHE_DIR": str(self.kept)} | variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return float(done.stdout), done.stderr


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path / "here")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("kernels", "range(1)", "range(2)"),
        ("kernels", "pair.high", "pair.low"),
        ("helpers", "x + by", "x - by"),
        ("helpers", "by=0", "by=1"),
        ("helpers", "@inlined", "@helper"),
        ("tables", "= 2, 0, 7", "= 3, 0, 7"),
        ("tables", "= 2, 0, 7", "= 2, 1, 7"),
        ("tables", "[1.0]", "[2.0]"),
        ("tables", "low: int\n    high", "high: int\n    low"),
    ],
)
def test_whatever_goes_into_a_kernel_changes_its_fingerprint(toy, tmp_path, name, old, new):
    toy.edit(name, old, new)
    assert toy.fingerprint() != Toy(tmp_path / "there").fingerprint()


def test_its_place_and_what_it_does_not_use_leave_it_alone(toy, tmp_path):
    toy.edit("helpers", "@helper", "# A remark.\n@helper")
    toy.edit("tables", "= 2, 0, 7", "= 2, 0, 8")
    assert toy.fingerprint() == Toy(tmp_path / "there").fingerprint()


@pytest.mark.slow
def test_compiling_is_announced_and_repeated_only_for_stale_or_damaged_code(toy):
    answer, said = toy.ask()
    assert (answer, said.count("Compiling")) == (42, 1)
    assert toy.ask() == (42, "")
    toy.edit("tables", "= 2, 0, 7", "= 3, 0, 7")
    assert toy.ask() == (63, said)
    (file,) = toy.kept.iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert toy.ask() == (63, said)


@pytest.mark.slow
def test_shipped_code_serves_where_nothing_can_be_written_until_tuned_code_is_asked_for(
    toy, tmp_path
):
    builder = Toy(tmp_path / "there")
    builder.ask(**families_of(own_processor())[0].environment)
    shutil.copytree(builder.kept, toy.shipped)
    # Root may write to any folder, but not below a file.
    nowhere = {"NUMBA_CACHE_DIR": str(toy.folder / "toy" / "tables.py" / "kept")}
    assert toy.ask(**nowhere) == (42, "")
    answer, said = toy.ask(**nowhere, **own_processor().environment)
    assert answer == 42
    assert "set NUMBA_CACHE_DIR" in said


def test_a_processor_is_given_no_code_that_it_cannot_run():
    def names(features):
        return [each.name for each in families_of(Processor("some", features))]

    modern = "+avx,+avx2,+bmi,+bmi2,+cx16,+f16c,+fma,+lzcnt,+movbe,+popcnt,+sahf,+sse4.2,+xsave"
    assert names(modern) == ["x86-64-v3", "generic"]
    assert names(modern.replace("+fma", "-fma")) == names("+neon") == ["generic"]
