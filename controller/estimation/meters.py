"""Which meters to believe."""

from collections.abc import Iterator

import numpy as np

from ...grid.arrays import Indices, Reals, Records
from ...grid.solvers.compiling import inlined, kernel
from ...scada.durations import MINUTE_S
from ..frontend.picture import Picture

_FRESH_S = 3 * MINUTE_S
_FROZEN_AFTER = 5
# A reading that is too low hides load, so it gets less benefit of the doubt than a high one.
_LOWEST, _HIGHEST = -0.55, 2.5
_WRONG_AFTER = 3
# Mere charging current neither flickers nor follows the estimate.
_LEAST_A = 2.0

_CREDIBLE, _FAR_OFF, _FROZEN = range(3)
_STANDING = np.dtype(
    [("t_s", float), ("read_a", float), ("flickers", bool)]
    + [(name, np.int64) for name in ("repeats", "doubts", "verdict")]
)
"""Of a meter: the last reading that was weighed, and what its readings have shown so far."""


class MeterWatch:
    """Compares each new reading with what the estimate predicts for it."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._standings = np.zeros(picture.circuit.branch_count, _STANDING)
        self._standings["t_s"] = -np.inf

    def readings_a(self, t_s: float) -> Reals:
        """By branch; NaN unless it is fresh, good and credible."""
        picture = self._picture
        since_s = max(t_s - _FRESH_S, picture.changed_s)
        return _believed_a(self._standings, picture.metered_s, picture.current_a, since_s)

    def voltages_pu(self, t_s: float) -> Reals | None:
        """By voltmeter; NaN unless it is fresh. None if the network has no voltmeter."""
        picture = self._picture
        if not len(picture.voltage_pu):
            return None
        fresh = picture.voltage_read_s >= max(t_s - _FRESH_S, picture.changed_s)
        return np.where(fresh, picture.voltage_pu, np.nan)

    def weigh(self, predicted_a: Reals, gross_a: Reals) -> Iterator[str]:
        """`gross_a` is the prediction without generators. Yields a sentence for each verdict."""
        picture = self._picture
        readings = picture.metered_s, picture.current_a, picture.changed_s
        for meter in _weigh(self._standings, *readings, predicted_a, gross_a).tolist():
            name, read_a = picture.circuit.branch_ids[meter], picture.current_a[meter]
            aside = f"Setting the meter on {name} aside: it"
            expected = f"where {predicted_a[meter]:.0f} A is expected"
            yield {
                _CREDIBLE: f"The meter on {name} is credible again.",
                _FAR_OFF: f"{aside} reads {read_a:.0f} A {expected}.",
                _FROZEN: f"{aside} has frozen at {read_a:.0f} A.",
            }[self._standings["verdict"].item(meter)]


@kernel
def _believed_a(standings: Records, taken_s: Reals, read_a: Reals, since_s: float) -> Reals:
    believed_a = np.full(len(read_a), np.nan)
    for meter in range(len(read_a)):
        if taken_s[meter] >= since_s and not standings[meter].doubts:
            believed_a[meter] = read_a[meter]
    return believed_a


@kernel
def _weigh(
    standings: Records,
    taken_s: Reals,
    read_a: Reals,
    switched_s: float,
    predicted_a: Reals,
    gross_a: Reals,
) -> Indices:
    """Returns the meters that have just been set aside, or taken back."""
    judged, count = np.empty(len(read_a), np.intp), 0
    for meter in range(len(read_a)):
        if taken_s[meter] < switched_s or np.isnan(read_a[meter]) or not gross_a[meter] > _LEAST_A:
            continue
        standing = standings[meter]
        if taken_s[meter] > standing.t_s:
            error = (read_a[meter] - predicted_a[meter]) / gross_a[meter]
            standing.verdict = _verdict(standing, read_a[meter], error, switched_s)
            standing.t_s, standing.read_a = taken_s[meter], read_a[meter]
            was_aside = standing.doubts >= _WRONG_AFTER
            standing.doubts = 0 if standing.verdict == _CREDIBLE else standing.doubts + 1
            if was_aside != (standing.doubts >= _WRONG_AFTER):
                judged[count] = meter
                count += 1
    return judged[:count]


@inlined
def _verdict(standing: Records, read_a: float, error: float, switched_s: float) -> int:
    # The first reading is what tells the size of the loads.
    if standing.t_s == -np.inf:
        return _CREDIBLE
    repeated = read_a == standing.read_a
    standing.repeats = standing.repeats + 1 if repeated else 0
    standing.flickers |= not repeated and standing.t_s >= switched_s
    if not _LOWEST < error < _HIGHEST:
        return _FAR_OFF
    # Even a steady load flickers in a meter's last digit, unless the meter is ideal.
    return _FROZEN if standing.repeats >= _FROZEN_AFTER and standing.flickers else _CREDIBLE
