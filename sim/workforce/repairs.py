"""The life of a fault: it strikes, is noticed, searched for, tagged, repaired and released."""

from functools import partial
from typing import Literal

import numpy as np

from ...grid.faults import Site
from ...grid.protection.short_circuit import Short
from ...grid.topology import Tree
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Report
from ..environment import Environment, Process
from ..events import Faulted, Repaired
from ..field.plant import Plant
from ..field.protection import zones
from ..scenario.loading import Scenario
from ..scenario.shorts import draw_short, phases_at
from ..scenario.troubles import ScriptedFault
from ..telemetry.comms import Comms
from ..telemetry.rtus import Rtus
from ..weather.wind import Wind
from .crews import Crew, Crews, Job
from .customers import SEEN_BY_PASSERS_BY_S
from .damage import Fault, bus_at
from .desk_radio import DeskRadio
from .patrols import Patrols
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
        desk: DeskRadio,
        permits: Permits,
        wind: Wind | None,
    ) -> None:
        self._env, self._script, self._network = env, scenario.script, scenario.network
        self._kinds = env.stream("fault types")
        self._assessing, self._desk, self._wind = env.stream("assessments"), desk, wind
        self._plant, self._circuit = plant, plant.circuit
        self._rtus, self._comms, self._crews, self._permits = rtus, comms, crews, permits
        self._faults: dict[Site, Fault] = {}
        self.patrols = Patrols(
            env, scenario.network, plant, rtus, crews, desk, self._faults, self._take_findings
        )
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
            if not self.patrols.ends_in(latest.zone):
                unseen_by_protection = not (latest.breakers or latest.site in self._plant.hazards)
                self.patrols.send(latest.zone, sighted=unseen_by_protection)
            yield self._env.any_of([latest.mended, *self.patrols.ends_in(latest.zone)])
        yield fault.mended

    def _until_over(self, fault: Fault) -> Process:
        """Another fault at the place may put the end off meanwhile."""
        while fault.over_s > self._env.now:
            yield self._env.timeout(fault.over_s - self._env.now)

    def _take_findings(self, faults: list[Fault], crew: Crew, patrol_s: float) -> None:
        for fault in faults:
            fault.found = True
            self._rtus.tell(fault.breakers)
            if fault.site in self._plant.faults:
                self._crews.log(crew, "finds", [fault.site])
                self._report(fault.site, "found")
                self._make_dead(fault.site)
            self.reclosing.replace_links()
        for fault in (each for each in faults if self._needs_crew(each.site)):
            if not self._stands(fault):
                fault.mended.succeed()
                continue
            error = self._crews.settings.assessment_error
            assessed_s = fault.repair_s * self._assessing.lognormal(-(error**2) / 2, error)
            bus, work = bus_at(self._circuit, fault.site), partial(self._mend, fault, assessed_s)
            if fault is faults[0] and crew.job and crew.job.task == "patrol":
                crew.bus = bus
            job = Job("repair", (fault.site,), bus, work, assessed_s, patrol_s, crew)
            job.too_windy_s = partial(self._too_windy_s, bus)
            self._crews.ask_for(job)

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
        self._desk.say(site, "The line is live. We are having it made dead.", urgent=True)
        for breaker in breakers:
            plant.trip(breaker, "fault", by_crew=True)
        self._note_trip(site, breakers)
        plant.settle(breakers)

    def _mend(self, fault: Fault, assessed_s: float, crew: Crew) -> Process:
        repair = self._repair(fault, assessed_s, crew)
        if self._crews.settings.permits and self._desk.is_staffed and self._stands(fault):
            self._crews.log(crew, "waits", [fault.site])
            yield from self._permits.cover(repair, fault.site, "Repair the fault", planned=False)
        else:
            yield from repair

    def _repair(self, fault: Fault, assessed_s: float, crew: Crew) -> Process:
        env, plant, site = self._env, self._plant, fault.site
        if self._stands(fault):
            yield from self._wait_to_begin(site, crew)
            plant.tags.add(site)
            plant.last_tag_s = env.t_s
            self._crews.log(crew, "tags", [site])
            self._report(site, "tagged")
            expected_s = self._done_s(crew.bus, assessed_s)
            self._crews.expects_to_end(crew, max(expected_s, fault.patrolled_s))
            fault.over_s = max(self._done_s(crew.bus, fault.repair_s), fault.patrolled_s)
            yield from self._until_over(fault)
        fault.mended.succeed()

    def _wait_to_begin(self, site: Site, crew: Crew) -> Process:
        """For a dead line, and a grid in which nothing moves."""
        env, plant = self._env, self._plant
        if plant.energised([site], plant.closed):
            self._crews.log(crew, "waits", [site])
        while plant.moving or plant.reclosing or plant.is_or_will_be_live(site):
            yield env.timeout(1)
            self._make_dead(site)

    def _too_windy_s(self, bus: int) -> float:
        wait_s = self._done_s(bus, 1.0) - 1.0 - self._env.now
        return wait_s if wait_s > 1 else 0.0

    def _done_s(self, bus: int, work_s: float) -> float:
        now_s = self._env.now
        return self._wind.work_done_s(bus, now_s, work_s) if self._wind else now_s + work_s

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

    def _stands(self, fault: Fault) -> bool:
        return fault.site in self._plant.faults and not self._superseded(fault)

    def _superseded(self, fault: Fault) -> bool:
        return self._faults.get(fault.site) is not fault

    def _forget(self, fault: Fault) -> None:
        del self._faults[fault.site]
        self._rtus.tell(fault.breakers)
        self._rtus.tell(self._plant.indicators.reset(lambda _at, cause: cause == fault.site))

    def _report(self, site: Site, status: Literal["found", "tagged", "repaired"]) -> None:
        name = site.name(self._circuit)
        self._comms.radio(Report(t_s=self._env.t_s, kind=site.kind, id=name, status=status))
