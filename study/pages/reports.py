"""One self-contained HTML page for a run or a comparison."""

from pathlib import Path
from typing import Any

import numpy as np

from ...grid.arrays import Reals
from ...grid.errors import InputError
from ..comparing import results
from ..comparing.statistics import ENERGY, Table, summarise
from ..comparing.tables import tables_of
from ..running.record import open_record
from .charts import Chart, chart, thinned
from .html import templates
from .run_report import of_run


def report(source: str | Path) -> str:
    """Make one self-contained HTML page of a run or a comparison.

    Args:
        source: The folder that was `out` for `run` or `compare`, or the `.jsonl` file in it.

    Returns:
        The page's text. Nothing is written; save it as UTF-8.

    Raises:
        InputError: The source is missing or damaged, no case of a comparison is complete, or the
            extra `pages` is not installed.
    """
    path = Path(source)
    is_comparison = path.name == results.FILE_NAME or (path / results.FILE_NAME).is_file()
    try:
        if is_comparison:
            content = _of_comparison(results.open_results(path))
        else:
            content = of_run(open_record(path))
    except KeyError as error:
        raise InputError(f"{path}: it is damaged: {error} is missing, or does not fit.") from None
    return templates().get_template("report.html").render(content)


def _of_comparison(stored: results.Results) -> dict[str, Any]:
    table = Table(stored)
    if not len(table.cases):
        raise InputError(f"{stored.path}: no case is complete yet. Let the comparison go on.")
    comparison, names, energy_kwh = summarise(table), table.names, table.energy_kwh
    shares = thinned(np.linspace(0, 100, len(table.cases) + 1)[1:].tolist())

    def distribution(title: str, unit: str, by_strategy: Reals) -> Chart:
        traces = [
            {"name": name, "x": thinned(sorted(row)), "y": shares, "line": {"shape": "hv"}}
            for name, row in zip(names, by_strategy.tolist(), strict=True)
        ]
        return chart(title, "% of cases with at most this", traces, unit)

    def swept(name: str) -> dict[str, Any]:
        means_kwh = [each["strategies"][name]["mean"][ENERGY] for each in sweep]
        return {"name": name, "x": [str(each["value"]) for each in sweep], "y": means_kwh}

    about, sweep = comparison.about, comparison.sweep
    charts = [
        distribution("Energy not supplied", "kWh", energy_kwh),
        distribution("Behind the best of each case", "kWh", energy_kwh - energy_kwh.min(0)),
        distribution("Switch operations", "operations", table.figure("switch_operations")),
        distribution("Planning time a run", "s", table.figure("planning_s")),
    ]
    if sweep:
        lines = list(map(swept, names))
        charts.insert(0, chart("Mean energy not supplied", "kWh", lines, about["sweep_key"]))
    first, *rest = tables_of(comparison)
    title = f"Strategies compared: {about['scenario']} on {about['network']}"
    if comparison.cases < (asked := stored.cases_asked()):
        title += f" (unfinished: {comparison.cases:,} of {asked:,} cases)"
    return {"title": title, "lead": first, "tables": rest, "data": {"charts": charts, "maps": []}}
