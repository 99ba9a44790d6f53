"""What is worked out once for each network."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

from .network import Network

T = TypeVar("T")
Keys = TypeVarTuple("Keys")


class _Memory(dict[Hashable, Any]):
    """It stays behind when its circuit is copied, or sent to another process."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Memory, ()


def per_network(make: Callable[[Network, *Keys], T]) -> Callable[[Network, *Keys], T]:
    """And for each set of further arguments, which must be hashable.

    The results are kept on the network's circuit, so they may refer to it, and still go with it.
    """

    @wraps(make)
    def remembered(network: Network, *keys: *Keys) -> T:
        made = vars(network.circuit).setdefault("_memory", _Memory())
        if (key := (make, keys)) not in made:
            made[key] = make(network, *keys)
        return made[key]

    return remembered
