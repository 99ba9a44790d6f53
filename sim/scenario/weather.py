"""`[wind]`, and what a network lacks for it."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ...grid.arrays import Reals
from ...grid.geography import geography_of
from ...grid.network import Network
from ...scada.durations import HOUR_S, Duration, format_duration
from .refits import Blame
from .troubles import RandomFaults

_USUAL_MEDIAN_M_S = 60.0


class WindSettings(RandomFaults):
    """`[wind]`: a storm whose centre crosses the network in a straight line, and breaks lines."""

    lasts_s: Duration = Field(default=4 * HOUR_S, alias="lasts", gt=0)  # pyright: ignore[reportIncompatibleVariableOverride]
    """The seconds that the centre takes from two radii before the network to two beyond it."""
    peak_m_s: float = Field(default=30.0, gt=0, le=150)
    """The wind at the centre."""
    radius_km: float = Field(default=10.0, ge=0.01, le=1e4)
    """The distance from the centre at which the wind is half of the peak."""
    heading_deg: float = Field(default=90.0, ge=-360, le=360)
    """Where the centre goes, clockwise from north: 90 is from west to east."""
    offset_km: float = Field(default=0.0, ge=-1e4, le=1e4)
    """How far to the right of the network's middle the track lies, looking along it."""
    span_m: float = Field(default=60.0, ge=1, le=1e4)
    """The length of overhead line from one pole to the next."""
    beta: float = Field(default=0.25, ge=0.01, le=2)
    """Standard deviation of the logarithm of a span's strength."""
    median_m_s: float = Field(default=_USUAL_MEDIAN_M_S, gt=0, le=1000)
    """The wind that breaks half of all spans."""
    faults: float | None = Field(default=None, gt=0)
    """If given, the median is fitted so that this many branches fail, on average."""
    work_limit_m_s: float = Field(default=18.0, gt=0)
    """The wind above which no crew works aloft."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if self.faults is not None and "median_m_s" in self.model_fields_set:
            raise ValueError("give either median_m_s, or the faults to which it is fitted.")
        return self


def overhead_km(network: Network) -> Reals:
    """By branch: the length that wind can reach."""
    underground = np.array([each.underground for each in network.branches], bool)
    return np.where(underground, 0.0, geography_of(network).length_km)


def check_wind(wind: WindSettings, network: Network, blame: Blame) -> None:
    if wind.faults is None:
        return
    if wind.faults >= (lines := np.count_nonzero(overhead_km(network))):
        cause = f"a line fails only once, and the network has {lines:,} overhead. Ask for fewer."
        raise blame(("wind", "faults"), cause)
    if geography_of(network).xy_km is not None and _misses(wind, network):
        cause = "the track is so far from the lines that no wind reaches them. Bring it nearer."
        raise blame(("wind", "offset_km"), cause)


def wind_caveats(wind: WindSettings, network: Network, duration_s: float) -> list[str]:
    geography, notes = geography_of(network), []
    if geography.xy_km is None:
        notes.append(
            "The network has no coordinates, so the wind cannot move: it rises and falls "
            "everywhere alike. Give its buses x and y."
        )
    elif _misses(wind, network):
        notes.append("The wind's track is so far from the network that no wind reaches it.")
    if not overhead_km(network).any():
        notes.append("The network has no overhead line with a length, so the wind breaks nothing.")
    elif not any(each.underground for each in network.branches):
        notes.append(
            "No branch is marked as underground, so the wind takes every line as overhead."
        )
    if wind.until_s > duration_s:
        until = format_duration(wind.until_s)
        notes.append(f"The wind blows until {until}, so some faults may come after the run's end.")
    return [*notes, *geography.assumed]


def on_track_km(wind: WindSettings, network: Network) -> Reals:
    """By bus: how far it is along the track from the network's middle, and how far beside it."""
    if (xy_km := geography_of(network).xy_km) is None:
        return np.zeros((network.circuit.bus_count, 2))
    east, north = np.sin(np.radians(wind.heading_deg)), np.cos(np.radians(wind.heading_deg))
    turned_km = xy_km @ np.array([[east, north], [north, -east]])
    middle_km = (turned_km.min(axis=0) + turned_km.max(axis=0)) / 2
    return turned_km - middle_km - (0, wind.offset_km)


def _misses(wind: WindSettings, network: Network) -> bool:
    """At three radii, the wind is a five-hundredth of its peak."""
    beside_km = on_track_km(wind, network)[:, 1]
    return bool(max(beside_km.min(), -beside_km.max()) > 3 * wind.radius_km)
