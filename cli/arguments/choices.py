"""The library's names that `--help` lists, repeated because the library is slow to import."""

from typing import Literal

DEFAULT = "default"
DEFAULT_CHANNEL = "main"
Mode = Literal["automatic", "advisory", "off"]
DeviceKind = Literal["tasmota", "shelly", "esphome", "generic", "relume", "shelly_gen1"]
RECONFIGURE_METHODS = (DEFAULT, "multistart", "opf", "random-keys", "binary", "fuzzy-ga", "exact")
EXPAND_METHODS = ("exact", "dynamic", "pseudo-dynamic")
