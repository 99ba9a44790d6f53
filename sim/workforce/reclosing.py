"""What crews close again by themselves, after a repair or an overload."""

from collections.abc import Mapping

from ...grid.faults import Site
from ...scada.durations import MINUTE_S
from ..environment import Environment, Process
from ..field.plant import Plant
from ..telemetry.rtus import Rtus
from .damage import Fault

_CONTROL_ROOM_RECLOSES_S = 30 * MINUTE_S


class Reclosing:
    """A crew takes `travel_s` to come to what has tripped on overload."""

    def __init__(
        self,
        env: Environment,
        plant: Plant,
        rtus: Rtus,
        faults: Mapping[Site, Fault],
        travel_s: float,
    ) -> None:
        self._env, self._plant, self._rtus = env, plant, rtus
        self._faults, self._travel_s = faults, travel_s
        self.control_room_in_charge = False
        plant.hooks.changed.append(self._note_overloads)

    def replace_links(self) -> None:
        """Of fuses that still conduct on other phases. No switch moves, so nobody is asked."""
        plant, unfound = self._plant, (each for each in self._faults.values() if not each.found)
        for fuse in sorted(set(plant.blown).difference(*(each.breakers for each in unfound))):
            others = {each: phases for each, phases in plant.blown.items() if each != fuse}
            if fuse in plant.blown and not plant.burning(plant.dead_faults(), blown=others):
                plant.operate(fuse, "close", by=None)

    def reclose_breakers(self, after_s: float) -> Process:
        """Crews close each tripped breaker that is safe, unless the control room does so first."""
        plant, tripped = self._plant, set(self._plant.tripped)
        if wait_s := _CONTROL_ROOM_RECLOSES_S if self.control_room_in_charge else after_s:
            yield self._env.timeout(wait_s)
        busy = plant.reclosing | plant.moving | plant.tagged_switches
        busy |= {at.row for at, each in self._faults.items() if each.found and at.kind == "branch"}
        if plant.islanded is not None:
            busy.update(plant.circuit.touching(plant.islanded).nonzero()[0].tolist())
        for breaker in sorted(tripped & plant.tripped.keys() - busy):
            closed = plant.closed.copy()
            closed[breaker] = True
            endangers = plant.energised(plant.work_sites(), closed)
            if endangers or plant.burning(plant.dead_faults(), closed) or plant.tree(closed).links:
                continue
            if breaker in plant.drives:
                yield plant.drives[breaker]("close", None)
            else:
                plant.operate(breaker, "close", by=None)
            self._rtus.tell([breaker])

    def _note_overloads(self, changed: list[int]) -> None:
        if any(self._plant.tripped.get(branch) == "overload" for branch in changed):
            self._env.process(self.reclose_breakers(after_s=self._travel_s + 1))
        if not self._plant.blown.keys().isdisjoint(changed):
            self._env.after(self._travel_s, self.replace_links)
