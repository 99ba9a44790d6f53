"""Which overhead lines the wind breaks, and when."""

from math import exp, log

import numpy as np

from ...grid.arrays import Reals
from ...grid.geography import geography_of
from ...grid.network import Network
from ..scenario.weather import overhead_km
from .wind import Wind

_MOST_STRETCHES = 50
_TINY = 1e-300


class Fragility:
    """A span's strength is log-normal, and a branch fails with its weakest span.

    A branch is cut into equal stretches, each of which has the wind of its own middle. A stretch
    may hold a fraction of a span, so that cutting a line into more branches changes no risk.
    """

    def __init__(self, wind: Wind, network: Network) -> None:
        self._wind, settings, circuit = wind, wind.settings, network.circuit
        self._branch_count = circuit.branch_count
        spans = geography_of(network).length_km * 1000 / settings.span_m
        stretches = np.ceil(spans).clip(0, _MOST_STRETCHES).astype(np.intp)
        self._branch = branch = np.repeat(np.arange(circuit.branch_count), stretches)
        """By stretch, as are the next three."""
        self._spans = spans[branch] / stretches[branch]
        self._overhead = overhead_km(network)[branch] > 0
        number = np.arange(len(branch)) - (stretches.cumsum() - stretches)[branch]
        start_km, end_km = (wind.places_km[at[branch]] for at in (circuit.from_bus, circuit.to_bus))
        share = (number + 0.5) / stretches[branch]
        self._places_km = start_km + (end_km - start_km) * share[:, None]
        self._log_wind = np.log(wind.strongest_m_s(self._places_km) + _TINY)
        self.median_m_s = self._fitted(settings.faults) if settings.faults else settings.median_m_s

    @property
    def expected_faults(self) -> float:
        return self._expected_faults(log(self.median_m_s))

    def breaks_s(self, chance: np.random.Generator) -> Reals:
        """By branch: when the wind first passes the strength of one of its spans, or infinity."""
        from scipy.special import ndtri

        # Cables draw too, so that burying one line leaves the fate of the others as it was.
        weakest = -np.expm1(np.log1p(-chance.random(len(self._branch))) / self._spans)
        sigmas = ndtri(weakest.clip(_TINY, 1 - 1e-16))
        strength_m_s = self.median_m_s * np.exp(self._wind.settings.beta * sigmas)
        passed_s, _ = self._wind.above_s(self._places_km, strength_m_s)
        breaks_s = np.full(self._branch_count, np.inf)
        np.minimum.at(breaks_s, self._branch[self._overhead], passed_s[self._overhead])
        return breaks_s

    def _expected_faults(self, log_median: float) -> float:
        from scipy.special import log_ndtr

        log_holds = log_ndtr((log_median - self._log_wind) / self._wind.settings.beta)
        by_branch = np.bincount(self._branch, log_holds * self._spans * self._overhead)
        return float(-np.expm1(by_branch).sum())

    def _fitted(self, faults: float) -> float:
        """By bisection: the stronger the spans, the fewer fail."""
        weak, strong = -300.0, 100.0
        while strong - weak > 1e-9:
            middle = (weak + strong) / 2
            weak, strong = (
                (middle, strong) if self._expected_faults(middle) > faults else (weak, middle)
            )
        return exp(strong)
