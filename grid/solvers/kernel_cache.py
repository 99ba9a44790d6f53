"""Keeping kernels' machine code between runs, in place of Numba's cache.

Numba's cannot be shipped in a wheel or read from a read-only folder, and knows only one processor.
Here each kernel has one file for each signature and processor, so that processes share no index.
"""

import logging
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite.binding import get_process_triple
from numba.core import config, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime.nrt import rtsys
from numba.misc.appdirs import AppDirs

from .fingerprints import fingerprint
from .processors import Processor, own_processor, usable_processors

SHIPPED = Path(__file__).parent / "precompiled"
"""Filled when a wheel is built. A checkout has no such folder."""

_SEAL_BYTES = sha256().digest_size
_log = logging.getLogger(__name__)


class KernelCache(NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        argument_types, _ = sigutils.normalize_signature(sig)
        for processor in usable_processors():
            for folder in [*_own_folders(), SHIPPED]:
                if code := self._read(folder, argument_types, processor):
                    # Not the context's whole `refresh`, which imports all that compiling needs.
                    rtsys.initialize(target_context)
                    return CompileResult._rebuild(target_context, *pickle.loads(code))
        _say_once(
            "Compiling solvers, which can take a minute. They are kept for next time; "
            "'relume compile' does all of them at once."
            if writable_folder()
            else "Compiling solvers, which can take a minute. To keep them for next time, set "
            "NUMBA_CACHE_DIR to a folder that you can write to."
        )
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Such code holds addresses that are good in this process only.
        if cres.library.has_dynamic_globals or (folder := writable_folder()) is None:
            return
        argument_types, _ = sigutils.normalize_signature(sig)
        code = serialize.dumps(cres._reduce())
        draft = folder / f"{uuid.uuid4().hex}.draft"
        try:
            draft.write_bytes(self._seal(argument_types, code) + code)
            draft.replace(folder / self._file_name(argument_types, own_processor()))
        except OSError as error:
            _say_once(f"{folder}: cannot keep the compiled solvers: {error.strerror}.")
        finally:
            with suppress(OSError):
                draft.unlink()

    def _read(self, folder: Path, argument_types: Any, processor: Processor) -> bytes | None:
        try:
            content = (folder / self._file_name(argument_types, processor)).read_bytes()
        except OSError:
            return None
        seal, code = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
        return code if seal == self._seal(argument_types, code) else None

    def _seal(self, argument_types: Any, code: bytes) -> bytes:
        """It does not fit once the source has changed or the file is damaged."""
        return sha256(fingerprint(self._function, argument_types) + code).digest()

    def _file_name(self, argument_types: Any, processor: Processor) -> str:
        function = self._function
        variant = function.__module__, list(map(str, argument_types)), processor, _toolchain()
        digest = sha256(repr(variant).encode()).hexdigest()[:16]
        return f"{function.__name__}.{processor.name}.{digest}.kernel"


def writable_folder() -> Path | None:
    """Where newly compiled code is kept, if anywhere."""
    for folder in _own_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _own_folders() -> list[Path]:
    if chosen := getattr(config, "CACHE_DIR", ""):
        return [Path(chosen)]
    return [SHIPPED.with_name("__pycache__"), Path(AppDirs("relume").user_cache_dir)]


def _toolchain() -> list[object]:
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    switches = [str(getattr(config, name)) for name in ("BOUNDSCHECK", "OPT", "USING_SVML")]
    return [python, numba.__version__, llvmlite.__version__, get_process_triple(), switches]


@cache
def _say_once(text: str) -> None:
    _log.warning(text)
