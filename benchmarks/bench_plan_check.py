"""What the check of protection adds to the time of planning.

The ratio of total time is the one to judge by, as a few hard faults can outweigh all the rest.
Where the plan is the same, the ratio is that of the check alone.
"""

from functools import partial

import numpy as np

from harness.common import best_seconds, print_table
from relume.controller import Order, pose, restore
from relume.controller.restoration.darkness import explain_darkness
from relume.grid import Network, load_network, power_flow, short_circuit
from relume.grid.settings import Setting
from relume.grid.topology import Tree

NETWORKS = "baran33", "pereira40", "tpc84", "mantovani136", "bernal417", "pereira305"
_FAULTS = 20
_REACH, _OVER_LOAD = 1.8, 1.6


def with_relays(network: Network) -> Network:
    """A relay at each feeder head, which sees the feeder's weakest fault 1.8 times over.

    That is a usual margin, and leaves little for a transfer. It stays 1.6 times over the load.
    """
    circuit, currents, load_a = network.circuit, short_circuit(network), power_flow(network).i_a
    heads, settings = Tree(circuit, circuit.normally_closed).nearest_above(circuit.head), []
    for head in np.unique(heads[heads >= 0]):
        phase_a, ground_a = (
            np.nanmin(each[heads == head]) / _REACH
            for each in (currents.line_line_by_pair_a, currents.line_ground_by_phase_a)
        )
        name = circuit.branch_ids[head]
        settings += [
            Setting(branch=name, pickup_a=max(phase_a, _OVER_LOAD * load_a[head])),
            Setting(branch=name, element="ground", pickup_a=ground_a),
        ]
    return Network(**network.model_dump() | {"protection_settings": settings})


def row(name: str, strategy: str, count: int) -> list[object]:
    """The whole of `solve_s`, for faults spread evenly over the closed branches."""
    plain = load_network(name)
    guarded, closed = with_relays(plain), plain.circuit.name_branches(plain.circuit.normally_closed)
    faults = closed[:: max(len(closed) // count, 1)][:count]

    def plan(network: Network, fault: str) -> Order:
        return restore(pose(network, [fault]), strategy)

    seconds, same, dark = [], [], 0
    for fault in faults:
        works = partial(plan, plain, fault), partial(plan, guarded, fault)
        seconds.append(best_seconds(*works, repeats=3))
        before, order = (work() for work in works)
        assert order.failure is None
        same.append(np.array_equal(before.outcome.closed, order.outcome.closed))
        causes = explain_darkness(pose(guarded, [fault]), order.outcome)
        dark += any(each.limited_by == "protection" for each in causes)
    without_s, with_s = np.transpose(seconds)
    times = f"{1e3 * without_s.mean():.1f}", f"{1e3 * with_s.mean():.1f}"
    ratios = (
        with_s.sum() / without_s.sum(),
        np.median(with_s / without_s),
        with_s[same].sum() / without_s[same].sum(),
    )
    counts = len(faults), same.count(False), dark
    return [name, strategy, *(f"{each:.2f}" for each in ratios), *times, *counts]


def main() -> None:
    cases = [(name, "default", _FAULTS) for name in NETWORKS]
    cases += [("tpc84", "heuristic", _FAULTS), ("tpc84", "ga", 5), ("baran33", "exact", 3)]
    print_table(
        "Planning with the check of protection",
        [
            *("Network", "Strategy", "Ratio of total time", "Median ratio"),
            *("Ratio where the plan is the same", "Mean without, ms", "Mean with, ms"),
            *("Faults", "Plans changed", "With load left dark"),
        ],
        (row(*case) for case in cases),
    )


if __name__ == "__main__":
    main()
