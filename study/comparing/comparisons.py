"""Putting strategies through the same seeded cases."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ...grid.errors import InputError
from ...sim.scenario.loading import Scenario, load_scenario
from . import workers as pools
from .results import storing
from .statistics import Comparison, Table, summarise
from .trials import Experiment, Trial, files_of

MOST_TRIALS = 20_000_000


def compare(
    scenario: Scenario | str | Path,
    strategies: Sequence[str],
    runs: int = 100,
    *,
    each_fault: bool = False,
    sweep: tuple[str, Sequence[object]] | None = None,
    settings: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float = 600.0,
    out: str | Path | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Put strategies through the same seeded faults, loads and link failures.

    A case is one seed, with one fault and one swept value if those are asked for. Each strategy
    plays each case in a process apart. A run that hangs or keeps crashing is scored as if nobody
    had switched.

    Args:
        scenario: A scenario, its file, or a bundled name.
        strategies: Their names, as `run` takes them. Objects will not do.
        runs: How many seeds, counted up from the scenario's.
        each_fault: Whether to fault each closed branch in turn, in place of the scripted faults.
        sweep: A setting and the values to try, as in `("loads.scale", [1, 1.2])`.
        settings: Values for all runs, by dotted keys such as `comms.loss`.
        workers: How many local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then play the runs.
        timeout_s: The real seconds after which a run counts as hung.
        out: A folder for `results.jsonl`, `.csv` and `.xlsx`. Results are kept as they arrive, and
            a second call goes on from them.
        on_progress: Called after each run, with the number played and the number in all.

    Returns:
        The statistics of each strategy, and of the differences between them.

    Raises:
        InputError: The scenario, a strategy or a setting is wrong; the scenario binds real devices;
            or `out` holds another comparison.

    Example:
        >>> from relume.study import compare
        >>> comparison = compare("demo", ["none", "heuristic"], runs=2, workers=1)
        >>> pair = comparison.differences[0]
        >>> pair["strategy"], pair["minus"], pair["better"]
        ('heuristic', 'none', 2)
    """
    experiment = _plan(scenario, strategies, runs, each_fault, sweep, dict(settings or {}))
    names = experiment.strategies
    with ExitStack() as stack:
        folder = Path(out or stack.enter_context(tempfile.TemporaryDirectory()))
        results, store = stack.enter_context(storing(folder, experiment))
        played = np.zeros((experiment.cases, len(names)), bool)
        for row in results.rows():
            played[row["case"] : row["case"] + 1, names.index(row["strategy"])] = True
        trials = (
            Trial(case, name)
            for case, done in enumerate(played)
            for name, had in zip(names, done, strict=True)
            if not had
        )
        if scheduler:
            rows = pools.on_cluster(experiment, trials, scheduler, timeout_s)
        else:
            rows = pools.locally(experiment, trials, workers or os.cpu_count() or 1, timeout_s)
        stack.enter_context(closing(rows))
        for count, row in enumerate(rows, start=int(played.sum()) + 1):
            store(row)
            if on_progress:
                on_progress(count, played.size)
        if out:
            results.write_tables()
        return summarise(Table(results))


def _plan(
    scenario: Scenario | str | Path,
    strategies: Sequence[str],
    runs: int,
    each_fault: bool,
    sweep: tuple[str, Sequence[object]] | None,
    settings: dict[str, object],
) -> Experiment:
    """Every mistake that can be found is found before the first run."""
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    loaded = loaded.with_settings(settings)
    names = tuple(strategies)
    if isinstance(strategies, str) or not all(isinstance(each, str) for each in names):
        raise InputError("strategies: give a list of names, as in ['default', 'mine.py:Mine'].")
    if not names or len(set(names)) < len(names):
        raise InputError("strategies: name each once, as in none,default.")
    files = files_of(names)
    if loaded.script.devices:
        raise InputError(f"{loaded.name}: a comparison cannot use real devices. Remove them.")
    key, values = sweep or (None, [None])
    for value in values if key else ():
        loaded.with_settings({str(key): value})
    circuit = loaded.network.circuit
    faults = tuple(circuit.name_branches(circuit.normally_closed)) if each_fault else (None,)
    source = loaded.name if isinstance(scenario, Scenario) else str(scenario)
    experiment = Experiment(
        loaded, source, names, files, runs, faults, key, tuple(values), settings
    )
    if not 0 < (count := experiment.cases * len(names)) <= MOST_TRIALS:
        raise InputError(f"that is {count:,} runs. Ask for 1 to {MOST_TRIALS:,}.")
    return experiment
