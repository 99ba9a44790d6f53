"""Topic names. Runs on different channels share a broker without hearing each other."""

import re
from dataclasses import dataclass

from ...grid.errors import InputError

DEFAULT_CHANNEL = "main"


@dataclass(frozen=True)
class Topics:
    """The MQTT topics of one channel."""

    channel: str = DEFAULT_CHANNEL

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", self.channel):
            raise InputError(f"channel {self.channel!r}: use up to 64 letters, digits, _ . or -.")

    @property
    def field(self) -> str:
        return f"relume/{self.channel}/field"

    @property
    def truth(self) -> str:
        return f"relume/{self.channel}/truth"

    @property
    def claim(self) -> str:
        return f"relume/{self.channel}/claim"

    def control(self, client: str) -> str:
        return f"relume/{self.channel}/control/{client}"

    @property
    def controls(self) -> str:
        return self.control("+")

    @property
    def gateway(self) -> str:
        return f"relume/{self.channel}/gateway"

    def point(self, *levels: str) -> str:
        return f"relume/{self.channel}/points/{'/'.join(levels)}"

    def command(self, switch: str) -> str:
        return f"relume/{self.channel}/command/{switch}"

    def ack(self, switch: str) -> str:
        return f"relume/{self.channel}/ack/{switch}"
