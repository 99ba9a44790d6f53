"""Patrols: a crew walks an area, and tells what it finds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import simpy

from ...grid.faults import Site
from ...grid.geography import geography_of
from ...grid.network import Network
from ...grid.topology import forest
from ...scada.durations import HOUR_S
from ...scada.protocol.messages import Patrol, PatrolStatus
from ..environment import Environment, Process
from ..field.plant import Plant
from ..telemetry.rtus import Rtus
from .crews import Crew, Crews, Job
from .damage import Area, Fault, bus_at
from .desk_radio import DeskRadio


class _Patrol(NamedTuple):
    """One that is ordered or under way."""

    area: Area
    with_ends: Area
    """Its places, and the buses at the ends of its branches."""
    route: Sequence[Site]
    opened_s: float
    over: simpy.Event


class Patrols:
    """Each fault that one comes upon is passed to `found`, with the crew and the patrol's time."""

    def __init__(
        self,
        env: Environment,
        network: Network,
        plant: Plant,
        rtus: Rtus,
        crews: Crews,
        desk: DeskRadio,
        faults: Mapping[Site, Fault],
        found: Callable[[list[Fault], Crew, float], None],
    ) -> None:
        self._env, self._network, self._circuit = env, network, network.circuit
        self._plant, self._rtus, self._crews, self._desk = plant, rtus, crews, desk
        self._faults, self._found = faults, found
        self._patrols: dict[Area, _Patrol] = {}
        if crews.settings.patrol_kmh:
            self._feeding = forest(self._circuit, self._circuit.normally_closed).feeding_branch

    def send(self, area: Area, route: Sequence[Site] = (), sighted: bool = False) -> None:
        """With a `route` through the area, repair starts at the first fault, and some walk on."""
        if not area or area in self._patrols:
            return
        env, sites = self._env, tuple(sorted(area))
        patrol = self._patrols[area] = _Patrol(
            area, self._with_ends(area), route, env.t_s, env.event()
        )
        self._tell_desk(area, "ordered")
        bus, work = bus_at(self._circuit, (route or sites)[0]), partial(self._walk, patrol)
        self._crews.ask_for(
            Job("patrol", sites, bus, work, self._walk_s(area), env.t_s, sighted=sighted)
        )

    def ends_in(self, zone: Area) -> list[simpy.Event]:
        """The end of each patrol that touches `zone`."""
        with_ends = self._with_ends(zone)
        return [
            each.over
            for each in self._patrols.values()
            if not (each.with_ends.isdisjoint(zone) and with_ends.isdisjoint(each.area))
        ]

    def _walk(self, patrol: _Patrol, crew: Crew) -> Process:
        env, area = self._env, patrol.area
        self._crews.log(crew, "patrols", sorted(area))
        seen = self._up_to_a_fault(patrol.route) or area
        yield env.timeout(self._walk_s(seen))
        if seen == area:
            self._end(patrol, crew)
            return
        rest_s, first = self._walk_s(area - seen), self._standing_in(seen)
        for fault in first:
            fault.patrolled_s = env.now + rest_s
        self._found(first, crew, patrol.opened_s)
        env.after(rest_s, partial(self._end, patrol, crew, first))

    def _end(self, patrol: _Patrol, crew: Crew, first: Sequence[Fault] = ()) -> None:
        """Only now are the indicators reset, which is what clears the area of suspicion."""
        area = patrol.area
        self._patrols.pop(area).over.succeed()
        faults, found = self._unfound_in(area), bool(first or self._standing_in(area))
        self._found(faults, crew, patrol.opened_s)
        causes = {fault.site for fault in (*first, *faults)}
        self._rtus.tell(
            self._plant.indicators.reset(lambda at, cause: at in area or cause in causes)
        )
        self._tell_desk(area, "found_fault" if found else "found_nothing")
        if not found:
            self._crews.log(crew, "finds_nothing", sorted(area))

    def _walk_s(self, area: Area) -> float:
        """By length, a bus stands for the line that normally feeds it."""
        settings = self._crews.settings
        if not settings.patrol_kmh:
            return settings.patrol_s * len(area)
        lines = {self._feeding[site.row] if site.kind == "bus" else site.row for site in area}
        length_km = geography_of(self._network).length_km[sorted(lines - {-1})].sum()
        return float(round(length_km / settings.patrol_kmh * HOUR_S))

    def _unfound_in(self, area: Area) -> list[Fault]:
        unfound = (each for each in self._faults.values() if not each.found)
        return [each for each in unfound if not area.isdisjoint(self._with_ends([each.site]))]

    def _standing_in(self, area: Area) -> list[Fault]:
        return [each for each in self._unfound_in(area) if each.site in self._plant.faults]

    def _up_to_a_fault(self, route: Sequence[Site]) -> Area:
        beside = self._with_ends(each.site for each in self._standing_in(frozenset(route)))
        length = next((row for row, site in enumerate(route, 1) if site in beside), len(route))
        return frozenset(route[:length])

    def _with_ends(self, sites: Iterable[Site]) -> Area:
        sites = frozenset(sites)
        ends = (self._circuit.ends(site.row) for site in sites if site.kind == "branch")
        return sites.union(Site("bus", bus) for both in ends for bus in both)

    def _tell_desk(self, area: Area, status: PatrolStatus) -> None:
        if self._desk.is_staffed:
            buses, branches = (
                tuple(site.name(self._circuit) for site in sorted(area) if site.kind == kind)
                for kind in ("bus", "branch")
            )
            t_s = self._env.t_s
            self._desk.tell(Patrol(t_s=t_s, buses=buses, branches=branches, status=status))
