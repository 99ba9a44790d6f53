"""`relume compare`, `relume meters` and `relume report`"""

from dataclasses import asdict

from ...study.comparing import comparisons
from ...study.comparing.tables import tables_of
from ...study.meter_places import rank_meter_places
from ...study.pages.reports import report as make_report
from ...study.running.reference import REFERENCE
from ..arguments.comparing import CompareArguments, MetersArguments, ReportArguments
from ..arguments.shared import setting_value, settings_of
from ..inputs import duration_s
from ..printing.files import check_writable, save_page
from ..printing.output import muffled, print_json, print_table, progress, say
from ..run_inputs import read_scenario


def compare(args: CompareArguments) -> None:
    read_scenario(args.scenario, settings_of(args.settings))
    names = [name.strip() for name in args.strategies.split(",") if name.strip()]
    key, _, values = (args.sweep or "").partition("=")
    sweep = (key.strip(), list(map(setting_value, values.split(",")))) if args.sweep else None
    timeout_s = duration_s("--timeout", args.timeout)
    with muffled(), progress() as show:
        comparison = comparisons.compare(
            args.scenario,
            names + [REFERENCE] * (args.reference and REFERENCE not in names),
            args.runs or (1 if args.each_fault else 100),
            each_fault=args.each_fault,
            sweep=sweep,
            settings=settings_of(args.settings),
            workers=args.workers,
            scheduler=args.scheduler,
            timeout_s=timeout_s,
            out=args.out,
            on_progress=show,
        )
    if args.as_json:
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


def meters(args: MetersArguments) -> None:
    now, *places = rank_meter_places(read_scenario(args.scenario), args.runs)
    if args.as_json:
        print_json({"now": asdict(now), "places": [asdict(each) for each in places[: args.top]]})
        return
    rows = [
        (each.branch or "(as now)", f"{each.current_error_a:.3f}", f"{each.load_error:.2%}")
        for each in [now, *places[: args.top]]
    ]
    print_table(["One more meter on", ">Error of currents, A", ">Error of loads"], rows)


def report(args: ReportArguments) -> None:
    path = args.out or (args.source if args.source.is_dir() else args.source.parent) / "report.html"
    check_writable(path)
    save_page(path, make_report(args.source), args.as_json)
