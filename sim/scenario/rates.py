"""How often each branch fails and how long its repair takes, for runs and for analysis alike."""

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Reals
from ...grid.geography import geography_of
from ...grid.network import Network
from ...scada.durations import HOUR_S
from .troubles import Failures


class Rates(NamedTuple):
    """By branch."""

    per_year: Reals
    """Its faults, the temporary ones among them. A branch that is normally open has none."""
    repair_s: Reals
    """The mean."""


def failure_rates(network: Network, failures: Failures) -> Rates:
    own_per_year = np.array([each.failures_per_year for each in network.branches], float)
    own_repair_h = np.array([each.repair_h for each in network.branches], float)
    usual_per_year = failures.per_branch_year
    if failures.per_km_year is not None:
        usual_per_year = failures.per_km_year * geography_of(network).length_km
    per_year = np.where(np.isnan(own_per_year), usual_per_year, own_per_year)
    return Rates(
        per_year * failures.scale * network.circuit.normally_closed,
        np.where(np.isnan(own_repair_h), failures.repair_s, own_repair_h * HOUR_S),
    )
