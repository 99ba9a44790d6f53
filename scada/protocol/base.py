"""What every message is made of."""

from typing import Annotated

from pydantic import ConfigDict, Field

from ...grid.model import Model

Seconds = Annotated[float, Field(ge=0, le=1e12)]
Word = Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{1,64}$")]


class Message(Model):
    """The base of all that crosses the wire. Unknown keys are ignored."""

    # A later release may add keys, and an older reader must not choke on them.
    model_config = ConfigDict(extra="ignore")
