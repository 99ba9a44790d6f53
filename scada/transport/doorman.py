"""The embedded broker's check of a password. amqtt loads it by name."""

from dataclasses import dataclass, field
from hmac import compare_digest

from amqtt.plugins.base import BaseAuthPlugin
from amqtt.session import Session


class Doorman(BaseAuthPlugin):
    """Admits a client that gives the password, or anyone if there is none."""

    @dataclass
    class Config:  # pyright: ignore[reportIncompatibleVariableOverride]
        """What amqtt hands to the plugin."""

        password: str = field(default="", repr=False)

    async def authenticate(self, *, session: Session) -> bool:
        wanted: str = self._get_config_option("password", "")
        return not wanted or compare_digest(wanted.encode(), (session.password or "").encode())
