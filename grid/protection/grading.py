"""Whether devices in series act in the right order, for faults in the lower one's zone."""

from collections.abc import Iterator
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from ..network import Network
from .coverage import Coverage, View
from .reach import KINDS
from .relaying import WITH_SETTINGS

_OF_MELTING = 0.75
_SAVING_ONE_SHOT, _SAVING_MORE_SHOTS = 1.2, 1.35
_BUSES_TRIED = 4


class Flaw(NamedTuple):
    """Two devices, by branch, that are out of step."""

    kind: Literal["grading", "fuse saving"]
    lower: int
    upper: int
    why: str


def lost_grading(
    network: Network, coverage: Coverage, now: View, usual: Coverage, normal: View
) -> list[str]:
    """A clause for each pair that is out of step `now`, and was not so in the `normal` state."""
    z1_pu = np.zeros(network.circuit.bus_count, complex)
    z1_pu[normal.buses] = normal.sight.places["z1_pu"]
    moved = z1_pu[now.buses] != now.sight.places["z1_pu"]
    changed = {*now.sight.places["device"][moved].tolist()}
    regrouped = {at for at, group in coverage.groups.items() if group != usual.groups[at]}
    old_pairs = {int(normal.branches[low]): (low, up) for low, up in _pairs(normal)}
    lost = []
    for low, up in _pairs(now):
        lower, upper = now.branches[[low, up]].tolist()
        if low not in changed and not regrouped & {lower, upper}:
            continue
        if flaws := {each.kind: each for each in _flaws(network, coverage, now, low, up)}:
            pair = old_pairs.get(lower)
            old = {each[:3] for each in _flaws(network, usual, normal, *pair)} if pair else set()
            # Only a fuse that was saved can cease to be.
            was_saved = pair and network.circuit.recloser[normal.branches[pair[1]]]
            if not was_saved or any(kind == "fuse saving" for kind, _, _ in old):
                flaws.pop("fuse saving", None)
            lost += [each.why for each in flaws.values() if each[:3] not in old]
    return lost


def _pairs(view: View) -> Iterator[tuple[int, int]]:
    """The places of each device with settings, and of the next such one above it."""
    device = view.sight.places["device"]
    known = (view.above >= 0) & (view.relaying.guard[view.rows] == WITH_SETTINGS)
    for low in np.flatnonzero(known).tolist():
        up = device[view.above[low]]
        while up >= 0 and not known[up]:
            up = device[view.above[up]]
        if up >= 0:
            yield low, int(up)


def _flaws(network: Network, coverage: Coverage, view: View, low: int, up: int) -> Iterator[Flaw]:
    """The first of each kind, over faults from the near end of the zone to the far one."""
    lower, upper = view.branches[[low, up]].tolist()
    kinds = coverage.devices[lower].kind, coverage.devices[upper].kind
    fast_shots = network.branches[upper].fast_shots
    elements = coverage.devices[upper].in_force(coverage.groups[upper])
    saves = kinds == ("fuse", "recloser") and fast_shots > 0
    saves &= any(each.setting.shots == "fast" for each in elements)
    saving = _SAVING_ONE_SHOT if fast_shots == 1 else _SAVING_MORE_SHOTS
    graded = True
    for place, kind in _faults_in(view, low):
        at_low, at_up = (_seen_a(view, place, kind, each) for each in (low, up))
        low_s = _time_s(coverage, lower, at_low)
        up_s = _time_s(coverage, upper, at_up, melting=True)
        latest_s = _OF_MELTING * up_s if kinds[1] == "fuse" else up_s - coverage.margins.grading_s
        fault = f"for a {KINDS[kind]} fault at bus {coverage.circuit.bus_ids[view.buses[place]]}"
        if graded and low_s > latest_s:
            graded = False
            own = "does not act" if low_s == inf else f"takes {low_s:.2f} s"
            why = f"{coverage.name(lower)} {own}, and {coverage.name(upper)} above it {up_s:.2f} s"
            yield Flaw("grading", lower, upper, f"{fault}, {why}")
        if saves:
            melts_s = _time_s(coverage, lower, at_low, melting=True)
            if melts_s < saving * _time_s(coverage, upper, at_up, fast=True):
                saves = False
                why = f"{coverage.name(upper)} no longer saves {coverage.name(lower)}"
                yield Flaw("fuse saving", lower, upper, f"{fault}, {why}")


def _faults_in(view: View, device: int) -> Iterator[tuple[int, int]]:
    zone = np.flatnonzero(view.sight.places["device"] == device)
    zone = zone[abs(view.sight.places["z1_pu"][zone]).argsort(kind="stable")].tolist()
    spread = (zone[each * (len(zone) - 1) // (_BUSES_TRIED - 1)] for each in range(_BUSES_TRIED))
    for place in dict.fromkeys(spread):
        yield from ((place, kind) for kind in range(3) if view.multiples[place, kind] < inf)


class _Seen(NamedTuple):
    """A fault's current at a device."""

    phase_a: float
    ground_a: float
    toward_to: bool


def _seen_a(view: View, place: int, kind: int, device: int) -> _Seen:
    relaying, stops = view.relaying, view.sight.places["stop"]
    i_pu, stop = view.sight.faults[place, kind].item()[4:], stops[place]
    while True:
        row = view.rows[stop]
        way = int(relaying.model.from_bus[row] == view.buses[stop])
        if relaying.transforms[row] and not (stop == device and way):
            i_pu = (np.array(i_pu) @ relaying.model.transfer[way, row]).tolist()
        if stop == device:
            base_a = float(view.tree.circuit.base_a[view.branches[device]])
            return _Seen(max(map(abs, i_pu)) * base_a, abs(sum(i_pu)) * base_a, not way)
        stop = stops[view.above[stop]]


def _time_s(
    coverage: Coverage, branch: int, seen: _Seen, fast: bool = False, melting: bool = False
) -> float:
    """Of the quickest element. A fuse has melted before its arcing time."""
    device, least_s = coverage.devices[branch], inf
    for each in device.in_force(coverage.groups[branch], fast):
        if each.sees(seen.toward_to):
            time_s = each.time_s(seen.phase_a if each.setting.element == "phase" else seen.ground_a)
            arcing_s = each.setting.delay_s if melting and device.kind == "fuse" else 0
            least_s = min(least_s, time_s - arcing_s)
    return least_s
