"""Relays, reclosers and fuses that have settings, and the time that each takes at a current."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from ..caching import per_network
from ..network import Network
from ..settings import FORMULAS, T_LINK, T_LINK_POINTS, Setting


class Formula(NamedTuple):
    """A standard curve."""

    a: float
    b: float
    p: float
    starts_at: float = 1.0

    def time_s(self, multiple: float) -> float:
        return self.a / (multiple**self.p - 1) + self.b if multiple > 1 + 1e-9 else inf


class Points(NamedTuple):
    """A curve that is given as a table."""

    multiples: tuple[float, ...]
    times_s: tuple[float, ...]

    @classmethod
    def of(cls, points: Iterable[tuple[float, float]]) -> "Points":
        return cls(*zip(*sorted(points), strict=True))

    @property
    def starts_at(self) -> float:
        return self.multiples[0]

    def time_s(self, multiple: float) -> float:
        if multiple < self.starts_at:
            return inf
        log_s = np.interp(np.log(multiple), np.log(self.multiples), np.log(self.times_s))
        return float(np.exp(log_s))


class Element(NamedTuple):
    """A setting with its curve."""

    setting: Setting
    curve: Formula | Points

    @property
    def starts_a(self) -> float:
        """The least current at which it acts. For a fuse that is some twice its rating."""
        return self.setting.pickup_a * self.curve.starts_at

    def time_s(self, current_a: float) -> float:
        """Infinite if it does not start."""
        setting = self.setting
        curve_s = self.curve.time_s(current_a / setting.pickup_a)
        return inf if curve_s == inf else setting.dial * curve_s + setting.delay_s

    def sees(self, toward_to: bool) -> bool:
        return self.setting.direction in ("both", "toward_to" if toward_to else "toward_from")


class Device(NamedTuple):
    """The protection of one branch."""

    branch: int
    kind: Literal["breaker", "recloser", "fuse"]
    groups: dict[int, tuple[Element, ...]]
    """By number, the lowest first."""

    @property
    def normal_group(self) -> int:
        return min(self.groups)

    def in_force(self, group: int | None = None, fast: bool | None = None) -> list[Element]:
        """In a recloser's `fast` trips or its slow ones; by default in either."""
        barred = None if fast is None else "slow" if fast else "fast"
        elements = self.groups[group or self.normal_group]
        return [each for each in elements if each.setting.shots != barred]


@per_network
def devices_of(network: Network) -> dict[int, Device]:
    """By branch: those that have settings."""
    circuit, points = network.circuit, defaultdict(list)
    for each in network.protection_curves:
        points[each.curve].append((each.multiple, each.time_s))
    curves: dict[str, Formula | Points] = {name: Formula(*abp) for name, abp in FORMULAS.items()}
    curves |= {name: Points.of(each) for name, each in ({T_LINK: T_LINK_POINTS} | points).items()}
    devices: dict[int, Device] = {}
    for setting in sorted(network.protection_settings, key=lambda each: each.group):
        branch = circuit.branch_index[setting.branch]
        kind = (
            "fuse"
            if circuit.fuse[branch]
            else "recloser"
            if circuit.recloser[branch]
            else "breaker"
        )
        groups = devices.setdefault(branch, Device(branch, kind, {})).groups
        curve = curves[setting.curve or (T_LINK if kind == "fuse" else "ieee_very_inverse")]
        groups[setting.group] = (*groups.get(setting.group, ()), Element(setting, curve))
    return devices
