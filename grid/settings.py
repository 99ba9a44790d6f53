"""The settings of relays, reclosers and fuses, as users describe them."""

from typing import Annotated, Literal

from pydantic import Field

from .model import Keyword, Model, Name

DEFINITE = "definite"
FORMULAS = {
    "iec_standard_inverse": (0.14, 0.0, 0.02),
    "iec_very_inverse": (13.5, 0.0, 1.0),
    "iec_extremely_inverse": (80.0, 0.0, 2.0),
    "ieee_moderately_inverse": (0.0515, 0.114, 0.02),
    "ieee_very_inverse": (19.61, 0.491, 2.0),
    "ieee_extremely_inverse": (28.2, 0.1217, 2.0),
    DEFINITE: (0.0, 1.0, 1.0),
}
"""A, B and p of IEC 60255-151 and IEEE C37.112: at M times pickup, A / (M^p − 1) + B seconds."""
T_LINK = "t_link"
T_LINK_POINTS = (2, 300.0), (2.1, 100.0), (3, 10.1), (4, 4.0), (6, 1.4), (22, 0.1), (50, 0.02)
"""The seconds to melt at multiples of the rating, as OpenDSS has them."""


class Setting(Model):
    """One overcurrent element of a branch's protection. A device's elements race each other."""

    branch: Name
    """The id of the branch."""
    pickup_a: float = Field(gt=0, le=1e7)
    """The current above which it starts, or a fuse's rating, in amperes at the `from` bus."""
    element: Annotated[Literal["phase", "ground"], Keyword] = "phase"
    """Whether it sees the largest phase current, or the sum of the three."""
    curve: Annotated[Name, Keyword] | None = None
    """A standard curve, or one of `protection_curves`. If not given: `t_link` for a fuse, and else
    `ieee_very_inverse`."""
    dial: float = Field(default=1.0, ge=0, le=1e5)
    """Multiplies the curve's time. With `definite` it is the seconds, and 0 is instantaneous."""
    delay_s: float = Field(default=0.0, ge=0, le=1e5)
    """Seconds that are added, such as a breaker's own time, or a fuse's arcing."""
    shots: Annotated[Literal["all", "fast", "slow"], Keyword] = "all"
    """In which of a recloser's trips it is in force."""
    group: int = Field(default=1, ge=1, le=8)
    """Its setting group. A device is normally in its lowest."""
    direction: Annotated[Literal["both", "toward_to", "toward_from"], Keyword] = "both"
    """Which way the current must flow for it to be seen."""


class CurvePoint(Model):
    """One point of a time-current curve. Between points, it is straight on log-log paper."""

    curve: Annotated[Name, Keyword]
    """The curve's name."""
    multiple: float = Field(gt=0, le=1e6)
    """The current, over the pickup. Under the first point's the device does not start."""
    time_s: float = Field(gt=0, le=1e7)
    """The seconds that it takes at a dial of 1. Beyond the last point, they stay."""
