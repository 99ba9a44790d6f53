"""What is worked out once for each network."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from ..circuit import Circuit
from ..network import Network

T = TypeVar("T")


def per_network(make: Callable[[Network], T]) -> Callable[[Network], T]:
    """By its circuit, as a network is slow to hash. The result must refer to neither."""
    made: WeakKeyDictionary[Circuit, T] = WeakKeyDictionary()

    @wraps(make)
    def remembered(network: Network) -> T:
        if network.circuit not in made:
            made[network.circuit] = make(network)
        return made[network.circuit]

    return remembered
