"""Fuzzy numbers as Pereira (2000) defines them: a bell with a centre and a spread."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple, Self

from ...grid.arrays import Reals


@dataclass(frozen=True)
class Fuzzy:
    """Membership is 1 at `m` and one half at `m ± alpha`.

    The operators never understate the spread. The published difference and product do, so they
    have names of their own, and no decision rests on them.
    """

    m: float
    alpha: float = 0.0

    def membership(self, x: float) -> float:
        if self.alpha == 0:
            return float(x == self.m)
        return 1 / (1 + ((x - self.m) / self.alpha) ** 2)

    def overlap(self, other: Self) -> float:
        """The height at which the two curves cross between their peaks."""
        return (self - other).membership(0)

    def exceeds(self, other: Self, epsilon: float = 0.5) -> bool:
        return self.m > other.m and self.overlap(other) <= epsilon

    def __add__(self, other: Self) -> Self:
        return type(self)(self.m + other.m, self.alpha + other.alpha)

    def __sub__(self, other: Self) -> Self:
        return type(self)(self.m - other.m, self.alpha + other.alpha)

    def __mul__(self, other: Self) -> Self:
        centre = self.m * other.m
        return type(self)(centre, max(abs(corner - centre) for corner in self._corners(other)))

    def narrow_difference(self, other: Self) -> Self:
        return type(self)(self.m - other.m, abs(self.alpha - other.alpha))

    def narrow_product(self, other: Self) -> Self:
        centre = self.m * other.m
        sizes = [abs(corner) for corner in self._corners(other)]
        return type(self)(centre, min(abs(abs(centre) - size) for size in (min(sizes), max(sizes))))

    def modulus(self, imaginary: Self) -> Self:
        return type(self)(hypot(self.m, imaginary.m), hypot(self.alpha, imaginary.alpha))

    def __format__(self, spec: str) -> str:
        centre, spread = format(self.m, spec), format(self.alpha, spec)
        return f"{centre} ± {spread}" if self.alpha else centre

    def _corners(self, other: Self) -> list[float]:
        return [
            (self.m + one * self.alpha) * (other.m + two * other.alpha)
            for one in (-1, 1)
            for two in (-1, 1)
        ]


class Fuzzies(NamedTuple):
    """One fuzzy number for each bus or branch."""

    m: Reals
    alpha: Reals

    def at(self, row: int) -> Fuzzy:
        return Fuzzy(float(self.m[row]), float(self.alpha[row]))


def epsilon_of(margin: float) -> float:
    """The overlap at which `exceeds` asks for a gap of `margin` spreads."""
    return 1 / (1 + margin**2)
