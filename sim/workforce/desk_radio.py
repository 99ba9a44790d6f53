"""What crews say to the people in the control room, if there are any."""

from ...grid.faults import Site
from ...scada.protocol.messages import Notice, Patrol
from ..environment import Environment
from ..events import Said
from ..field.plant import Plant
from ..telemetry.comms import Comms


class DeskRadio:
    """A program has no use for it, and would only be woken."""

    def __init__(self, env: Environment, plant: Plant, comms: Comms) -> None:
        self._env, self._circuit, self._comms = env, plant.circuit, comms
        self.is_staffed = False
        plant.hooks.endangered.append(self._cry_out)

    def tell(self, message: Notice | Patrol) -> None:
        if self.is_staffed:
            self._comms.radio(message)

    def say(self, site: Site, text: str, urgent: bool = False) -> None:
        """The words of the crew at `site`."""
        circuit, t_s = self._circuit, self._env.t_s
        by, place = f"The crew at {site.label(circuit)}", {site.kind: site.name(circuit)}
        if self.is_staffed:
            self._env.record(Said(t_s=t_s, by="crew", topic="radio", text=f"{by}: {text}"))
        self.tell(
            Notice.model_validate(place | {"t_s": t_s, "by": by, "text": text, "urgent": urgent})
        )

    def _cry_out(self, site: Site) -> None:
        self.say(site, "You have made the line live while we work on it!", urgent=True)
