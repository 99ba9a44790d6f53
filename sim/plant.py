"""The physical grid: its switches, faults, protection and power flow."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from ..grid.arrays import Mask, Phasors
from ..grid.circuit import Circuit
from ..grid.faults import Site
from ..grid.flow import Flow, solve
from ..grid.limits import Limits
from ..grid.topology import Tree
from ..scada.messages import Action
from . import protection
from .environment import Environment
from .events import Sample, SupplyLost, SupplyRestored, Switched, Tripped
from .indicators import Indicators


class Plant:
    """After any change, protection acts at once and the flow is solved again."""

    def __init__(
        self, env: Environment, circuit: Circuit, limits: Limits, demand_kva: Phasors
    ) -> None:
        self._env, self._limits = env, limits
        self.circuit = circuit
        self.demand_kva = demand_kva
        self.closed = circuit.normally_closed.copy()
        self.tripped: Mask = np.zeros(circuit.branch_count, bool)
        self.source_pu = circuit.source_pu.copy()
        self.faults: Counter[Site] = Counter()
        self.indicators = Indicators(circuit)
        self.watchers: list[Callable[[list[int]], None]] = []
        """Called after each change other than of load, with the branches whose state changed."""
        self._shut_down_by: dict[int, Site] = {}
        self.flow = self._solve()
        self._normally_live = self.flow.live
        self._sample()

    def set_demand(self, demand_kva: Phasors) -> None:
        self.demand_kva = demand_kva
        self.flow = self._solve()
        self._sample()

    def add_fault(self, site: Site) -> None:
        self.faults[site] += 1
        self._settle([])

    def remove_fault(self, site: Site) -> None:
        self.faults -= Counter([site])
        if site in self.faults:
            return
        for source, cause in list(self._shut_down_by.items()):
            if cause == site:
                del self._shut_down_by[source]
        self._settle(self.indicators.reset_by_crew(site))

    def operate(self, branch: int, action: Action, by: str | None) -> None:
        self.closed[branch], self.tripped[branch] = action == "close", False
        onto_fault = self.energised_fault(self.closed) is not None
        name = self.circuit.branch_ids[branch]
        t_s = self._env.t_s
        self._env.record(
            Switched(t_s=t_s, branch=name, action=action, by=by, onto_fault=onto_fault)
        )
        self._settle([branch])

    def tree(self, closed: Mask) -> Tree:
        """What the working sources would feed with the switches at `closed`."""
        return Tree(self.circuit, closed, self._working_sources())

    def energised_fault(self, closed: Mask) -> Site | None:
        live = self.tree(closed).reached
        in_contact = (site for site in self.faults if live[site.buses(self.circuit, closed)].any())
        return next(in_contact, None)

    def _working_sources(self) -> list[int]:
        return [bus for bus in self.circuit.sources.tolist() if bus not in self._shut_down_by]

    def _settle(self, changed: list[int]) -> None:
        while site := self.energised_fault(self.closed):
            changed += self._clear(site)
        was_live = self.flow.live
        working = np.isin(self.circuit.sources, self._working_sources())
        self.source_pu = self.circuit.source_pu * working
        self.flow = self._solve()
        changed += self.indicators.reset_by_supply(self.closed, self.flow.live)
        self._record_supply(was_live, self.flow.live)
        self._sample()
        for watcher in self.watchers:
            watcher(sorted(set(changed)))

    def _clear(self, site: Site) -> Iterable[int]:
        t_s = self._env.t_s
        clearing = protection.clear(self.circuit, self.closed, self._working_sources(), site)
        self._shut_down_by |= dict.fromkeys(clearing.sources, site)
        for breaker in clearing.breakers:
            self.closed[breaker], self.tripped[breaker] = False, True
            self._env.record(Tripped(t_s=t_s, branch=self.circuit.branch_ids[breaker]))
        return clearing.breakers + self.indicators.flash(clearing.indications, t_s, site)

    def _solve(self) -> Flow:
        return solve(self.circuit, self.closed, self.demand_kva, self.source_pu)

    def _record_supply(self, was_live: Mask, live: Mask) -> None:
        for event, buses in ((SupplyLost, was_live & ~live), (SupplyRestored, live & ~was_live)):
            if names := self.circuit.name_buses(buses & self._normally_live):
                self._env.record(event(t_s=self._env.t_s, buses=tuple(names)))

    def _sample(self) -> None:
        flow = self.flow
        demand_kw = np.maximum(self.demand_kva.real, 0) * self._normally_live
        self._env.record(
            Sample(
                t_s=self._env.t_s,
                demand_kw=round(float(demand_kw.sum()), 3),
                unserved_kw=round(float(demand_kw[~flow.live].sum()), 3),
                within_limits=self._limits.violation(flow) is None,
                losses_kw=round(flow.losses_kw, 3) if flow.converged else None,
                v_min_pu=round(flow.v_min_pu, 5) if flow.converged else None,
                max_loading=round(float(flow.loading.max()), 4) if flow.converged else None,
            )
        )
