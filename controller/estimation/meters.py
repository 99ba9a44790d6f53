"""Which meters to believe."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Reals
from ...scada.durations import MINUTE_S
from ...scada.protocol.messages import Current
from ..frontend.picture import Picture

_FRESH_S = 3 * MINUTE_S
_FROZEN_AFTER = 5
# A reading that is too low hides load, so it gets less benefit of the doubt than a high one.
_LOWEST, _HIGHEST = -0.55, 2.5
_WRONG_AFTER = 3
# Mere charging current neither flickers nor follows the estimate.
_LEAST_A = 2.0


class MeterWatch:
    """Compares each new reading with what the estimate predicts for it."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._last: dict[int, Current] = {}
        self._repeats: Counter[int] = Counter()
        self._flickers: set[int] = set()
        self._doubts: Counter[int] = Counter()

    def readings_a(self, t_s: float) -> Reals:
        """By branch; NaN unless it is fresh, good and credible."""
        readings_a = np.full(self._picture.circuit.branch_count, np.nan)
        since_s = max(t_s - _FRESH_S, self._picture.changed_s)
        for meter, point in self._picture.currents.items():
            if point.t_s >= since_s and point.quality == "good" and not self._doubts[meter]:
                readings_a[meter] = point.current_a
        return readings_a

    def weigh(self, predicted_a: Reals, gross_a: Reals) -> Iterator[str]:
        """`gross_a` is the prediction without generators. Yields a sentence for each verdict."""
        picture = self._picture
        for meter, point in picture.currents.items():
            last = self._last.get(meter)
            stale = point.t_s < picture.changed_s or (last and point.t_s <= last.t_s)
            if stale or point.quality != "good" or not gross_a[meter] > _LEAST_A:
                continue
            repeated = last is not None and point.current_a == last.current_a
            self._repeats[meter] = self._repeats[meter] + 1 if repeated else 0
            self._last[meter] = point
            if last and not repeated and last.t_s >= picture.changed_s:
                self._flickers.add(meter)
            # The first reading is what tells the size of the loads.
            why = last and self._objection(meter, predicted_a[meter], gross_a[meter])
            if why:
                self._doubts[meter] += 1
                if self._doubts[meter] == _WRONG_AFTER:
                    yield f"Setting the meter on {point.branch} aside: {why}."
            elif self._doubts.pop(meter, 0) >= _WRONG_AFTER:
                yield f"The meter on {point.branch} is credible again."

    def _objection(self, meter: int, predicted_a: float, gross_a: float) -> str | None:
        read_a = self._last[meter].current_a
        if not _LOWEST < (read_a - predicted_a) / gross_a < _HIGHEST:
            return f"it reads {read_a:.0f} A where {predicted_a:.0f} A is expected"
        # Even a steady load flickers in a meter's last digit, unless the meter is ideal.
        if self._repeats[meter] >= _FROZEN_AFTER and meter in self._flickers:
            return f"it has frozen at {read_a:.0f} A"
        return None
