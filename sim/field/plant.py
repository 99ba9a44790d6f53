"""The physical grid: its switches, faults and power flow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

import simpy

from ...grid.arrays import Mask, Phasors, Reals
from ...grid.faults import Site
from ...grid.flow.islands import with_islands
from ...grid.flow.limits import Limits
from ...grid.flow.series import FlowSeries
from ...grid.flow.solving import Flow
from ...grid.open_phases import OpenPhases
from ...grid.phases import phase_letters, phases_mask
from ...grid.protection.short_circuit import Short
from ...grid.solvers.compiling import kernel
from ...grid.topology import Tree
from ...scada.protocol.messages import Action, Trip
from ...scada.protocol.ratings import EmergencyRatings
from ..environment import Environment
from ..events import Sample, Switched, Tripped
from ..scenario.loading import Scenario
from ..scenario.troubles import Spell
from .indicators import Indicators
from .loads import TrueLoads
from .supply import SupplyWatch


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
    forming: list[Callable[[str, Mask], None]] = field(default_factory=list)
    """Just before a forming source, given by its id, makes those buses live."""


class IslandPhysics(Protocol):
    """What the plant asks of its forming sources."""

    def part(self) -> None:
        """Before anything asks what is live: stop each that has met a fault or another source."""

    def balance(self, drawn_kva: Phasors, made_kva: Phasors) -> None:
        """Before each power flow: change its load and its generation."""

    def hold(self, drawn_kva: Phasors, made_kva: Phasors) -> bool:
        """After it: whether every island stands. If not, the flow is void."""
        ...


class Plant:
    """Holds the state, and solves the flow after each change. What trips is up to `protection`."""

    def __init__(self, env: Environment, scenario: Scenario, loads: TrueLoads) -> None:
        self.circuit = circuit = scenario.network.circuit
        rules = scenario.script.rules
        self._env, self.loads, self._network = env, loads, scenario.network
        self._limits = Limits.of(circuit, rules.v_min_pu, rules.v_max_pu)
        self._ratings = EmergencyRatings(circuit, rules)
        self._flows = FlowSeries(circuit)
        self.hooks = Hooks()
        self.closed = circuit.normally_closed.copy()
        self.tripped: dict[int, Trip] = {}
        self.blown: dict[int, int] = {}
        """The fuses that still count as `closed`, each with the bits of its open phases."""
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
        self.islands: IslandPhysics | None = None
        self.forming: set[int] = set()
        self.starting: set[int] = set()
        """Like `forming`, these are rows of the network's forming sources."""
        self.islanded: Mask | None = None
        """The buses that they supply, if any."""
        self._tree_key: object = None
        self._normally_live = self.tree(self.closed).reached
        self.phases = self._open_phases(self.closed, self.blown)
        """As they were when the flow was last solved."""
        self._supply = SupplyWatch(env, scenario.network, self.phases)
        self._clearing = False
        self.follow_load()

    def follow_load(self) -> None:
        self.demand_kva = self.loads.demand_kva()
        if self._solve(None):
            self._publish()
        else:
            self.settle([])

    def add_fault(self, site: Site, temporary: bool) -> None:
        """A temporary fault is gone as soon as it is dead."""
        if site not in self.faults:
            self.faults.append(site)
        (self.temporary.add if temporary else self.temporary.discard)(site)
        self.settle([at for hook in self.hooks.struck for at in hook(temporary)])

    def drop_dead_temporaries(self) -> None:
        if self.temporary:
            gone = self.temporary.difference(self.burning(self.temporary))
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
        dead_faults = self.dead_faults()
        self.closed[branch] = action == "close"
        self.tripped.pop(branch, None)
        self.blown.pop(branch, None)
        self.reclosing.discard(branch)
        t_s, name = self._env.t_s, self.circuit.branch_ids[branch]
        onto_fault = bool(self.burning(dead_faults))
        self._env.record(
            Switched(t_s=t_s, branch=name, action=action, by=by, onto_fault=onto_fault)
        )
        self.settle([branch, *(at for hook in self.hooks.operated for at in hook(branch))])

    def trip(
        self,
        breaker: int,
        cause: Trip,
        current_a: float | None = None,
        by_crew: bool = False,
        phases: str = "abc",
    ) -> None:
        """For protection, which calls `settle` once all that must trip has.

        A fuse on a three-phase network opens just those `phases`.
        """
        blown = self.blown.pop(breaker, 0) | phases_mask(phases)
        if self.circuit.fuse[breaker] and self.phases.carried(breaker) & ~blown:
            self.blown[breaker] = blown
        else:
            self.closed[breaker], self.tripped[breaker], phases = False, cause, ""
        t_s, name = self._env.t_s, self.circuit.branch_ids[breaker]
        current_a = current_a and round(current_a, 1)
        self._env.record(
            Tripped(
                t_s=t_s,
                branch=name,
                cause=cause,
                current_a=current_a,
                by_crew=by_crew,
                phases=phases,
            )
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

    def is_or_will_be_live(self, site: Site) -> bool:
        """With the sources that are starting."""
        roots = self.working_sources() + self.circuit.forming_bus[sorted(self.starting)].tolist()
        tree = Tree(self.circuit, self.closed, roots) if self.starting else self.tree(self.closed)
        return bool(tree.reached[site.buses(self.circuit, self.closed)].any())

    def burning(
        self,
        faults: Iterable[Site],
        closed: Mask | None = None,
        blown: dict[int, int] | None = None,
    ) -> list[Site]:
        """Those that draw current, as they are energised on their own phases. By default, now."""
        closed, blown = (
            self.closed if closed is None else closed,
            self.blown if blown is None else blown,
        )
        energised = self.energised(faults, closed)
        if not (blown and energised):
            return energised
        phases = self._open_phases(closed, blown)
        return [site for site in energised if self.live_short(site, phases)]

    def live_short(self, site: Site, phases: OpenPhases) -> Short | None:
        """What is left of a fault on the live phases. One between two of them needs both."""
        short, lost = self.shorts[site], phase_letters(phases.lost_at(site))
        left = "".join(phase for phase in short.phases if phase not in lost)
        if not left or len(left) < len(short.phases) == 2:
            return None
        return short._replace(phases="ca" if left == "ac" else left)

    def dead_faults(self) -> list[Site]:
        burning = self.burning(self.faults) if self.faults else []
        return [site for site in self.faults if site not in burning]

    def work_sites(self) -> list[Site]:
        """Where people count on the line being dead."""
        return sorted({*self.tags, *self.permitted})

    def working_sources(self) -> list[int]:
        """The buses of the substations that are in service, and of the sources that are forming."""
        working = [bus for bus in self.circuit.sources.tolist() if bus not in self.shut_down_by]
        return working + [self.circuit.forming_bus.item(each) for each in sorted(self.forming)]

    def part_sources(self) -> None:
        if self.islands:
            self.islands.part()

    def settle(self, changed: list[int]) -> None:
        """Solve the flow, and tell of it and of the branches whose status has `changed`."""
        self.part_sources()
        self.drop_dead_temporaries()
        working = [bus not in self.shut_down_by for bus in self.circuit.sources.tolist()]
        self.source_pu, stands = self.circuit.source_pu * working, False
        while not stands:
            self.phases = self._open_phases(self.closed, self.blown)
            stands = self._solve(self.phases.live)
        changed += self.indicators.reset_by_supply(self.closed, self.phases.lost == 0)
        self._tell_of_supply()
        self._publish()
        for hook in self.hooks.changed:
            hook(sorted(set(changed)))

    def _open_phases(self, closed: Mask, blown: dict[int, int]) -> OpenPhases:
        return OpenPhases(self._network, self.tree(closed), closed, blown)

    def _tell_of_supply(self) -> None:
        """What is closed onto a fault is not back while a device times out to cut it off again."""
        self._clearing = not self.hazards.issuperset(self.burning(self.faults))
        self._supply.follow(self.phases, may_return=not self._clearing)

    def _solve(self, live: Mask | None) -> bool:
        """False if an island collapses under it."""
        drawn_kva, made_kva = self.loads.drawn_kva(self.demand_kva, live)
        closed, tables = self.phases.conducting, self.phases.tables
        if not (islands := self.islands):
            self.flow: Flow = self._flows.solve(closed, drawn_kva, self.source_pu, made_kva, tables)
            return True
        made_kva = 0 * drawn_kva if made_kva is None else made_kva.copy()
        islands.balance(drawn_kva, made_kva)
        net_kva = drawn_kva - made_kva
        flow_at = partial(
            self._flows.solve, closed, drawn_kva, generation_kva=made_kva, phases=tables
        )
        self.flow = with_islands(flow_at, self.circuit, self.source_pu, self.forming, net_kva)
        return islands.hold(drawn_kva, made_kva)

    def _publish(self) -> None:
        flow = self.flow
        demand_kw, unserved_kw = _demands_kw(self.demand_kva, self._normally_live, flow.v_pu)
        for bus, share in self.phases.dark_shares.items():
            unserved_kw += share * max(self.demand_kva[bus].real, 0)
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
                island_kw=0.0 if self.islanded is None else self._demand_in_kw(self.islanded),
            )
        )
        for hook in self.hooks.solved:
            hook()
        if self._clearing:
            self._tell_of_supply()

    def _demand_in_kw(self, buses: Mask) -> float:
        return round(float(self.demand_kva.real[buses & self._normally_live].clip(0).sum()), 3)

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
