"""Patrols: a crew walks an area, and tells what it finds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import simpy

from ...grid.faults import Site
from ...grid.network import Network
from ...scada.protocol.messages import Patrol, PatrolStatus
from ..environment import Environment, Process
from ..field.plant import Plant
from ..telemetry.rtus import Rtus
from .crews import Crew, Crews, Job
from .damage import Area, Fault, bus_at
from .desk_radio import DeskRadio
from .routes import Routes


@dataclass(eq=False)
class _Patrol:
    """One that is ordered or under way."""

    area: Area
    with_ends: Area
    """Its places, and the buses at the ends of its branches."""
    over: simpy.Event
    legs_left: int = 0
    found: list[Fault] = field(default_factory=list)
    found_damage: bool = False


@dataclass(eq=False)
class _Leg:
    """What one crew walks. It may serve several patrols."""

    area: Area
    route: Sequence[Site]
    opened_s: float
    patrols: list[_Patrol] = field(default_factory=list)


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
        self._env, self._circuit = env, network.circuit
        self._plant, self._rtus, self._crews, self._desk = plant, rtus, crews, desk
        self._faults, self._found = faults, found
        self._patrols: dict[Area, _Patrol] = {}
        self._routes = Routes(network, crews.settings)
        self._leg_at: dict[Site, _Leg] = {}

    def send(self, area: Area, route: Sequence[Site] = (), sighted: bool = False) -> None:
        """With a `route` through the area, repair starts at the first fault, and some walk on."""
        if not area or area in self._patrols:
            return
        patrol = self._patrols[area] = _Patrol(area, self._with_ends(area), self._env.event())
        self._tell_desk(area, "ordered")
        if self._crews.settings.patrol_kmh:
            stretches = self._routes.legs(area.difference(self._leg_at), route)
            for sites in stretches:
                leg = self._open(sites, sites if route else (), sighted, len(sites) / len(area))
                self._leg_at |= dict.fromkeys(sites, leg)
            legs = dict.fromkeys(self._leg_at[site] for site in sorted(area))
        else:
            legs = [self._open(route or sorted(area), route, sighted, 1.0)]
        for leg in legs:
            leg.patrols.append(patrol)
        patrol.legs_left = len(legs)

    def ends_in(self, zone: Area) -> list[simpy.Event]:
        """The end of each patrol that touches `zone`."""
        with_ends = self._with_ends(zone)
        return [
            each.over
            for each in self._patrols.values()
            if not (each.with_ends.isdisjoint(zone) and with_ends.isdisjoint(each.area))
        ]

    def _open(
        self, sites: Sequence[Site], route: Sequence[Site], sighted: bool, share: float
    ) -> _Leg:
        leg, bus = _Leg(frozenset(sites), route, self._env.t_s), bus_at(self._circuit, sites[0])
        work = partial(self._walk, leg), self._routes.walk_s(leg.area), leg.opened_s
        self._crews.ask_for(
            Job("patrol", tuple(sorted(leg.area)), bus, *work, sighted=sighted, share=share)
        )
        return leg

    def _walk(self, leg: _Leg, crew: Crew) -> Process:
        env, area = self._env, leg.area
        self._crews.log(crew, "patrols", sorted(area))
        seen = self._up_to_a_fault(leg.route) or area
        yield env.timeout(self._routes.walk_s(seen))
        if seen == area:
            self._end(leg, crew)
            return
        rest_s, first = self._routes.walk_s(area - seen), self._standing_in(seen)
        for fault in first:
            fault.patrolled_s = env.now + rest_s
        self._found(first, crew, leg.opened_s)
        env.after(rest_s, partial(self._end, leg, crew, first))

    def _end(self, leg: _Leg, crew: Crew, first: Sequence[Fault] = ()) -> None:
        for site in leg.area:
            self._leg_at.pop(site, None)
        faults, found_damage = (
            self._unfound_in(leg.area),
            bool(first or self._standing_in(leg.area)),
        )
        for patrol in leg.patrols:
            patrol.legs_left -= 1
            patrol.found += [*first, *faults]
            patrol.found_damage |= found_damage
        over = [each for each in leg.patrols if not each.legs_left]
        for patrol in over:
            self._patrols.pop(patrol.area).over.succeed()
        self._found(faults, crew, leg.opened_s)
        for patrol in over:
            self._clear_of_suspicion(patrol)
        if not found_damage:
            self._crews.log(crew, "finds_nothing", sorted(leg.area))

    def _clear_of_suspicion(self, patrol: _Patrol) -> None:
        area, causes = patrol.area, {fault.site for fault in patrol.found}
        self._rtus.tell(
            self._plant.indicators.reset(lambda at, cause: at in area or cause in causes)
        )
        self._tell_desk(area, "found_fault" if patrol.found_damage else "found_nothing")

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
