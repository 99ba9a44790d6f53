"""Telling whether a kernel's stored machine code is still that of its source.

Numba looks only at the kernel's own file. But the code also holds every helper that the kernel
calls, every constant that they read, and the layout of every tuple that it is handed.
"""

from collections.abc import Callable, Iterable, Iterator
from enum import EnumMeta
from hashlib import sha256
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(kernel: Callable[..., Any], argument_types: Iterable[Any]) -> bytes:
    """The same wherever the source lies, and whatever its dates and `#` comments are."""
    facts = [_layout(each) for each in argument_types]
    for function in functions_reached(kernel):
        inputs = [function.__code__, function.__defaults__, vars(function), *_read_by(function)]
        facts += map(_described, [function, *inputs])
    return sha256(repr(facts).encode()).digest()


def functions_reached(kernel: Callable[..., Any]) -> list[FunctionType]:
    """The kernel's Python function, and those of its package that are compiled into it."""
    found = [_unwrapped(kernel)]
    for function in found:
        for value in _read_by(function):
            if isinstance(value, FunctionType) and value not in found:
                found += [value] * _are_akin(value.__module__, function.__module__)
    return found


def _read_by(function: FunctionType) -> Iterator[object]:
    """Its closure and globals, and what it may take from a module, as in `sweep.SOLVED`."""
    yield from (_unwrapped(cell.cell_contents) for cell in function.__closure__ or ())
    names, scopes = list(_names_in(function.__code__)), [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            yield _unwrapped(value)
            if isinstance(value, ModuleType) and _are_akin(value.__name__, function.__module__):
                scopes += [vars(value)] * all(vars(value) is not each for each in scopes)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _unwrapped(value: Any) -> Any:
    return getattr(value, "py_func", value)


def _are_akin(module: str, other: str) -> bool:
    return module.partition(".")[0] == other.partition(".")[0]


def _described(value: Any) -> object:
    """In plain terms, without the addresses, paths and abridging of a `repr`."""
    match value:
        case CodeType():
            return value.co_code, value.co_names, value.co_varnames, _described(value.co_consts)
        case EnumMeta():
            return list(value.__members__.items())
        case FunctionType() | type():
            layout = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {})
            return value.__module__, value.__qualname__, _described(layout)
        case ModuleType():
            return value.__name__
        case np.ndarray():
            return value.dtype, value.shape, value.tobytes()
        case tuple():
            return getattr(value, "_fields", ()), list(map(_described, value))
        case dict():
            return _described(tuple(value.items()))
        case set() | frozenset():
            return sorted(map(repr, value))
    return value


def _layout(numba_type: Any) -> object:
    """A named tuple's type does not show its fields' names."""
    members = [_layout(each) for each in getattr(numba_type, "types", ())]
    return str(numba_type), _described(getattr(numba_type, "instance_class", None)), members
