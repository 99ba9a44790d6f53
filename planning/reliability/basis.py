"""What a reliability study assumes, and the sentences that say so."""

from typing import Self

import numpy as np
from pydantic import Field

from ...grid.geography import geography_of
from ...grid.model import Model
from ...grid.network import Network
from ...grid.topology import normally_live
from ...grid.words import listed
from ...scada.durations import HOUR_S, MINUTE_S, format_duration
from ...scada.protocol.rules import Rules
from ...sim.scenario.loading import Scenario
from ...sim.scenario.rates import failure_rates
from ...sim.scenario.troubles import Failures, Reclosers

_USUAL = Failures.model_validate({"per_km_year": 0.1, "repair": "4h"})


class Basis(Model):
    """What a reliability study takes for granted, where the network does not say.

    Give its fields as keywords; a wrong one raises `pydantic.ValidationError`.
    """

    failures: Failures = _USUAL
    """A scenario's `[failures]`. By default 0.1 faults per km and year, of 4 h each."""
    rules: Rules = Rules()
    """The limits that restoration must keep."""
    reclosers: Reclosers = Reclosers()
    """The shots of the reclosers that give none of their own."""
    manual_switching_s: float = Field(default=HOUR_S, ge=0, le=1e7)
    """The seconds from a fault until crews have restored what manual switches can."""
    remote_switching_s: float = Field(default=MINUTE_S, ge=0, le=1e7)
    """Likewise by remote switches. Up to 300 s, the interruption is momentary."""
    load_scale: float = Field(default=1.0, gt=0, le=100)
    """The load that restoration must carry, over the rated load."""
    load_factor: float = Field(default=1.0, gt=0, le=1)
    """The mean load, over that load. It sets the energy not supplied."""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """The failures, rules, reclosers and load scale of a `scenario`, and else the defaults."""
        script = scenario.script
        failures = script.failures or _USUAL
        return cls(
            failures=failures.model_copy(update={"at_s": 0.0, "lasts_s": None}),
            rules=script.rules,
            reclosers=script.reclosers,
            load_scale=script.loads.scale,
        )

    def with_temporary(self, per_permanent: float) -> Self:
        """A copy with `per_permanent` temporary faults for each of its permanent ones."""
        failures, all_faults = self.failures, 1 + per_permanent
        scale = failures.scale * (1 - failures.temporary) * all_faults
        changes = {"scale": scale, "temporary": per_permanent / all_faults}
        return self.model_copy(update={"failures": failures.model_copy(update=changes)})


def assumed_of_faults(network: Network, failures: Failures) -> list[str]:
    """What was filled in for rates, repairs and customers."""
    circuit, rows = network.circuit, network.branches
    fails = failure_rates(network, failures).per_year > 0
    unrated = circuit.normally_closed & [each.failures_per_year is None for each in rows]
    said, per_km = [], failures.per_km_year
    if names := circuit.name_branches(unrated & fails):
        rate = f"{per_km:g} faults per km" if per_km else f"{failures.per_branch_year:g} faults"
        said.append(
            f"With no failure rate of its own, a branch has {rate} a year: {listed(names)}."
        )
    if per_km and any(rows[each].length_km is None for each in np.flatnonzero(unrated & fails)):
        said += geography_of(network).assumed
    if names := circuit.name_branches(unrated & ~fails):
        said.append(f"With no rate or length to go by, these never fail: {listed(names)}.")
    if names := circuit.name_branches(fails & [each.repair_h is None for each in rows]):
        hours = format_duration(failures.repair_s)
        said.append(f"With no repair time of its own, a branch takes {hours}: {listed(names)}.")
    if share := failures.temporary:
        said.append(
            f"All rates are multiplied by {failures.scale:g}, and {share:.0%} of the faults are "
            "temporary. One that no recloser clears lasts as long as a permanent one."
        )
    else:
        scaled = f"All rates are multiplied by {failures.scale:g}. " * (failures.scale != 1)
        said.append(f"{scaled}No fault is temporary, so MAIFI counts only quick restoration.")
    uncounted = (circuit.customers > 0) & [bus.customers is None for bus in network.buses]
    if names := circuit.name_buses(uncounted):
        said.append(f"With no count of customers, a bus has one for each 3 kW: {listed(names)}.")
    if names := circuit.name_buses((circuit.customers > 0) & ~normally_live(circuit)):
        said.append(f"These have no supply in the normal state, and are left out: {listed(names)}.")
    return said


def assumed_of_load(basis: Basis) -> str:
    carried, mean = 100 * basis.load_scale, 100 * basis.load_scale * basis.load_factor
    return f"Of the rated load, restoration must carry {carried:g} %, and energy counts {mean:g} %."
