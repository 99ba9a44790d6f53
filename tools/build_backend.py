"""Setuptools' build backend, with the kernels' machine code added to each wheel.

The wheel still installs anywhere. Where its code does not fit, Relume compiles on first use.
An editable install is left to `relume compile`, as its source is there to be changed.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import (
    build_editable,
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

_SHIPPED = "relume/grid/solvers/precompiled"
_PRECOMPILE = (
    "from relume.cli.precompiling import precompile_portably\n"
    "raise SystemExit(not precompile_portably())"
)


def get_requires_for_build_wheel(config_settings: dict[str, Any] | None = None) -> list[str]:
    """Compiling runs Relume, so it needs what Relume needs."""
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    own = build_meta.get_requires_for_build_wheel(config_settings)
    return [*own, "wheel", *project["dependencies"]]


def build_wheel(
    wheel_directory: str,
    config_settings: dict[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    name = build_meta.build_wheel(wheel_directory, config_settings, metadata_directory)
    try:
        _add_kernels(Path(wheel_directory, name))
    except subprocess.CalledProcessError:
        print("warning: this wheel has no compiled kernels. Run: relume compile", file=sys.stderr)
    return name


def _add_kernels(wheel: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _python("-m", "wheel", "unpack", "--dest", scratch, wheel)
        (unpacked,) = Path(scratch).iterdir()
        kernels = os.environ.get("RELUME_BUILD_CACHE") or str(Path(scratch, "kernels"))
        # Pip isolates a build by way of PYTHONPATH.
        path = os.pathsep.join(filter(None, [str(unpacked), os.environ.get("PYTHONPATH")]))
        print("Compiling kernels. This takes a minute or two.", file=sys.stderr, flush=True)
        _python("-c", _PRECOMPILE, PYTHONPATH=path, NUMBA_CACHE_DIR=kernels)
        (unpacked / _SHIPPED).mkdir()
        for file in Path(kernels).glob("*.kernel"):
            shutil.copy(file, unpacked / _SHIPPED)
        _python("-m", "wheel", "pack", "--dest-dir", wheel.parent, unpacked)


def _python(*arguments: str | Path, **variables: str) -> None:
    environment = os.environ | variables | {"PYTHONDONTWRITEBYTECODE": "1"}
    subprocess.run([sys.executable, "-P", *arguments], env=environment, check=True)
