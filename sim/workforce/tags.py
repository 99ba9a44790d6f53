"""Do-not-operate tags, and who may take them off."""

from ...scada.protocol.messages import Tag, person
from ..environment import Environment
from ..events import TAG_OVERRIDDEN, Said
from ..field.plant import Plant
from ..telemetry.comms import Comms
from .permits import Permits


class Tags:
    """A switch carries one tag. A request that is turned down gets the standing tag as answer."""

    def __init__(self, env: Environment, plant: Plant, comms: Comms, permits: Permits) -> None:
        self._env, self._plant, self._comms, self._permits = env, plant, comms, permits
        self._standing: dict[int, Tag] = {}

    def hear(self, request: Tag, client: str) -> None:
        if (branch := self._plant.circuit.branch_index.get(request.branch)) is None:
            return
        request, standing = (
            request.model_copy(update={"client": client}),
            self._standing.get(branch),
        )
        if standing and (self._permits.holds(branch) or not self._may_replace(standing, request)):
            self._comms.radio(standing)
            return
        if request.hung:
            self._standing[branch] = request
            self._plant.tagged_switches.add(branch)
            self._record(request, "tag", f"Hangs a tag on {request.branch}")
        elif standing:
            del self._standing[branch]
            self._plant.tagged_switches.remove(branch)
            if _owner(standing) == _owner(request):
                self._record(request, "tag", f"Takes the tag off {request.branch}")
            else:
                whose = standing.by or standing.client
                self._record(request, TAG_OVERRIDDEN, f"Takes {whose}'s tag off {request.branch}")
        self._comms.radio(request)

    def _may_replace(self, standing: Tag, request: Tag) -> bool:
        return _owner(standing) == _owner(request) or (request.overrides and not request.hung)

    def _record(self, request: Tag, topic: str, what: str) -> None:
        text = f"{what}: {request.reason}" if request.reason else f"{what}."
        self._env.record(Said(t_s=self._env.t_s, by=_owner(request), topic=topic, text=text))


def _owner(tag: Tag) -> str:
    return person(tag.client or "", tag.by)
