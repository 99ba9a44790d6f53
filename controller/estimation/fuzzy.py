"""Fuzzy numbers as Pereira (2000) defines them: a bell with a centre and a spread."""

from dataclasses import dataclass
from math import hypot
from typing import NamedTuple, Self

from ...grid.arrays import Reals


@dataclass(frozen=True)
class Fuzzy:
    """An uncertain quantity: a bell-shaped fuzzy number with a centre and a spread.

    Membership is 1 at `m` and one half at `m ± alpha`. Two such numbers can be added, subtracted
    and multiplied with `+`, `-` and `*`, which never understate the spread. The difference and
    product of Pereira (2000) do, so they have names of their own, and no decision rests on them.

    Example:
        >>> from relume.controller import Fuzzy
        >>> load_kw = Fuzzy(100, 10) + Fuzzy(50, 5)
        >>> f"{load_kw:.0f} kW", load_kw.membership(165)
        ('150 ± 15 kW', 0.5)
    """

    m: float
    """The centre: the most plausible value, in the quantity's own unit."""
    alpha: float = 0.0
    """The spread, in the same unit. With 0 the number is exact."""

    def membership(self, x: float) -> float:
        """How plausible the value `x` is, from 0 to 1."""
        if self.alpha == 0:
            return float(x == self.m)
        return 1 / (1 + ((x - self.m) / self.alpha) ** 2)

    def overlap(self, other: Self) -> float:
        """The height, from 0 to 1, at which this curve and `other` cross between their peaks."""
        return (self - other).membership(0)

    def exceeds(self, other: Self, epsilon: float = 0.5) -> bool:
        """Whether this number is clearly the greater of two.

        Args:
            other: The number to compare with.
            epsilon: The most `overlap` that still counts as clear. At 0.5 the centres must be apart
                by the sum of the spreads.
        """
        return self.m > other.m and self.overlap(other) <= epsilon

    def __add__(self, other: Self) -> Self:
        return type(self)(self.m + other.m, self.alpha + other.alpha)

    def __sub__(self, other: Self) -> Self:
        return type(self)(self.m - other.m, self.alpha + other.alpha)

    def __mul__(self, other: Self) -> Self:
        centre = self.m * other.m
        return type(self)(centre, max(abs(corner - centre) for corner in self._corners(other)))

    def narrow_difference(self, other: Self) -> Self:
        """This number less `other`, as published: the spreads are subtracted too."""
        return type(self)(self.m - other.m, abs(self.alpha - other.alpha))

    def narrow_product(self, other: Self) -> Self:
        """This number times `other`, as published: the spread is that of the narrower side."""
        centre = self.m * other.m
        sizes = [abs(corner) for corner in self._corners(other)]
        return type(self)(centre, min(abs(abs(centre) - size) for size in (min(sizes), max(sizes))))

    def modulus(self, imaginary: Self) -> Self:
        """The magnitude of a complex number, of this real part and the part `imaginary`."""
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
