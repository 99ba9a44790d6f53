"""The physical grid: its switches, faults and power flow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import simpy

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.faults import Site
from ...grid.flow.limits import Limits
from ...grid.flow.series import FlowSeries
from ...grid.flow.solving import Flow
from ...grid.protection.short_circuit import Short
from ...grid.solvers.compiling import kernel
from ...grid.topology import Tree
from ...scada.protocol.messages import Action, Trip
from ...scada.protocol.ratings import EmergencyRatings
from ..environment import Environment
from ..events import Sample, SupplyLost, SupplyRestored, Switched, Tripped
from ..scenario.loading import Scenario
from ..scenario.troubles import Spell
from .indicators import Indicators
from .loads import TrueLoads


@dataclass
class Hooks:
    """What others may ask to be told."""

    operating: list[Callable[[int, Action], None]] = field(default_factory=list)
    """Just before a switch is moved by hand or by command."""
    operated: list[Callable[[int], list[int]]] = field(default_factory=list)
    """Just after that, for protection to act. Returns the branches whose status it changed."""
    struck: list[Callable[[bool], list[int]]] = field(default_factory=list)
    """Likewise as a fault strikes, with whether it is temporary."""
    fault_cleared: list[Callable[[Site, list[int]], None]] = field(default_factory=list)
    """As breakers trip for a fault, but not for their own re-closing."""
    uncleared: list[Callable[[Site], None]] = field(default_factory=list)
    """As a live fault turns out to be one that no device is about to clear."""
    changed: list[Callable[[list[int]], None]] = field(default_factory=list)
    """After anything but a change of load, with the branches whose status changed."""
    endangered: list[Callable[[Site], None]] = field(default_factory=list)
    """As a place where a crew works is energised."""
    solved: list[Callable[[], None]] = field(default_factory=list)
    """After every power flow."""


class Plant:
    """Holds the state, and solves the flow after each change. What trips is up to `protection`."""

    def __init__(self, env: Environment, scenario: Scenario, loads: TrueLoads) -> None:
        self.circuit = circuit = scenario.network.circuit
        rules = scenario.script.rules
        self._env, self.loads = env, loads
        self._limits = Limits.of(circuit, rules.v_min_pu, rules.v_max_pu)
        self._ratings = EmergencyRatings(circuit, rules)
        self._flows = FlowSeries(circuit)
        self.hooks = Hooks()
        self.closed = circuit.normally_closed.copy()
        self.tripped: dict[int, Trip] = {}
        self.reclosing: set[int] = set()
        self.moving: set[int] = set()
        self.drives: dict[int, Callable[[Action, str | None], simpy.Event]] = {}
        """For switches that an outside device moves. The event's value says whether it did."""
        self.faults: list[Site] = []
        self.temporary: set[Site] = set()
        """Those of the faults that will be gone as soon as they are dead."""
        self.shorts: dict[Site, Short] = {}
        """The kind of the latest fault at each place, if the network has protection settings."""
        self.hazards: set[Site] = set()
        """The faults that protection has left live."""
        self.trip_failures: list[tuple[int, Spell]] = []
        self.tags: set[Site] = set()
        self.permitted: list[Site] = []
        """The place of each permit that is out."""
        self.tagged_switches: set[int] = set()
        self.last_tag_s = -1.0
        self.indicators = Indicators(env, circuit, scenario.script.indicators)
        self.source_pu = circuit.source_pu.copy()
        self.shut_down_by: dict[int, Site] = {}
        """The sources that are out, and the fault that each waits on."""
        self._tree_key: object = None
        self._normally_live = self._supplied = self.tree(self.closed).reached
        self._clearing = False
        self.follow_load()

    def follow_load(self) -> None:
        self.demand_kva = self.loads.demand_kva()
        self._solve(None)
        self._publish()

    def add_fault(self, site: Site, temporary: bool) -> None:
        """A temporary fault is gone as soon as it is dead."""
        if site not in self.faults:
            self.faults.append(site)
        (self.temporary.add if temporary else self.temporary.discard)(site)
        self.settle([at for hook in self.hooks.struck for at in hook(temporary)])

    def drop_dead_temporaries(self) -> None:
        if self.temporary:
            gone = self.temporary.difference(self.energised(self.temporary, self.closed))
            self.faults = [each for each in self.faults if each not in gone]
            self.temporary -= gone

    def remove_fault(self, site: Site) -> None:
        self.faults = [each for each in self.faults if each != site]
        self.temporary.discard(site)
        self.tags.discard(site)
        self.shut_down_by = {bus: why for bus, why in self.shut_down_by.items() if why != site}
        self.settle([])

    def operate(self, branch: int, action: Action, by: str | None) -> None:
        for hook in self.hooks.operating:
            hook(branch, action)
        dead_faults = self.dead(self.faults)
        self.closed[branch] = action == "close"
        self.tripped.pop(branch, None)
        self.reclosing.discard(branch)
        t_s, name = self._env.t_s, self.circuit.branch_ids[branch]
        onto_fault = bool(self.energised(dead_faults, self.closed))
        self._env.record(
            Switched(t_s=t_s, branch=name, action=action, by=by, onto_fault=onto_fault)
        )
        self.settle([branch, *(at for hook in self.hooks.operated for at in hook(branch))])

    def trip(
        self, breaker: int, cause: Trip, current_a: float | None = None, by_crew: bool = False
    ) -> None:
        """For protection, which calls `settle` once all that must trip has."""
        self.closed[breaker], self.tripped[breaker] = False, cause
        t_s, name = self._env.t_s, self.circuit.branch_ids[breaker]
        current_a = current_a and round(current_a, 1)
        self._env.record(
            Tripped(t_s=t_s, branch=name, cause=cause, current_a=current_a, by_crew=by_crew)
        )

    def fails_to_trip(self, breaker: int) -> bool:
        t_s = self._env.t_s
        return any(at == breaker and spell.holds_at(t_s) for at, spell in self.trip_failures)

    def tree(self, closed: Mask) -> Tree:
        """What the working sources would feed with the switches at `closed`."""
        sources = self.working_sources()
        # One move asks for the same tree several times.
        if (key := (closed.tobytes(), sources)) != self._tree_key:
            self._tree, self._tree_key = Tree(self.circuit, closed, sources), key
        return self._tree

    def energised(self, sites: Iterable[Site], closed: Mask) -> list[Site]:
        live = self.tree(closed).reached
        return [site for site in sites if live[site.buses(self.circuit, closed)].any()]

    def dead(self, sites: list[Site]) -> list[Site]:
        live = self.energised(sites, self.closed) if sites else []
        return [site for site in sites if site not in live]

    def work_sites(self) -> list[Site]:
        """Where people count on the line being dead."""
        return sorted({*self.tags, *self.permitted})

    def working_sources(self) -> list[int]:
        return [bus for bus in self.circuit.sources.tolist() if bus not in self.shut_down_by]

    def settle(self, changed: list[int]) -> None:
        """Solve the flow, and tell of it and of the branches whose status has `changed`."""
        self.drop_dead_temporaries()
        live = self.tree(self.closed).reached
        working = [bus not in self.shut_down_by for bus in self.circuit.sources.tolist()]
        self.source_pu = self.circuit.source_pu * working
        self._solve(live)
        changed += self.indicators.reset_by_supply(self.closed, live)
        self._tell_of_supply()
        self._publish()
        for hook in self.hooks.changed:
            hook(sorted(set(changed)))

    def _tell_of_supply(self) -> None:
        """What is closed onto a fault is not back while a device times out to cut it off again."""
        before, live = self._supplied, self.tree(self.closed).reached
        self._clearing = not self.hazards.issuperset(self.energised(self.faults, self.closed))
        self._supplied = now = live & before if self._clearing else live
        for event, buses in ((SupplyLost, before & ~now), (SupplyRestored, now & ~before)):
            if names := self.circuit.name_buses(buses & self._normally_live):
                self._env.record(event(t_s=self._env.t_s, buses=tuple(names)))

    def _solve(self, live: Mask | None) -> None:
        drawn_kva, made_kva = self.loads.drawn_kva(self.demand_kva, live)
        self.flow: Flow = self._flows.solve(self.closed, drawn_kva, self.source_pu, made_kva)

    def _publish(self) -> None:
        flow = self.flow
        demand_kw, unserved_kw = _demands_kw(self.demand_kva, self._normally_live, flow.v_pu)
        loading, within_limits = flow.loading, self._limits.hold(flow)
        if self._ratings.exist:
            self._ratings.advance(self._env.t_s, loading > 1)
        self._env.record(
            Sample(
                t_s=self._env.t_s,
                demand_kw=round(demand_kw, 3),
                unserved_kw=round(unserved_kw, 3),
                within_limits=within_limits,
                within_emergency=not within_limits and self._within_emergency_ratings(),
                losses_kw=round(flow.losses_kw, 3) if flow.converged else None,
                v_min_pu=round(flow.v_min_pu, 5) if flow.converged else None,
                max_loading=round(loading.item(loading.argmax()), 4) if flow.converged else None,
            )
        )
        for hook in self.hooks.solved:
            hook()
        if self._clearing:
            self._tell_of_supply()

    def _within_emergency_ratings(self) -> bool:
        ratings = self._ratings
        return ratings.exist and replace(self._limits, i_max_a=ratings.limits_a()).hold(self.flow)


@kernel
def _demands_kw(demand_kva: Phasors, counted: Mask, v_pu: Reals) -> tuple[float, float]:
    """Of all the `counted` buses, and of the dark ones among them."""
    all_kw = dark_kw = 0.0
    for bus in range(len(v_pu)):
        if counted[bus] and demand_kva[bus].real > 0:
            all_kw += demand_kva[bus].real
            dark_kw += demand_kva[bus].real * (v_pu[bus] == 0)
    return all_kw, dark_kw
