"""Storms with batteries and engines, and the same storms with no island allowed.

This takes about 20 minutes on two cores. Give a number to run fewer storms.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from harness.common import print_table
from harness.island_storms import NETWORKS, Ending, weather

# The controller was developed on storms with lower seeds.
FIRST_SEED = 5000


def row(name: str, pairs: list[tuple[Ending, Ending]]) -> list[object]:
    with_islands, without = zip(*pairs, strict=True)

    def total(score: str, endings: tuple[Ending, ...] = with_islands) -> float:
        return sum(getattr(each.scores, score) for each in endings)

    def mean_kwh(own_kwh: float, plain_kwh: float) -> str:
        return f"{own_kwh / len(pairs):,.0f} / {plain_kwh / len(pairs):,.0f}"

    energy, collapses = "energy_not_supplied_kwh", total("island_collapses")
    return [
        name,
        len(pairs),
        total("islands_formed"),
        f"{collapses} ({collapses / max(total('islands_formed'), 1):.1%})",
        total("safety_violations"),
        sum(not each.well for each in with_islands),
        mean_kwh(*(sum(each.critical_kwh for each in own) for own in (with_islands, without))),
        mean_kwh(total(energy), total(energy, without)),
    ]


if __name__ == "__main__":
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else 500))
    with ProcessPoolExecutor() as pool:
        plain = pool.map(partial(weather, rules={"islands": False}), seeds)
        pairs = list(zip(pool.map(weather, seeds), plain, strict=True))
    for seed, (ending, _) in zip(seeds, pairs, strict=True):
        if not ending.well or ending.scores.island_collapses:
            print(seed, ending.trips, ending.scores, file=sys.stderr)
    by_network = (row(name, pairs[at :: len(NETWORKS)]) for at, name in enumerate(NETWORKS))
    print_table(
        "With islands / without",
        [
            *("Network", "Storms", "Islands", "Collapses", "Safety violations", "End badly"),
            *("Critical kWh unsupplied", "All kWh unsupplied"),
        ],
        [*by_network, row("All", pairs)],
    )
