"""How `default` scales with the network, and `ga` with its islands."""

from functools import partial

import numpy as np

from harness.common import best_seconds, print_table, synthetic_network, timed_rounds
from relume.controller import Genetic, pose, restore
from relume.grid import Network, load_network

FAULTS = {
    "One tie": ("3.12-3.13", 1.0),
    "Splits": ("S0-3.0", 1.0),
    "Transfers and shedding": ("S0-3.0", 1.3),
}


def fault_row(label: str, small: Network, large: Network) -> list[object]:
    """The whole of `solve_s`: posing the problem, the search, the sequence and the check."""
    fault, scale = FAULTS[label]

    def operations(network: Network) -> int:
        return restore(pose(network, [fault], load_scale=scale)).outcome.operations

    small_s, large_s = best_seconds(
        lambda: operations(small), lambda: operations(large), repeats=25
    )
    times = f"{1e3 * small_s:.1f}", f"{1e3 * large_s:.1f}", f"{large_s / small_s:.1f}"
    return [label, f"{operations(small)} and {operations(large)}", *times]


def island_row(name: str, fault: str) -> list[object]:
    """Islands wait for the slower core, so the ratio over all rounds suffers from a busy host."""
    problem = pose(load_network(name), [fault])
    searches = [Genetic(islands=islands, generations=1000, stall=None) for islands in (1, 2)]
    seconds = timed_rounds(*(partial(each.evolve, problem) for each in searches), repeats=15)
    evaluations = np.array([each.evolve(problem).evaluations for each in searches])
    one, two = evaluations / seconds.mean(axis=0)
    best_one, best_two = evaluations / seconds.min(axis=0)
    return [name, f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}", f"{best_two / best_one:.2f}"]


if __name__ == "__main__":
    networks = synthetic_network(1000), synthetic_network(10_000)
    print_table(
        "Milliseconds for one fault",
        ["Fault needs", "Operations", "1,000 buses", "10,000 buses", "Ratio"],
        (fault_row(label, *networks) for label in FAULTS),
    )
    print_table(
        "Evaluations a second",
        ["Network", "One island", "Two islands", "Ratio", "Ratio of the best rounds"],
        (island_row(*case) for case in (("pereira40", "F3-25"), ("pereira305", "81-82"))),
    )
