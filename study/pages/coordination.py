"""The time-current curves of the devices on the way to a fault, as a report's charts."""

from collections.abc import Iterator, Sequence
from itertools import islice
from math import inf
from typing import Any

import numpy as np

from ...grid.arrays import Phasors
from ...grid.network import Network
from ...grid.protection.devices import Element, devices_of
from ...grid.protection.short_circuit import Short, branch_currents_a
from ...grid.protection.thevenin import Thevenin
from ...sim.events import Event, Faulted
from ..running.true_state import TrueState

Trace = dict[str, Any]

_MOST_CHARTS, _POINTS = 6, 150
_SHORTEST_S, _LONGEST_S = 0.01, 1000.0
_KINDS = {1: "line-ground", 2: "line-line", 3: "three-phase"}


def time_current_charts(network: Network, story: Sequence[Event]) -> list[dict[str, Any]]:
    """One for each of the first faults that had devices with settings on their path."""
    return list(islice(_charts(network, story), _MOST_CHARTS)) if devices_of(network) else []


def _charts(network: Network, story: Sequence[Event]) -> Iterator[dict[str, Any]]:
    state = TrueState(network.circuit)
    for event in story:
        if (
            isinstance(event, Faulted)
            and event.phases
            and (traces := _traces(network, state, event))
        ):
            kind = f"{_KINDS[len(event.phases)]} fault, phase {event.phases},"
            through = f" through {event.resistance_ohm:.3g} Ω" if event.resistance_ohm else ""
            title = f"Time and current: {kind} at {event.kind} {event.id}{through}"
            across = "A at the fault's voltage, without load"
            yield {"title": title, "unit": "s", "across": across, "traces": traces, "log": True}
        state.follow(event)


def _traces(network: Network, state: TrueState, fault: Faulted) -> list[Trace]:
    circuit, devices = network.circuit, devices_of(network)
    grid = Thevenin(network, state.closed)
    paths = {bus: grid.tree.path(bus) for bus in state.site_of(fault).buses(circuit, state.closed)}
    if not any(paths.values()):
        return []
    bus = max(paths, key=lambda each: len(paths[each]))
    currents_a = branch_currents_a(grid, bus, Short(fault.phases, fault.resistance_ohm))
    traces, marks = [], []
    for device in (devices[branch] for branch in paths[bus] if branch in devices):
        name, referred = (
            circuit.branch_ids[device.branch],
            circuit.kv[circuit.from_bus[device.branch]] / circuit.kv[bus],
        )
        toward_to = grid.tree.feeding_branch[circuit.to_bus[device.branch]] == device.branch
        in_force = [
            each
            for each in device.in_force(state.groups.get(device.branch))
            if each.sees(toward_to)
        ]
        for label, elements in _by_curve(in_force).items():
            seen_a = _seen_a(currents_a[device.branch], elements[0])
            traces.append(
                {"name": f"{name} {label or device.kind}", **_curve(elements, seen_a, referred)}
            )
            if seen_a > 1:
                marks.append((seen_a * referred, _time_s(elements, seen_a)))
    return traces + _marked(marks) if traces else []


def _by_curve(elements: list[Element]) -> dict[str, list[Element]]:
    """Those that race each other are drawn as one line."""
    curves: dict[str, list[Element]] = {}
    for each in elements:
        words = (
            word
            for word in (each.setting.element, each.setting.shots)
            if word not in ("phase", "all")
        )
        curves.setdefault(" ".join(words), []).append(each)
    return curves


def _seen_a(by_phase_a: Phasors, element: Element) -> float:
    return abs(by_phase_a.sum()) if element.setting.element == "ground" else abs(by_phase_a).max()


def _time_s(elements: list[Element], current_a: float) -> float:
    return max(min(each.time_s(current_a) for each in elements), _SHORTEST_S)


def _curve(elements: list[Element], seen_a: float, referred: float) -> Trace:
    starts_a = [1.001 * each.starts_a for each in elements]
    spread_a = np.geomspace(min(starts_a), max(2 * seen_a, 10 * min(starts_a), *starts_a), _POINTS)
    at_a = np.union1d(spread_a, [*starts_a, *np.divide(starts_a, 1.002)])
    return {
        "x": (at_a * referred).round(2).tolist(),
        "y": [min(_time_s(elements, each), _LONGEST_S) for each in at_a.tolist()],
    }


def _marked(marks: list[tuple[float, float]]) -> list[Trace]:
    """A line at the fault's current, and a dot where each device would act."""
    if not marks:
        return []
    fault_a, acting = (
        max(current_a for current_a, _ in marks),
        [each for each in marks if each[1] < inf],
    )
    name = f"the fault, {fault_a:,.0f} A" + ("" if acting else ": nothing acts")
    line = {
        "x": [fault_a] * 2,
        "y": [_SHORTEST_S, _LONGEST_S],
        "line": {"color": "#ff7b72", "dash": "solid"},
    }
    dots = {"x": [each[0] for each in acting], "y": [each[1] for each in acting], "mode": "markers"}
    return [
        {"name": name, **line},
        {"name": "acts", "showlegend": False, "marker": {"color": "#fff"}, **dots},
    ]
