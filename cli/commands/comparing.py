"""`relume compare`, `relume meters` and `relume report`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ...grid.errors import InputError
from ...study.comparing import comparisons
from ...study.comparing.tables import tables_of
from ...study.meter_places import rank_meter_places
from ...study.pages.reports import report as make_report
from ...study.running.reference import REFERENCE
from ..inputs import duration_s, read_scenario
from ..options import AsJson, ScenarioArgument, Settings, setting_value, settings_of
from ..printing.files import check_writable, save_page
from ..printing.output import muffled, print_json, print_table, progress, say


def compare(
    scenario: ScenarioArgument,
    strategies: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help="The strategies to compare, each as --strategy of 'relume run' takes it.",
        ),
    ] = "none,default",
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="How many seeds to play with each strategy. By default 100, or 1 with "
            "--each-fault.",
        ),
    ] = None,
    reference: Annotated[
        bool,
        typer.Option(
            "--reference",
            help="Add a yardstick: the exact strategy, told the true loads and faults.",
        ),
    ] = False,
    each_fault: Annotated[
        bool,
        typer.Option(
            "--each-fault",
            help="Fault each closed branch in turn, in place of the scenario's scripted faults.",
        ),
    ] = False,
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="KEY=A,B",
            help="Repeat it all for each value of one setting, as in comms.loss=0,0.2,0.4.",
        ),
    ] = None,
    settings: Settings = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=1024,
            help="How many local processes play the runs. By default, one for each core.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Play the runs on the Dask cluster with this scheduler, such as tcp://HOST:8786.",
        ),
    ] = None,
    timeout: Annotated[
        str,
        typer.Option(
            metavar="DURATION",
            help="The real time after which one run counts as hung, such as 90s.",
        ),
    ] = "10min",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Keep the results in this folder. Name it again to resume an unfinished "
            "comparison.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare strategies over many runs of a scenario.

    All meet the same seeded faults, loads and link failures. It prints each one's scores with
    confidence intervals, their differences, and commands that replay the worst runs.
    """
    read_scenario(scenario)
    names = [name.strip() for name in strategies.split(",") if name.strip()]
    key, equals, values = (sweep or "").partition("=")
    if sweep is not None and not (equals and values):
        raise InputError("--sweep: give a setting and its values, as in loads.scale=1,1.2,1.4.")
    timeout_s = duration_s("--timeout", timeout)
    with muffled(), progress() as show:
        comparison = comparisons.compare(
            scenario,
            names + [REFERENCE] * (reference and REFERENCE not in names),
            runs or (1 if each_fault else 100),
            each_fault=each_fault,
            sweep=(key.strip(), list(map(setting_value, values.split(",")))) if sweep else None,
            settings=settings_of(settings),
            workers=workers,
            scheduler=scheduler,
            timeout_s=timeout_s,
            out=out,
            on_progress=show,
        )
    if as_json:
        print_json(asdict(comparison))
        return
    *tables, worst = tables_of(comparison)
    for table in tables:
        say(table.title, "bold")
        print_table(table.columns, table.rows)
        say("")
    # Not as a table, whose folding would spoil the commands for copying.
    say(worst.title, "bold")
    for energy, behind, status, command in worst.rows:
        death = "" if status == "ok" else f", {status}"
        say(f"{command}  # {energy} kWh, {behind} behind the best{death}")


def meters(
    scenario: ScenarioArgument,
    runs: Annotated[
        int,
        typer.Option(
            metavar="N", min=1, max=1000, help="How many seeds to average over, up to 1000."
        ),
    ] = 10,
    top: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many of the best places to list.")
    ] = 10,
    as_json: AsJson = False,
) -> None:
    """Rank the places where one more current meter would help most.

    Each place is judged by the error that it leaves in the controller's estimate of the currents.
    """
    now, *places = rank_meter_places(read_scenario(scenario), runs)
    if as_json:
        print_json({"now": asdict(now), "places": [asdict(each) for each in places[:top]]})
        return
    rows = [
        (each.branch or "(as now)", f"{each.current_error_a:.3f}", f"{each.load_error:.2%}")
        for each in [now, *places[:top]]
    ]
    print_table(["One more meter on", ">Error of currents, A", ">Error of loads"], rows)


def report(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE",
            help="The folder that was the --out of 'relume run' or 'relume compare'.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The new file to write. By default, report.html in that folder."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a run or a comparison as one self-contained HTML page."""
    path = out or (source if source.is_dir() else source.parent) / "report.html"
    check_writable(path)
    save_page(path, make_report(source), as_json)
