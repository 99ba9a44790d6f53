"""Curves that hold each value until the next, in the form that `templates/plot.html` draws."""

from collections.abc import Sequence
from typing import NamedTuple

Curve = Sequence[tuple[float, float]]
"""Each second at which the value changed, and that value."""


class Plot(NamedTuple):
    """Its paths fill a box of 100 by 100."""

    paths: list[str]
    low: float
    high: float
    from_s: float
    until_s: float


def step_plot(
    curves: Sequence[Curve], from_s: float, until_s: float, including: Sequence[float] = (0,)
) -> Plot:
    """The scale takes in all the curves, and the values of `including`."""
    values = [*including, *(value for curve in curves for _, value in curve)]
    low, high = min(values), max(values)

    def x(t_s: float) -> str:
        return f"{100 * (t_s - from_s) / (until_s - from_s or 1):.2f}"

    def y(value: float) -> str:
        return f"{100 - 100 * (value - low) / (high - low or 1):.2f}"

    def path(curve: Curve) -> str:
        (first_s, first), *later = curve
        steps = "".join(f"H{x(t_s)}V{y(value)}" for t_s, value in later)
        return f"M{x(first_s)} {y(first)}{steps}H100"

    return Plot([path(each) if each else "" for each in curves], low, high, from_s, until_s)
