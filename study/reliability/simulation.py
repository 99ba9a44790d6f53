"""Reliability indices from many simulated years, with their confidence intervals."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ...controller.strategies.loading import DEFAULT, load_strategy
from ...grid.arrays import Reals
from ...grid.errors import InputError
from ...grid.network import Network
from ...grid.words import counted
from ...planning.reliability.basis import Basis, assumed_of_faults
from ...planning.reliability.indices import Reliability, Tally, YearlyIndices, served, summed_up
from ...sim.scenario.loading import Scenario
from ..comparing.statistics import ci95
from ..comparing.trials import Row, Trial
from ..comparing.workers import locally
from ..running.runs import check_bench
from .major_events import threshold_min
from .setting import year_of_network, year_of_scenario
from .years import MOST_YEARS, Years

_NAMES = "saifi", "saidi_min", "maifi", "energy_not_supplied_kwh"
_YEAR_LIMIT_S = 24 * 3600.0
_FEW_FAULTS = 100
_YEARS_FOR_A_THRESHOLD = 5


@dataclass(frozen=True)
class MajorEventDay:
    """A day whose SAIDI exceeds the threshold. An outage counts on the day that it began."""

    year: int
    """The simulated year, counted from 1."""
    day: int
    """Its day, counted from 1, in spans of 24 h from the start of the run."""
    saidi_min: float
    """The day's SAIDI, in minutes."""


@dataclass(frozen=True)
class SimulatedReliability(Reliability):
    """The mean indices of some simulated years. Major event days count, unless it says not."""

    years: int
    """How many years were played."""
    faults: int
    """How many faults they had in all."""
    intervals: dict[str, tuple[float, float]]
    """The 95 % confidence interval of each of the system's indices, by name; NaN for one year."""
    major_event_threshold_min: float
    """IEEE 1366's threshold of daily SAIDI; infinite if under two days had any."""
    major_event_days: tuple[MajorEventDay, ...]
    """The days above it."""
    without_major_events: YearlyIndices
    """The system's indices, less those days."""
    intervals_without_major_events: dict[str, tuple[float, float]]
    """Their confidence intervals."""


def simulate_reliability(
    source: Network | Scenario,
    years: int,
    basis: Basis | None = None,
    *,
    seed: int | None = None,
    strategy: str = DEFAULT,
    workers: int = 1,
    on_progress: Callable[[int, int], None] | None = None,
) -> SimulatedReliability:
    """Play whole years of random faults against the controller, and average their indices.

    Args:
        source: A network, which is run as `relume.planning.analyse_reliability` takes it; or a
            scenario, with its own loads, crews and troubles.
        years: How many, from 1 to 100,000. Each begins in the normal state.
        basis: Default rates, limits and loads. By default `Basis()`, or `Basis.of` the scenario.
        seed: In place of the scenario's, or of 1. The result does not depend on `workers`.
        strategy: The controller's, by name.
        workers: How many processes play the years. With 1, this one does.
        on_progress: Called with how many years are done, and of how many.

    Returns:
        The indices, their intervals, and the major event days.

    Raises:
        InputError: A number is out of range, the strategy is unknown, the network has no
            customers, or the scenario binds real devices.

    Example:
        >>> from relume.grid import load_network
        >>> from relume.study import simulate_reliability
        >>> low, high = simulate_reliability(load_network("pereira11"), 3).intervals["maifi"]
        >>> 0 <= low <= high
        True
    """
    if not 1 <= years <= MOST_YEARS or workers < 1:
        raise InputError(f"give 1 to {MOST_YEARS:,} years, and at least one worker.")
    load_strategy(strategy)
    if isinstance(source, Scenario):
        check_bench(source, None, None)
        basis = basis or Basis.of(source)
        (scenario, said), wait_s, load_factor = year_of_scenario(source, basis), 0.0, 1.0
    else:
        basis = basis or Basis()
        scenario, said = year_of_network(source, basis)
        wait_s, load_factor = basis.manual_switching_s, basis.load_factor
    network = scenario.network
    customers = int(network.circuit.customers[served(network)].sum())
    work, trials = (
        Years(scenario.with_seed(seed), wait_s),
        (Trial(n, strategy) for n in range(years)),
    )
    rows = (work.play(each) for each in trials)
    if workers > 1:
        rows = locally(work, trials, min(workers, years), _YEAR_LIMIT_S)
    with closing(rows):
        totals = _Totals(network.circuit.bus_count, rows, years, on_progress)

    by_bus = totals.by_bus / years * np.array([1, 1, 1, load_factor])[:, None]
    by_day = totals.by_day * [1 / customers, 1 / customers, 1 / customers, load_factor]
    threshold = threshold_min(by_day[:, 1])
    major, by_year = by_day[:, 1] > threshold, np.zeros((2, years, len(_NAMES)))
    np.add.at(by_year[0], totals.days[:, 0], by_day)
    np.add.at(by_year[1], totals.days[~major, 0], by_day[~major])
    saifi, saidi_min, maifi, kwh = by_year[1].mean(axis=0).tolist()
    assumed = [*assumed_of_faults(network, basis.failures), *said, *totals.cautions(years)]
    return SimulatedReliability(
        **vars(summed_up(network, Tally(*by_bus), assumed)),
        years=years,
        faults=totals.faults,
        intervals=_intervals(by_year[0]),
        major_event_threshold_min=threshold,
        major_event_days=tuple(
            MajorEventDay(year + 1, day + 1, minutes)
            for (year, day), minutes in zip(
                totals.days[major].tolist(), by_day[major, 1].tolist(), strict=True
            )
        ),
        without_major_events=YearlyIndices(
            customers, saifi, saidi_min, saidi_min / saifi if saifi else 0.0, maifi, kwh
        ),
        intervals_without_major_events=_intervals(by_year[1]),
    )


class _Totals:
    """Summed in the order of the years, so that the last digits do not depend on the workers."""

    def __init__(
        self,
        bus_count: int,
        rows: Iterable[Row],
        years: int,
        on_progress: Callable[[int, int], None] | None,
    ) -> None:
        self.by_bus = np.zeros((len(_NAMES), bus_count))
        self.faults = self._left_dark = self._failures = year = 0
        early: dict[int, Row] = {}
        days: dict[tuple[int, int], Reals] = {}
        for done, arrived in enumerate(rows, start=1):
            early[arrived["year"]] = arrived
            while row := early.pop(year, None):
                self.by_bus += row["by_bus"]
                days |= {(year, day): row["by_day"][day] for day in sorted(row["by_day"])}
                self.faults += row["faults"]
                self._left_dark += row["left_dark"]
                self._failures += row["strategy_failures"]
                year += 1
            if on_progress:
                on_progress(done, years)
        self.days = np.array([*days], np.intp).reshape(-1, 2)
        """The year and the day of each row of `by_day`."""
        self.by_day: Reals = np.array([*days.values()]).reshape(-1, len(_NAMES))

    def cautions(self, years: int) -> list[str]:
        short = f", and IEEE 1366 asks for {_YEARS_FOR_A_THRESHOLD}" * (
            years < _YEARS_FOR_A_THRESHOLD
        )
        said = [f"One threshold of major event days is taken from all the years{short}."]
        if self.faults < _FEW_FAULTS:
            said.append(f"With {counted(self.faults, 'fault')} in all, the intervals are unsure.")
        if self._left_dark:
            said.append(
                f"In {counted(self._left_dark, 'year')}, some were still dark a week after its "
                "end. Their outage counts until then."
            )
        if self._failures:
            said.append(f"The strategy failed {counted(self._failures, 'time')}.")
        return said


def _intervals(by_year: Reals) -> dict[str, tuple[float, float]]:
    """CAIDI is a ratio of means, so its error is that of SAIDI less CAIDI times SAIFI."""
    saifi, saidi_min = by_year[:, 0], by_year[:, 1]
    mean_saifi = saifi.mean() or 1.0
    caidi_min = saidi_min.mean() / mean_saifi
    figures = np.column_stack([by_year, caidi_min + (saidi_min - caidi_min * saifi) / mean_saifi])
    mean, half = figures.mean(axis=0), ci95(figures)
    bounds = zip(np.maximum(mean - half, 0).tolist(), (mean + half).tolist(), strict=True)
    return dict(zip((*_NAMES, "caidi_min"), bounds, strict=True))
