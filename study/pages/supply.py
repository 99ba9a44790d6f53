"""How a run's customers fared: the resilience curve, and who was served worst."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ...grid.arrays import Reals
from ...grid.faults import Site
from ...grid.network import Network
from ...grid.topology import normally_live
from ...grid.words import counted, listed
from ...scada.durations import HOUR_S, MINUTE_S, format_duration
from ...sim.events import Event
from ..comparing.tables import TextTable
from ..running.outages import dark_groups, interruptions, time_without_supply
from ..running.resilience import Resilience, customers_out, resilience
from .charts import MOST_POINTS, Chart, Trace, chart, when
from .drawing import graded_marks

_WORST_ROWS = 10
_GRADES = 5
# Widths of a grade that read as round figures.
_WIDTHS_S = [
    *(minutes * MINUTE_S for minutes in (1, 2, 5, 10, 15, 20, 30, 45)),
    *(hours * HOUR_S for hours in (1, 1.5, 2, 3, 4, 6, 8, 10, 12, 15, 18)),
]


def resilience_chart(network: Network, story: Sequence[Event], start: datetime) -> Chart:
    figures, served = resilience(network, story), max(int(network.circuit.customers.sum()), 1)
    every = [(t_s, 1 - out / served) for t_s, out in customers_out(interruptions(network, story))]

    def trace(name: str, points: Sequence[tuple[float, float]], **style: Any) -> Trace:
        times = [when(start, t_s) for t_s, _ in points]
        return {"name": name, "x": times, "y": [round(100 * y, 3) for _, y in points], **style}

    def steps(name: str, curve: Sequence[tuple[float, float]], **line: Any) -> Trace:
        points = [*_with_its_dips(curve), (story[-1].t_s if story else 0.0, curve[-1][1])]
        return trace(name, points, line={"shape": "hv", "dash": "solid"} | line)

    lost = {"fill": "tonexty", "fillcolor": "#ff7b7230", "hoverinfo": "skip"}
    traces = [
        steps("supplied", figures.curve, color="#58a6ff", width=2),
        steps("area lost", [(0.0, 1.0)], width=0) | lost,
    ]
    if every != list(figures.curve):
        traces.append(steps("with momentary interruptions", every, color="#93a1b5", width=1))
        traces[-1]["zorder"] = -1
    if milestones := _milestones(figures):
        look = {"mode": "markers+text", "textposition": "bottom right", "cliponaxis": False}
        look |= {"showlegend": False, "marker": {"color": "#ffd166", "size": 7}}
        traces.append(trace("", list(milestones), text=list(milestones.values()), **look))
    deepest = max(100 - 100 * min(share for _, share in every), 1)
    more = {"facts": _facts(figures, start), "levels": [100 - 1.06 * deepest, 100 + 0.06 * deepest]}
    return chart("Resilience", "% of customers", traces, wide=True, **more)


def interruptions_chart(network: Network, story: Sequence[Event]) -> Chart:
    customers, dark_s = time_without_supply(network, story)
    customers, dark_s = np.append(customers, 0), np.append(dark_s, 0)
    unit, unit_s = ("hours", HOUR_S) if dark_s.max() > 5 * HOUR_S else ("minutes", MINUTE_S)
    lengths, group = np.unique((dark_s / unit_s).round(2), return_inverse=True)
    counts = np.cumsum(np.bincount(group, customers * (dark_s > 0))[::-1])[::-1]
    style = {"line": {"shape": "vh"}, "fill": "tozeroy"}
    out = {"name": "out", "x": lengths.tolist(), "y": counts.tolist()} | style
    return chart("How long customers were out", "customers out at least so long", [out], unit)


def worst_served(
    network: Network, story: Sequence[Event]
) -> tuple[dict[str, Any], TextTable] | None:
    """The diagram's marks and the table; or None if no customer lost supply."""
    circuit = network.circuit
    dark_s, customers = np.zeros(circuit.bus_count), np.zeros(circuit.bus_count, int)
    for (name, _, count), length_s in dark_groups(network, story).items():
        bus, length_s = circuit.bus_index[name], round(length_s, 3)
        # A bus is as badly served as the worst of its phases that has customers.
        if (count or not circuit.customers[bus]) and length_s >= dark_s[bus]:
            customers[bus] = count + customers[bus] * (length_s == dark_s[bus])
            dark_s[bus] = length_s
    alike: dict[float, list[int]] = defaultdict(list)
    for bus in np.argsort(-customers, kind="stable").tolist():
        if customers[bus] and dark_s[bus]:
            alike[float(dark_s[bus])].append(bus)
    if not (worst := sorted(alike.items(), reverse=True)[:_WORST_ROWS]):
        return None

    still_out = {each.outage.bus for each in interruptions(network, story) if not each.is_over}
    rows = []
    for length_s, buses in worst:
        names = [circuit.bus_ids[bus] for bus in buses]
        length = format_duration(length_s) + ", and still out" * bool(still_out & {*names})
        rows.append([listed(names, most=3), f"{customers[buses].sum():,}", length])
    table = TextTable("Worst served", ["Buses", ">Customers", ">Without supply"], rows)
    grades, scale = _graded(dark_s, worst[0][0])
    sites = [Site("bus", buses[0]) for _, buses in worst]
    return graded_marks(circuit, normally_live(circuit), grades, sites) | {"scale": scale}, table


def _graded(dark_s: Reals, longest_s: float) -> tuple[Reals, list[tuple[int, str]]]:
    """Each bus's grade, 0 if it never lost supply; and what each grade stands for."""
    days_s = np.ceil(longest_s / _GRADES / (24 * HOUR_S)) * 24 * HOUR_S
    width_s = next((each for each in _WIDTHS_S if each * _GRADES >= longest_s), float(days_s))
    used = int(np.ceil(longest_s / width_s))
    # The worst always have the brightest colour.
    skipped = _GRADES - used
    grades = np.where(dark_s > 0, np.ceil(dark_s / width_s).clip(1, used) + skipped, 0)
    scale = [(skipped + n, f"up to {format_duration(n * width_s)}") for n in range(1, used + 1)]
    return grades, [(0, "never out"), *scale]


def _with_its_dips(curve: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Few enough points to draw: the lowest, the highest and the last of each stretch."""
    stride, kept = 1 + 3 * (len(curve) // MOST_POINTS), {curve[0]}
    for first in range(0, len(curve), stride):
        stretch = curve[first : first + stride]
        kept |= {pick(stretch, key=lambda each: each[1]) for pick in (min, max)} | {stretch[-1]}
    return sorted(kept)


def _backs_s(figures: Resilience) -> dict[int, float | None]:
    return {50: figures.back_50_s, 90: figures.back_90_s, 100: figures.back_100_s}


def _milestones(figures: Resilience) -> dict[tuple[float, float], str]:
    """By point of the curve. Of those that fall together, the furthest is named."""
    named = {}
    for percent, back_s in _backs_s(figures).items():
        if figures.first_loss_s is not None and back_s is not None:
            at_s = figures.first_loss_s + back_s
            named[min(figures.curve, key=lambda each: abs(each[0] - at_s))] = f"{percent} % back"
    return named


def _facts(figures: Resilience, start: datetime) -> list[tuple[str, str]]:
    if figures.first_loss_s is None:
        return [("Sustained interruptions", "none")]
    fall = "at once"
    if figures.fall_per_h is not None:
        per, in_h = ("an hour", 1) if figures.fall_s >= HOUR_S else ("a minute", 60)
        fall = f"in {format_duration(figures.fall_s)}"
        if figures.fall_s >= MINUTE_S:
            fall += f", {100 * figures.fall_per_h / in_h:.3g} % {per}"
    out = counted(figures.most_customers_out, "customer")
    backs = [
        (
            f"{percent} % back after",
            "not in this run" if back_s is None else format_duration(back_s),
        )
        for percent, back_s in _backs_s(figures).items()
    ]
    lost_h = figures.lost_customer_h
    return [
        ("First loss", when(start, figures.first_loss_s)[:-3]),
        ("Lowest", f"{100 * figures.lowest_share:.1f} %, {out} out"),
        ("Fell", fall),
        ("Stayed down for", format_duration(figures.down_s)),
        *backs,
        ("Area lost", f"{lost_h:,.{int(lost_h < 100)}f} customer hours"),
    ]
