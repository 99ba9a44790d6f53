"""The wind at each place and time."""

import numpy as np

from ...grid.arrays import Reals
from ...grid.network import Network
from ..scenario.weather import WindSettings, on_track_km

# So far from the network the storm begins and ends, with a sixteenth of its peak.
_LEAD_IN_RADII = 2


class Wind:
    """At a distance d from the moving centre it is peak × 2^−(d / radius)².

    So at any place it rises once and falls once, and every question has a closed answer. Without
    coordinates, all buses are at one place on the track.
    """

    def __init__(self, settings: WindSettings, network: Network) -> None:
        self.settings = settings
        self.places_km = on_track_km(settings, network)
        """By bus: along the track, and beside it."""
        track_km = np.ptp(self.places_km[:, 0]) + 2 * _LEAD_IN_RADII * settings.radius_km
        self._s_per_km = settings.lasts_s / float(track_km)
        self._middle_s = settings.at_s + settings.lasts_s / 2

    def speed_m_s(self, bus: int, t_s: float) -> float:
        settings, (along_km, beside_km) = self.settings, self.places_km[bus]
        if not settings.holds_at(t_s):
            return 0.0
        ahead_km = along_km - (t_s - self._middle_s) / self._s_per_km
        return float(self._at_distance_m_s(np.hypot(ahead_km, beside_km)))

    def work_done_s(self, bus: int, start_s: float, work_s: float) -> float:
        """When work aloft at `bus` is done, as it stops while the wind is over the limit."""
        spell = self.above_s(self.places_km[[bus]], np.array([self.settings.work_limit_m_s]))
        stops_s, resumes_s = (float(each[0]) for each in spell)
        if start_s + work_s <= stops_s or start_s >= resumes_s:
            return start_s + work_s
        return resumes_s + work_s - max(stops_s - start_s, 0)

    def strongest_m_s(self, places_km: Reals) -> Reals:
        return self._at_distance_m_s(places_km[:, 1])

    def above_s(self, places_km: Reals, levels_m_s: Reals) -> tuple[Reals, Reals]:
        """From when until when the wind at each place is above its level. Infinite if never."""
        settings, (along_km, beside_km) = self.settings, places_km.T
        reach_km2 = settings.radius_km**2 * np.log2(settings.peak_m_s / levels_m_s) - beside_km**2
        half_s = np.sqrt(reach_km2.clip(0)) * self._s_per_km
        passes_s = self._middle_s + along_km * self._s_per_km
        spell_s = np.clip([passes_s - half_s, passes_s + half_s], settings.at_s, settings.until_s)
        from_s, until_s = np.where(reach_km2 > 0, spell_s, np.inf)
        return from_s, until_s

    def _at_distance_m_s(self, distance_km: Reals) -> Reals:
        return self.settings.peak_m_s * np.exp2(-((distance_km / self.settings.radius_km) ** 2))
