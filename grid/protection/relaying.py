"""The settings in force as arrays: what each device must see of a fault, and may carry as load."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, Reals
from ..network import Network
from ..phases import phase_flags
from ..solvers.sweep import BASE_KVA
from .devices import Device, Element, devices_of
from .impedances import Impedances, impedances_of

NO_DEVICE, WITHOUT_SETTINGS, WITH_SETTINGS = range(3)
ELEMENTS = "phase", "ground"
PHASE, GROUND = range(2)

# Of its rating: what a T or K link carries for good.
_FUSE_CARRIES = 1.5
# So that switches, which have no impedance, can be put in parallel.
_LEAST_PU = 1e-9


class Margins(NamedTuple):
    """What a state must keep in hand."""

    reach: float
    """A fault's current over the pickup."""
    load: float
    """The phase pickup over the load."""
    fault_ohm: float
    grading_s: float
    """Between a relay and the device below it."""


class Relaying(NamedTuple):
    """For compiled code; per unit. A way is 0 when the branch is fed from `from`, else 1."""

    model: Impedances
    guard: Indices  # by branch: NO_DEVICE, WITHOUT_SETTINGS or WITH_SETTINGS
    transforms: Mask  # by branch: it changes per-unit currents
    even: Mask  # by branch: its phases are alike
    pickup_pu: Reals  # by way, branch and element; infinite where there is none
    load_pu: Reals  # by way and branch: the most that it may carry
    need: Reals  # by bus and kind of fault: the multiple of some pickup that it must draw
    fault_r_pu: Reals  # by bus
    has_infeed: bool


def relaying_of(network: Network, margins: Margins, groups: Mapping[int, int]) -> Relaying:
    """`groups` are by branch. A device that is not among them is in its normal one."""
    circuit = network.circuit
    model = Impedances._make(map(np.ascontiguousarray, impedances_of(network)))
    guard = np.where(circuit.breaker, WITHOUT_SETTINGS, NO_DEVICE)
    pickup_a, load_a = np.full((2, len(guard), 2), inf), np.full((2, len(guard)), inf)
    for branch, device in devices_of(network).items():
        guard[branch], group = WITH_SETTINGS, groups.get(branch)
        every = device.in_force(group)
        # A fault that only the fast trips see is never locked out.
        lasting = device.in_force(group, fast=False) or every
        for way in range(2):
            for each in (each for each in lasting if each.sees(toward_to=not way)):
                at = way, branch, ELEMENTS.index(each.setting.element)
                pickup_a[at] = min(pickup_a[at], _pickup_a(device, each, margins))
            seeing = (each for each in every if each.sees(toward_to=not way))
            load_a[way, branch] = min((_load_a(device, e, margins) for e in seeing), default=inf)
    z_pu = model.z_pu[0]
    alike = np.isclose(z_pu, np.roll(z_pu, 1, (1, 2)), rtol=1e-9, atol=0).all(axis=(1, 2))
    return Relaying(
        model,
        guard,
        abs(model.transfer[0] - np.eye(3)).max(axis=(1, 2)) > 1e-12,
        alike & (model.carried == 0b111),
        pickup_a / circuit.base_a[:, None],
        load_a / circuit.base_a,
        np.full((circuit.bus_count, 3), float(margins.reach)),
        margins.fault_ohm * BASE_KVA / 1000 / circuit.kv**2,
        bool(model.infeed_pu.any()),
    )


def with_parallels(relaying: Relaying, combined: Sequence[Sequence[int]]) -> Relaying:
    """With one more branch for each set of parallel ones. It runs as the first of them does."""
    if not combined:
        return relaying
    count, model = len(relaying.guard), relaying.model
    rows = np.append(np.arange(count), [members[0] for members in combined])

    def longer(owner: NamedTuple, axis: int, *names: str) -> dict[str, np.ndarray]:
        return {name: np.take(getattr(owner, name), rows, axis) for name in names}

    model = model._replace(
        **longer(model, 1, "transfer", "z_pu", "z1_pu"),
        **longer(model, 0, "from_bus", "carried", "mixes"),
    )
    relaying = relaying._replace(
        model=model,
        **longer(relaying, 1, "pickup_pu", "load_pu"),
        **longer(relaying, 0, "guard", "transforms", "even"),
    )
    for row, members in enumerate(combined, start=count):
        _merge(relaying, row, np.array(members))
    return relaying


def _merge(relaying: Relaying, row: int, members: Indices) -> None:
    """A fault beyond them is cleared only if each trips on its share of the current."""
    model = relaying.model
    model.carried[row] = np.bitwise_or.reduce(model.carried[members])
    relaying.guard[row] = relaying.guard[members].min()
    relaying.even[row] = relaying.even[members].all()
    has = phase_flags(model.carried[members])
    both, lacking = has[:, :, None] & has[:, None, :], np.diag(~has.any(axis=0))
    for way in range(2):
        ways = way ^ (model.from_bus[members] != model.from_bus[row])
        own_pu = np.where(both, model.z_pu[ways, members] + _LEAST_PU * np.eye(3), np.eye(3))
        y_pu = np.linalg.inv(own_pu) * both
        model.z_pu[way, row] = z_pu = np.linalg.inv(y_pu.sum(axis=0) + lacking) - lacking
        model.z1_pu[way, row] = 1 / (1 / (model.z1_pu[ways, members] + _LEAST_PU)).sum()
        by_phase = abs(np.einsum("mij,ji->mi", y_pu, z_pu))
        shares = np.where(has, by_phase, inf).min(axis=1)
        relaying.pickup_pu[way, row] = (relaying.pickup_pu[ways, members] / shares[:, None]).max(0)
        y1_pu = 1 / (model.z1_pu[ways, members] + _LEAST_PU)
        relaying.load_pu[way, row] = (
            relaying.load_pu[ways, members] / abs(y1_pu / y1_pu.sum())
        ).min()


def _pickup_a(device: Device, element: Element, margins: Margins) -> float:
    """A fuse picks up where it starts to melt. A relay's table may begin above its pickup."""
    if device.kind == "fuse":
        return element.starts_a
    return max(element.setting.pickup_a, element.starts_a / margins.reach)


def _load_a(device: Device, element: Element, margins: Margins) -> float:
    setting = element.setting
    if setting.element == "ground":
        return inf
    if device.kind == "fuse":
        return min(element.starts_a / margins.load, _FUSE_CARRIES * setting.pickup_a)
    return min(setting.pickup_a, element.starts_a) / margins.load
