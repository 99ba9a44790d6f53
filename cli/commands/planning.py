"""`relume expand`"""

from dataclasses import asdict

from pydantic import ValidationError

from ...grid.errors import InputError
from ...grid.model import first_mistake
from ...planning import Stage, Standards, load_system, suggest_ties
from ...planning import expand as plan_growth
from ...study.pages.growth import save_expansion, tables_of
from ..arguments.planning import ExpandArguments
from ..arguments.shared import ids
from ..inputs import duration_s, read_aloud, warn_of
from ..printing.output import interruptible, print_json, print_table, remark, say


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
