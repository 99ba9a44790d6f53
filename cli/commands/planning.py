"""`relume expand` and `relume reliability`"""

import os
from dataclasses import asdict, replace
from typing import cast

from pydantic import ValidationError

from ...controller.strategies.loading import load_strategy
from ...grid.errors import InputError
from ...grid.model import first_mistake
from ...planning import Basis, Stage, Standards, analyse_reliability, load_system, suggest_ties
from ...planning import expand as plan_growth
from ...scenarios import bundled_scenarios
from ...sim import Scenario
from ...study import simulate_reliability
from ...study.pages.growth import save_expansion, tables_of
from ..arguments.planning import ExpandArguments, ReliabilityArguments
from ..arguments.shared import ids
from ..inputs import duration_s, read_aloud, read_network, warn_of
from ..printing.files import check_writable
from ..printing.output import interruptible, muffled, print_json, print_table, progress, remark, say
from ..printing.reliability import facts_of, print_reliability, write_load_points
from ..run_inputs import read_scenario

# Fewer are over before another process would have started.
_YEARS_A_WORKER = 5
_ONLY_IN_RUNS = (
    "A scenario's crews, load curves, storms, scripted faults and other troubles count only in "
    "simulated years. Its failures go on all year."
)


def expand(args: ExpandArguments) -> None:
    factors = None if args.discount is None else args.discount.split(",")
    settings = {
        "source_pu": args.source_pu,
        "v_min_pu": args.v_min,
        "v_max_pu": args.v_max,
        "rating": args.rating,
    }
    try:
        standards = Standards.model_validate(settings | {"discount": factors})
    except ValidationError as error:
        (key, *_), cause = first_mistake(error, Standards)
        flag = str(key).replace("min_pu", "min").replace("max_pu", "max").replace("_", "-")
        raise InputError(f"--{flag}: {cause}") from None
    limit_s, allowed = duration_s("--time-limit", args.time_limit), ids(args.conductors, ())
    if (out := args.out) and out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} is not an empty folder. Choose another.")
    system = read_aloud(lambda name, notes: load_system(name, allowed, notes), args.network)
    warn_of(system.network, args.network)
    with interruptible():
        expansion = plan_growth(system, args.method, standards, limit_s)
        last = expansion.stages[-1].network
        suggested = suggest_ties(system, last, args.ties, standards) if args.ties else []
    if expansion.dead_end:
        remark(f"note: {args.method} came to a dead end. This plan is a stout network, thinned.")
    if out is not None:
        save_expansion(expansion, suggested, system.network.name, out)
    if args.as_json:
        proof = {"bound": expansion.bound, "proved": expansion.proved, "rating": args.rating}
        lists = {"stages": [*map(_facts, expansion.stages)], "ties": [*map(asdict, suggested)]}
        print_json({"total_cost": expansion.total_cost} | proof | lists)
        return
    for table in tables_of(expansion, suggested):
        say(table.title, "bold")
        print_table(table.columns, table.rows)
        say("")
    if args.ties and not suggested:
        say("No unbuilt route would make more load restorable.")
    rated_at = "V × I" if args.rating == "vi" else "√3 × V × I"
    say(f"Each stage passed an AC check, with lines rated at {rated_at}.")
    if expansion.proved:
        say("Proved cheapest.")
    elif expansion.bound is not None:
        say(f"Not proved cheapest in the time allowed. The bound is {expansion.bound:,.2f}.")
    if out is not None:
        say(f"Wrote {out}. Open stages.html there, or run a stage's .toml with relume run.")


def _facts(stage: Stage) -> dict[str, object]:
    return {
        "built": list(stage.built),
        "conductors": stage.built,
        "cost": stage.cost,
        "losses_kw": stage.losses_kw,
        "v_min_pu": stage.v_min_pu,
        "generator": stage.generator and asdict(stage.generator),
    }


def reliability(args: ReliabilityArguments) -> None:
    if args.csv:
        check_writable(args.csv)
    is_scenario = args.network.lower().endswith(".toml") or args.network in bundled_scenarios()
    source = read_scenario(args.network) if is_scenario else read_network(args.network)
    if isinstance(source, Scenario):
        network, basis = source.network, _basis(args, Basis.of(source))
    else:
        network, basis = source, _basis(args, Basis())
    with muffled():
        load_strategy(args.strategy)
    with interruptible():
        analysed = analyse_reliability(network, basis, args.top, args.tie_km)
    if isinstance(source, Scenario):
        analysed = replace(analysed, assumed=(*analysed.assumed, _ONLY_IN_RUNS))
    simulated = None
    if args.years:
        workers = args.workers or min(os.cpu_count() or 1, args.years // _YEARS_A_WORKER) or 1
        with muffled(), progress() as show:
            how = {"seed": args.seed, "strategy": args.strategy, "workers": workers}
            simulated = simulate_reliability(source, args.years, basis, **how, on_progress=show)
    if args.csv:
        write_load_points(simulated or analysed, args.csv)
    if args.as_json:
        print_json(facts_of(analysed, simulated) | {"warnings": network.warnings})
    else:
        print_reliability(analysed, simulated, ranked=args.top > 0)


def _basis(args: ReliabilityArguments, basis: Basis) -> Basis:
    """One option at a time, so that a mistake is laid at the right one's door."""
    repair_s, manual_s, remote_s = (
        None if text is None else duration_s(flag, text)
        for flag, text in (
            ("--repair", args.repair),
            ("--manual-switching", args.manual),
            ("--remote-switching", args.remote),
        )
    )
    changes: dict[str, tuple[str, dict[str, object]]] = {
        "--rate": ("failures", {"per_km_year": args.per_km_year}),
        "--repair": ("failures", {"repair_s": repair_s and f"{repair_s:.3f}s"}),
        "--manual-switching": ("", {"manual_switching_s": manual_s}),
        "--remote-switching": ("", {"remote_switching_s": remote_s}),
        "--load-scale": ("", {"load_scale": args.load_scale}),
        "--load-factor": ("", {"load_factor": args.load_factor}),
        "--v-min or --v-max": ("rules", {"v_min_pu": args.v_min, "v_max_pu": args.v_max}),
        "--max-operations": ("rules", {"max_operations": args.max_operations}),
    }
    for flag, (table, values) in changes.items():
        if values := {key: value for key, value in values.items() if value is not None}:
            basis = _changed(basis, table, values, flag)
    return basis if args.temporary is None else basis.with_temporary(args.temporary)


def _changed(basis: Basis, table: str, values: dict[str, object], flag: str) -> Basis:
    part = getattr(basis, table) if table else basis
    kept = dict(part)
    if table == "failures":
        # These are read only with a unit, or only one without the other.
        kept = {key: kept[key] for key in kept.keys() - {"at_s", "lasts_s"}}
        kept["repair_s"] = f"{basis.failures.repair_s:.3f}s"
        if "per_km_year" in values:
            del kept["per_branch_year"]
    try:
        part = type(part).model_validate(kept | values)
    except ValidationError as error:
        raise InputError(f"{flag}: {first_mistake(error, type(part))[1]}") from None
    return basis.model_copy(update={table: part}) if table else cast(Basis, part)
