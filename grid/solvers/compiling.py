"""How code is compiled: cached, without the GIL, and with NaN and infinity left as they are."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
# In code that makes no arrays, counting references to the arguments would outweigh the work.
_UNCOUNTED: dict[str, Any] = {"_nrt": False}


def kernel(function: F) -> F:
    """For what Python calls."""
    return cast(F, njit(cache=True, nogil=True, **_ARITHMETIC)(function))


def helper(function: F) -> F:
    """For what only kernels call, and which makes no arrays. It gets no slow-to-compile wrapper."""
    return register_jitable(**_ARITHMETIC, **_UNCOUNTED)(function)


def inlined(function: F) -> F:
    """A helper in an inner loop, where passing its tuples of arrays would outweigh the work."""
    return register_jitable(forceinline=True, **_ARITHMETIC, **_UNCOUNTED)(function)
