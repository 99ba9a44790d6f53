"""The life of a fault: it strikes, is noticed, searched for, tagged, repaired and released."""

from collections.abc import Generator, Sequence
from typing import Literal

import numpy as np
import simpy

from ...grid.faults import Site
from ...grid.protection.short_circuit import Short
from ...grid.topology import Tree
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Patrol, PatrolStatus, Report
from ..environment import Environment, Process
from ..events import Faulted, Repaired
from ..field.plant import Plant
from ..field.protection import zones
from ..scenario.loading import Scenario
from ..scenario.shorts import draw_short, phases_at
from ..scenario.troubles import ScriptedFault
from ..telemetry.comms import Comms
from ..telemetry.rtus import Rtus
from .crews import REPAIRING, Crews
from .customers import SEEN_BY_PASSERS_BY_S
from .damage import Area, Fault
from .permits import Permits
from .reclosing import Reclosing

_CONTROL_ROOM_LOCATES_S = 3 * MINUTE_S


class Repairs:
    """Without `[crews]`, a fault is over its repair time after it struck."""

    def __init__(
        self,
        env: Environment,
        scenario: Scenario,
        plant: Plant,
        rtus: Rtus,
        comms: Comms,
        crews: Crews,
        permits: Permits,
    ) -> None:
        self._env, self._script, self._network = env, scenario.script, scenario.network
        self._kinds = env.stream("fault types")
        self._plant, self._circuit = plant, plant.circuit
        self._rtus, self._comms, self._crews, self._permits = rtus, comms, crews, permits
        self._faults: dict[Site, Fault] = {}
        self._patrols: dict[Area, simpy.Event] = {}
        """Those that are ordered or under way, each with the event of its end."""
        self.reclosing = Reclosing(env, plant, rtus, self._faults, crews.settings.travel_s)
        plant.hooks.fault_cleared.append(self._note_trip)
        plant.hooks.uncleared.append(self._note_hazard)

    def strike(
        self, site: Site, repair_s: float, temporary: bool, given: ScriptedFault | None = None
    ) -> None:
        """A place has one fault at a time: a second joins the first, or takes over from it."""
        env, plant, earlier = self._env, self._plant, self._faults.get(site)
        name, over_s = site.name(self._circuit), env.now + repair_s
        short = self._short(site, given)
        kind = short._asdict() if short else {}
        env.record(Faulted(t_s=env.t_s, kind=site.kind, id=name, temporary=temporary, **kind))
        if earlier and temporary and not plant.burning([site]):
            return  # Being dead, it is gone at once.
        if earlier and not (earlier.temporary or earlier.mended.triggered):
            if not temporary:
                earlier.repair_s = max(earlier.repair_s, repair_s)
                earlier.over_s = max(earlier.over_s, over_s)
            if short and not temporary and short.resistance_ohm < plant.shorts[site].resistance_ohm:
                plant.shorts[site] = short
                plant.settle([])
            return
        if short:
            plant.shorts[site] = short
        fault = Fault(
            site, repair_s, temporary, env.event(), env.event(), frozenset([site]), over_s
        )
        if earlier:
            fault.noticed, fault.zone = earlier.noticed, earlier.zone
            fault.breakers = earlier.breakers
        self._faults[site] = fault
        env.process(self._life(fault))

    def hear_call(self, bus: int) -> None:
        for fault in self._faults.values():
            if Site("bus", bus) in fault.zone and not fault.noticed.triggered:
                fault.noticed.succeed()

    def patrol(self, area: Area, route: Sequence[Site] = ()) -> None:
        """With a `route` through the area, repair starts at the first fault, and some walk on."""
        if area and area not in self._patrols:
            self._patrols[area] = self._env.event()
            self._tell_of_patrol(area, "ordered")
            self._env.process(self._search_and_mend(area, route))

    def _short(self, site: Site, given: ScriptedFault | None) -> Short | None:
        """Only devices with settings can tell one kind of fault from another."""
        if not self._network.protection_settings:
            return None
        present = phases_at(self._network, site)
        return draw_short(self._kinds, self._script.fault_types, present, given)

    def _life(self, fault: Fault) -> Process:
        env, site, plant = self._env, fault.site, self._plant
        over = env.timeout(fault.repair_s)
        plant.add_fault(site, fault.temporary)
        while fault.temporary and self._is_being_cleared(fault):
            yield env.timeout(1)
        if self._superseded(fault):
            return
        lingers = site in plant.faults or site in plant.shut_down_by.values()
        if fault.temporary and not (lingers or {*plant.tripped, *plant.blown} & {*fault.breakers}):
            self._forget(fault)
            return

        if self._needs_crew(site):
            yield from self._call_out(fault)
        else:
            yield over
            yield from self._until_over(fault)
        if self._superseded(fault):
            return
        env.record(Repaired(t_s=env.t_s, kind=site.kind, id=site.name(self._circuit)))
        plant.remove_fault(site)
        self._report(site, "repaired")
        self._forget(fault)
        self.reclosing.replace_links()
        yield from self.reclosing.reclose_breakers(after_s=0)

    def _is_being_cleared(self, fault: Fault) -> bool:
        plant = self._plant
        timing = fault.site in plant.temporary and fault.site not in plant.hazards
        return timing or not plant.reclosing.isdisjoint(fault.breakers)

    def _call_out(self, fault: Fault) -> Process:
        """Crews know only the zone that tripped. They go unsent if nobody is looking there."""
        yield fault.noticed | fault.mended | self._env.timeout(SEEN_BY_PASSERS_BY_S)
        yield fault.mended | self._env.timeout(_CONTROL_ROOM_LOCATES_S)
        while (latest := self._faults.get(fault.site)) and not latest.found:
            if not self._patrols_in(latest.zone):
                self.patrol(latest.zone)
            yield self._env.any_of([latest.mended, *self._patrols_in(latest.zone)])
        yield fault.mended

    def _patrols_in(self, zone: Area) -> list[simpy.Event]:
        return [
            over
            for area, over in self._patrols.items()
            if any(self._covers(zone, site) for site in area)
            or any(self._covers(area, site) for site in zone)
        ]

    def _until_over(self, fault: Fault) -> Process:
        """Another fault at the place may put the end off meanwhile."""
        while fault.over_s > self._env.now:
            yield self._env.timeout(fault.over_s - self._env.now)

    def _search_and_mend(self, area: Area, route: Sequence[Site]) -> Process:
        env, crews = self._env, self._crews
        places = [site.name(self._circuit) for site in sorted(area)]
        with crews.pool.request(REPAIRING) as crew:
            yield crew
            crews.log("travels", places)
            yield env.timeout(crews.settings.travel_s)
            crews.log("patrols", places)
            seen = self._up_to_a_fault(route) or area
            yield env.timeout(crews.settings.patrol_s * len(seen))
            if seen == area:
                yield from self._mend_all(self._end_patrol(area))
                return
            rest_s = crews.settings.patrol_s * len(area - seen)
            first = self._standing_in(seen)
            for fault in first:
                fault.patrolled_s = env.now + rest_s
            self._tell_findings(first)
            others = env.process(self._walk_on(area, rest_s, first))
            yield from self._mend_all(first)
            yield from self._mend_all((yield others))

    def _walk_on(
        self, area: Area, rest_s: float, first: list[Fault]
    ) -> Generator[simpy.Event, None, list[Fault]]:
        yield self._env.timeout(rest_s)
        return self._end_patrol(area, first)

    def _end_patrol(self, area: Area, first: Sequence[Fault] = ()) -> list[Fault]:
        """Only now are the indicators reset, which is what clears the area of suspicion."""
        self._patrols.pop(area).succeed()
        faults, found = self._unfound_in(area), bool(first or self._standing_in(area))
        self._tell_findings(faults)
        causes = {fault.site for fault in (*first, *faults)}
        self._rtus.tell(
            self._plant.indicators.reset(lambda at, cause: at in area or cause in causes)
        )
        self._tell_of_patrol(area, "found_fault" if found else "found_nothing")
        if not found:
            self._crews.log("finds_nothing", [site.name(self._circuit) for site in sorted(area)])
        return faults

    def _unfound_in(self, area: Area) -> list[Fault]:
        unfound = (each for each in self._faults.values() if not each.found)
        return [each for each in unfound if self._covers(area, each.site)]

    def _standing_in(self, area: Area) -> list[Fault]:
        return [each for each in self._unfound_in(area) if each.site in self._plant.faults]

    def _up_to_a_fault(self, route: Sequence[Site]) -> Area:
        for length, site in enumerate(route, start=1):
            if self._standing_in(frozenset([site])):
                return frozenset(route[:length])
        return frozenset(route)

    def _tell_findings(self, faults: list[Fault]) -> None:
        for fault in faults:
            fault.found = True
            self._rtus.tell(fault.breakers)
            if fault.site in self._plant.faults:
                self._crews.log("finds", [fault.site.name(self._circuit)])
                self._report(fault.site, "found")
                self._make_dead(fault.site)
            self.reclosing.replace_links()

    def _make_dead(self, site: Site) -> None:
        """A crew at a live line has the nearest devices opened, which can all break load."""
        plant = self._plant
        half_dead = (
            plant.blown and plant.energised([site], plant.closed) and not plant.burning([site])
        )
        if not (site in plant.hazards or half_dead):
            return
        state = self._circuit, plant.closed, plant.working_sources(), site
        breakers = zones.clear(self._circuit.breaker, *state).breakers
        self._crews.say(site, "The line is live. We are having it made dead.", urgent=True)
        for breaker in breakers:
            plant.trip(breaker, "fault", by_crew=True)
        self._note_trip(site, breakers)
        plant.settle(breakers)

    def _mend_all(self, faults: list[Fault]) -> Process:
        for fault in faults:
            if self._needs_crew(fault.site):
                yield from self._mend(fault)

    def _mend(self, fault: Fault) -> Process:
        crews, repair = self._crews, self._repair(fault)
        if crews.settings.permits and crews.desk_is_staffed and self._stands(fault):
            yield from self._permits.cover(repair, fault.site, "Repair the fault", planned=False)
        else:
            yield from repair

    def _repair(self, fault: Fault) -> Process:
        env, plant = self._env, self._plant
        if self._stands(fault):
            while plant.moving or plant.reclosing or plant.energised([fault.site], plant.closed):
                yield env.timeout(1)
                self._make_dead(fault.site)
            plant.tags.add(fault.site)
            plant.last_tag_s = env.t_s
            self._crews.log("tags", [fault.site.name(self._circuit)])
            self._report(fault.site, "tagged")
            fault.over_s = max(env.now + fault.repair_s, fault.patrolled_s)
            yield from self._until_over(fault)
        fault.mended.succeed()

    def _note_trip(self, site: Site, breakers: list[int]) -> None:
        fault, circuit, plant = self._faults[site], self._circuit, self._plant
        fault.breakers = sorted({*fault.breakers, *breakers})
        reach = Tree(circuit, plant.closed, site.buses(circuit, plant.closed)).buses.tolist()
        # A fault that touches no bus is on the branch that has tripped.
        fault.zone = frozenset([Site("bus", bus) for bus in reach] or [site])
        if fault.found:
            self._rtus.tell(breakers)
        # A blown fuse raises no alarm; someone has to call.
        if np.any(~circuit.fuse[breakers]) and not fault.noticed.triggered:
            fault.noticed.succeed()

    def _note_hazard(self, site: Site) -> None:
        """Whoever calls about it can say where it is."""
        fault = self._faults[site]
        fault.zone = frozenset(
            Site("bus", at) for at in site.buses(self._circuit, self._plant.closed)
        )
        if fault.found:
            self._env.after(0, lambda: self._make_dead(site))

    def _needs_crew(self, site: Site) -> bool:
        """A source is put right by those who run it."""
        upstream = site.kind == "bus" and self._circuit.is_source[site.row]
        return self._script.crews is not None and not upstream

    def _covers(self, area: Area, site: Site) -> bool:
        ends = self._circuit.ends(site.row) if site.kind == "branch" else ()
        return site in area or any(Site("bus", bus) in area for bus in ends)

    def _stands(self, fault: Fault) -> bool:
        return fault.site in self._plant.faults and not self._superseded(fault)

    def _superseded(self, fault: Fault) -> bool:
        return self._faults.get(fault.site) is not fault

    def _forget(self, fault: Fault) -> None:
        del self._faults[fault.site]
        self._rtus.tell(fault.breakers)
        self._rtus.tell(self._plant.indicators.reset(lambda _at, cause: cause == fault.site))

    def _tell_of_patrol(self, area: Area, status: PatrolStatus) -> None:
        buses, branches = (
            tuple(site.name(self._circuit) for site in sorted(area) if site.kind == kind)
            for kind in ("bus", "branch")
        )
        t_s = self._env.t_s
        self._crews.tell_desk(Patrol(t_s=t_s, buses=buses, branches=branches, status=status))

    def _report(self, site: Site, status: Literal["found", "tagged", "repaired"]) -> None:
        name = site.name(self._circuit)
        self._comms.radio(Report(t_s=self._env.t_s, kind=site.kind, id=name, status=status))
