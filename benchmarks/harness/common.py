"""Timing, tables and synthetic networks for the benchmarks."""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from relume.grid import Branch, Bus, Network

FEEDER_BUSES = 100
_TRUNK_BUSES = 20


def timed_rounds(*works: Callable[[], object], repeats: int) -> np.ndarray:
    """Seconds by round and work. They take turns, so that a slow spell of the machine hits all."""

    def seconds(work: Callable[[], object]) -> float:
        began_s = time.perf_counter()
        work()
        return time.perf_counter() - began_s

    _warming_up, *rounds = ([seconds(work) for work in works] for _ in range(repeats + 1))
    return np.array(rounds)


def best_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    return timed_rounds(*works, repeats=repeats).min(axis=0).tolist()


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def synthetic_network(buses: int) -> Network:
    """A ring of feeders of 100 buses, ten to a source, each with three ties to the next.

    Each feeder is drawn from its own seed, so a larger network starts with the smaller one's.
    """
    feeders = buses // FEEDER_BUSES
    nodes = [Bus(id=f"S{n}", kind="source", kv=13.8) for n in range((feeders + 9) // 10)]
    lines: list[Branch] = []

    def join(start: str, end: str, km: float, closed: bool = True) -> None:
        line = {"r_ohm": 0.27 * km, "x_ohm": 0.3 * km, "ampacity_a": 300, "closed": closed}
        lines.append(Branch(id=f"{start}-{end}", from_bus=start, to_bus=end, switch=True, **line))

    for feeder in range(feeders):
        rng = np.random.default_rng(feeder)
        for n in range(FEEDER_BUSES):
            p_kw, kind = (
                rng.uniform(10, 70),
                rng.choice(["residential", "commercial", "industrial"]),
            )
            load = {"p_kw": p_kw, "q_kvar": 0.4 * p_kw, "consumer_class": str(kind)}
            nodes.append(Bus(id=f"{feeder}.{n}", kind="load", kv=13.8, **load))
            starts_lateral = n >= _TRUNK_BUSES and n % 5 == 0
            above = rng.integers(_TRUNK_BUSES) if starts_lateral else n - 1
            join(
                f"{feeder}.{above}" if n else f"S{feeder // 10}",
                f"{feeder}.{n}",
                rng.uniform(0.1, 0.4),
            )
        for here, there in ((19, 18), (9, 10), (59, 84)):
            join(f"{feeder}.{here}", f"{(feeder + 1) % feeders}.{there}", 0.5, closed=False)
    return Network(name=f"synthetic{buses}", buses=nodes, branches=lines)
