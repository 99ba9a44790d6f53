"""Names for the arrays that are passed around, indexed by bus or by branch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Reals = NDArray[np.floating]
Phasors = NDArray[np.complexfloating]
Records = Any
"""A structured array or one of its rows, whose fields compiled code reads as attributes."""


def freeze(*owners: object) -> None:
    """Make the arrays that are attributes of `owners` read-only."""
    for owner in owners:
        for value in vars(owner).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
