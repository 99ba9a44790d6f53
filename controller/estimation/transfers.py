"""What the readings before and after a switching tell of the loads that it moved.

If a zone of known size gains loads, a surprise in its reading is mostly theirs. And if one part of
a cohort proves lighter than was thought, the rest of it must be heavier.
"""

import numpy as np

from ...grid.arrays import Reals
from .bands import FuzzyLoads
from .zones import Zones

_MOST_FACTOR, _MOST_FACTOR_UNSEEN = 2.0, 1.25


def apportioned(before: FuzzyLoads, fitted: Reals, zones: Zones) -> Reals:
    """By bus: a factor on `before` that gives each zone the same total as the factor `fitted`."""
    assert before.shared is not None
    assert before.cohort is not None
    # A piece is what a cohort and a zone have in common.
    keys = before.cohort * (zones.of_bus.max() + 1) + zones.of_bus
    _, member, piece = np.unique(keys, return_index=True, return_inverse=True)
    zone, cohort, metered = zones.of_bus[member], before.cohort[member], zones.metered[member]
    by_bus_kva = abs(before.centre_kva)
    size_kva = np.maximum(np.bincount(piece, by_bus_kva), 1e-9)
    plain_kva2 = np.bincount(piece, before.own_kva2).astype(float)
    own_kva2 = before.left_by_the_meter(plain_kva2, cohort)
    doubt_kva2 = own_kva2 + np.bincount(piece, by_bus_kva * before.shared) ** 2 + 1e-12

    surprise_kva = np.bincount(zones.of_bus, by_bus_kva * (fitted - 1))[zone]
    change_kva = metered * surprise_kva * doubt_kva2 / np.bincount(zone, doubt_kva2)[zone]
    factor = 1 + change_kva / size_kva
    # A surprise that the moved loads cannot explain has another cause, and stays with all.
    absurd = (factor > _MOST_FACTOR) | (factor < 1 / _MOST_FACTOR)
    unexplained = np.bincount(zone, absurd)[zone] > 0

    mates = np.unique(cohort, return_inverse=True)[1]
    own_change_kva = ~unexplained * change_kva * own_kva2 / doubt_kva2
    offset = -np.bincount(mates, own_change_kva)[mates] / size_kva * (cohort >= 0)
    unseen = np.clip(1 + offset, 1 / _MOST_FACTOR_UNSEEN, _MOST_FACTOR_UNSEEN)
    return np.where(unexplained[piece], fitted, np.where(metered, factor, unseen)[piece])
