"""Where a broker is, and how to get in."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

from ...grid.errors import InputError, unknown
from ...grid.files.text import read_text

PASSWORD_VARIABLE = "RELUME_MQTT_PASSWORD"
_FILES = ("password_file", "ca", "cert", "key")
_FORM = "give it as mqtt://HOST, or in full as mqtts://USER@HOST:PORT?ca=FILE&password_file=FILE."


@dataclass(frozen=True)
class Address:
    """Where an MQTT broker is. As a string, it is its URL.

    It never holds a password, so it is safe to print.
    """

    host: str
    """The broker's host name or IP address."""
    port: int
    """Its TCP port."""
    tls: bool = False
    """Whether the connection is encrypted, as with `mqtts://`."""
    user: str | None = None
    """The name to log in with, if any."""
    files: dict[str, str] = field(default_factory=dict)
    """The paths given for `password_file`, `ca`, `cert` and `key`."""

    @classmethod
    def parse(cls, url: str) -> Self:
        """Read a broker's URL.

        Args:
            url: `mqtt://HOST`, or in full `mqtts://USER@HOST:PORT?ca=FILE&password_file=FILE`. The
                port is 1883 by default, or 8883 with TLS.

        Raises:
            InputError: It is malformed, or holds a password.
        """
        # The text is never repeated in a message, as it may hold a password by mistake.
        try:
            parts = urlsplit(url)
            port = parts.port
        except ValueError:
            raise InputError(f"broker: {_FORM}") from None
        if parts.password is not None:
            raise InputError(
                "broker: a password in the address would show in process lists. "
                f"Put it in {PASSWORD_VARIABLE}, or in a file named by ?password_file=."
            )
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
            raise InputError(f"broker: {_FORM}")
        tls, user = parts.scheme == "mqtts", parts.username and unquote(parts.username)
        port = port or (8883 if tls else 1883)
        return cls(parts.hostname, port, tls, user, files_in(parts.query, tls))

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        user = f"{quote(self.user, safe='')}@" if self.user else ""
        query = f"?{urlencode(self.files, safe='/')}" if self.files else ""
        return f"{'mqtts' if self.tls else 'mqtt'}://{user}{host}:{self.port}{query}"

    def password(self) -> str | None:
        """The password in `password_file`, or else in `RELUME_MQTT_PASSWORD`, or else None."""
        if path := self.files.get("password_file"):
            return read_text(Path(path), []).strip("\n") or None
        return os.environ.get(PASSWORD_VARIABLE) or None

    def tls_context(self) -> ssl.SSLContext:
        """It checks the broker's certificate and name, against `ca` or else the system's roots."""
        try:
            context = ssl.create_default_context(cafile=self.files.get("ca"))
            if "cert" in self.files:
                # With no password at all, OpenSSL would ask at the terminal for an encrypted key's.
                context.load_cert_chain(self.files["cert"], self.files.get("key"), password="")
        except OSError as error:
            cause = error.strerror or "it is not PEM, or the key is encrypted or another's"
            raise InputError(f"broker {self}: cannot use a certificate or key: {cause}.") from None
        context.sslsocket_class = _TidySocket
        return context


class _TidySocket(ssl.SSLSocket):
    """paho leaves its socket open when the handshake fails."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def files_in(query: str, tls: bool) -> dict[str, str]:
    files = dict(parse_qsl(query, keep_blank_values=True))
    for name in files:
        if name not in _FILES:
            raise InputError(f"broker: {unknown('setting', name, _FILES)}")
        if name != "password_file" and not tls:
            raise InputError(f"broker: {name} is for TLS. Begin the address with mqtts://.")
    return files
