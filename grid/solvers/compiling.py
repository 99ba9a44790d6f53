"""How code is compiled: cached, without the GIL, and with NaN and infinity left as they are."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.extending import register_jitable

from .kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
# In code that makes no arrays, counting references to the arguments would outweigh the work.
_UNCOUNTED: dict[str, Any] = {"_nrt": False}


def kernel(function: F) -> F:
    """For what Python calls. `cli/precompiling.py` must reach it, or users wait for it."""
    dispatcher = _decorated(function, njit, nogil=True)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def helper(function: F) -> F:
    """For what only kernels call, and which makes no arrays. It gets no slow-to-compile wrapper."""
    return _decorated(function, register_jitable, **_UNCOUNTED)


def inlined(function: F) -> F:
    """A helper in an inner loop, where passing its tuples of arrays would outweigh the work."""
    return _decorated(function, register_jitable, forceinline=True, **_UNCOUNTED)


def _decorated(function: Callable[..., Any], decorator: Callable[..., Any], **options: Any) -> Any:
    # A function's attributes are part of its fingerprint.
    vars(function)["numba_options"] = options = options | _ARITHMETIC
    return decorator(**options)(function)
