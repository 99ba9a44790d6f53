"""Compiled: what hangs between one phase and ground, or between two phases."""

import numpy as np

from ...arrays import Records
from ..compiling import inlined
from ..sweep import squared

ALL = 0b111
LOAD, CAPACITOR, GENERATOR = 0, 1, 2
_WHOLLY_IMPEDANCE_PU = 0.5

ELEMENT = np.dtype(
    [(name, np.int64) for name in ("kind", "phases", "one", "other")]  # `other` is -1 in wye
    + [("share", complex)]  # of its bus's load or generation; for a capacitor, its kVA
    + [(name, float) for name in ("p_exponent", "q_exponent", "rated_pu", "v_low_pu", "v_high_pu")]
    + [("rated_beyond", np.int64)]
)


@inlined
def scaled(phasor: complex, factor: float) -> complex:
    """Numba would make `factor` complex, and do twice the work."""
    return complex(phasor.real * factor, phasor.imag * factor)


@inlined
def current_of(load: Records, rated_pu: complex, across_pu: complex) -> complex:
    v_squared = squared(across_pu)
    inside = (
        (load.v_low_pu * load.rated_pu) ** 2 <= v_squared <= (load.v_high_pu * load.rated_pu) ** 2
    )
    if inside and load.p_exponent == load.q_exponent == 0:
        return scaled(rated_pu.conjugate() * across_pu, 1 / v_squared)
    v = np.sqrt(v_squared) / load.rated_pu
    p_pu = rated_pu.real * _response(load, load.p_exponent, v)
    q_pu = rated_pu.imag * _response(load, load.q_exponent, v)
    return scaled(complex(p_pu, -q_pu) * across_pu, 1 / v_squared)


@inlined
def _response(load: Records, exponent: float, v: float) -> float:
    """The power at `v` times its rated voltage, over its rated power."""
    low, high, floor = load.v_low_pu, load.v_high_pu, _WHOLLY_IMPEDANCE_PU
    if low <= v <= high:
        return _power(v, exponent)
    exponent = 0.0 if load.rated_beyond else exponent
    if v > high:
        return _power(high, exponent) * (v / high) ** 2
    if v <= floor:
        return v * v
    # As in OpenDSS, the current falls in a straight line to that of the rated impedance.
    return v * (floor + (_power(low, exponent) / low - floor) * (v - floor) / (low - floor))


@inlined
def _power(v: float, exponent: float) -> float:
    if exponent == 0 or exponent == 1:
        return v if exponent else 1.0
    return v * v if exponent == 2 else v * v * v if exponent == 3 else v**exponent
