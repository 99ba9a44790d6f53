"""A forming source as it truly is: what it holds, what it gives, and what is too much for it."""

from math import inf

from ...grid.forming import FormingSource
from ...scada.durations import HOUR_S
from ...scada.protocol.islands import SourceState, SourceTrip


class Unit:
    """One battery or engine set."""

    def __init__(self, index: int, source: FormingSource, bus: int) -> None:
        self.index, self.source, self.bus = index, source, bus
        self.state: SourceState = "standby"
        self.since_s = 0.0
        self.tripped: SourceTrip | None = None
        self.stored_kwh = source.initial_kwh
        self.output_kw = self.loading = 0.0
        self.grid_since_s = -inf
        """Since when the grid has supplied its bus; infinite while it does not."""
        self._gain_kw = self._counted_s = 0.0

    @property
    def is_empty(self) -> bool:
        return self.source.deliverable_kwh(self.stored_kwh) < 1e-6

    @property
    def least_output_kw(self) -> float:
        """Followers are curtailed so that it need not give less."""
        source = self.source
        if source.kind == "engine":
            return source.least_kw
        return -source.kw if self.stored_kwh < (source.kwh or 0) - 1e-6 else -source.idle_kw

    @property
    def lasts_s(self) -> float:
        """At its present output."""
        if self._gain_kw >= 0:
            return inf
        return HOUR_S * (self.stored_kwh - self.source.reserve_kwh) / -self._gain_kw

    def count_until(self, t_s: float) -> None:
        if self.source.kwh is not None:
            later_kwh = self.stored_kwh + self._gain_kw * (t_s - self._counted_s) / HOUR_S
            refilled_kwh = max(self.source.initial_kwh, self.stored_kwh)
            most_kwh = self.source.kwh if self.state == "forming" else refilled_kwh
            self.stored_kwh = min(max(later_kwh, 0.0), most_kwh)
        self._counted_s = t_s

    def give(self, output_kw: float, loading: float) -> None:
        """To its island, from the time that was last counted."""
        self.output_kw, self.loading = output_kw, loading
        self._gain_kw = -self.source.drain_kw(output_kw) / self.source.one_way_efficiency

    def stand_by(self, refilling: bool) -> None:
        """Likewise. An engine's tank is filled from a lorry, and not from the grid."""
        source = self.source
        kw = source.refill_kw * (refilling and self.stored_kwh < source.initial_kwh)
        self.output_kw = -kw if kw and source.kind == "battery" else 0.0
        self.loading, self._gain_kw = -self.output_kw / source.kw, kw * source.one_way_efficiency
