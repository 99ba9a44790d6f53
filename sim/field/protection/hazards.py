"""The watch for faults that protection leaves live."""

from ...environment import Environment
from ...events import Uncleared
from ..plant import Plant
from .relays import Relays

LONGEST_CLEARING_S = 60.0


class HazardWatch:
    """A live fault is a hazard if no device is about to clear it, and until it is dead or gone."""

    def __init__(self, env: Environment, plant: Plant, relays: Relays) -> None:
        self._env, self._plant, self._relays = env, plant, relays
        plant.hooks.solved.append(self._look)

    def _look(self) -> None:
        env, plant = self._env, self._plant
        if not (plant.faults or plant.hazards):
            return
        before, soon_s = plant.hazards, env.now + LONGEST_CLEARING_S
        live = plant.burning(plant.faults)
        plant.hazards = {at for at in live if at in before or self._relays.due_s(at) > soon_s}
        for site in sorted(before ^ plant.hazards):
            name, over = site.name(plant.circuit), site in before
            env.record(Uncleared(t_s=env.t_s, kind=site.kind, id=name, over=over))
            for hook in [] if over else plant.hooks.uncleared:
                hook(site)
