"""`relume expand`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer
from pydantic import ValidationError

from ...grid.errors import InputError
from ...grid.model import first_mistake
from ...planning import Stage, Standards, load_system, suggest_ties
from ...planning import expand as plan_growth
from ...planning.expansion import METHODS
from ...study.pages.growth import save_expansion, tables_of
from ..inputs import duration_s, read_aloud, warn_of
from ..options import AsJson, VMax, VMin, ids
from ..printing.output import interruptible, print_json, print_table, remark, say


def expand(
    network: Annotated[
        str,
        typer.Argument(
            metavar="NETWORK",
            help="A folder of tables with the demand of each stage and the routes that may be "
            "built, or a bundled name such as belin23.",
        ),
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=f"How to search: {', '.join(METHODS)}. The first is a mixed-integer model, and "
            "the others are heuristics.",
        ),
    ] = "exact",
    discount: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The factor on each stage's cost. By default 1,0.9091,0.8264 and so on.",
        ),
    ] = None,
    source_pu: Annotated[
        float | None,
        typer.Option(
            metavar="PU",
            help="The voltage of every source, per unit, in place of that in the tables.",
        ),
    ] = None,
    v_min: VMin = 0.9,
    v_max: VMax = 1.05,
    rating: Annotated[
        Literal["vi", "three-phase"],
        typer.Option(
            metavar="KIND",
            help="The power that a line may carry: vi for V × I, or three-phase for √3 times that.",
        ),
    ] = "vi",
    conductors: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Use only these conductors of the catalogue."),
    ] = None,
    ties: Annotated[
        int,
        typer.Option(
            metavar="N",
            min=0,
            help="Also suggest up to this many tie lines, which let load be restored after a "
            "fault.",
        ),
    ] = 0,
    time_limit: Annotated[
        str,
        typer.Option(
            metavar="DURATION",
            help="The real time after which the method exact gives its best plan so far.",
        ),
    ] = "2min",
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write each stage's network and drawing to this new folder."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Plan which lines to build as demand grows, at the least cost.

    For each stage it also says where one generator would save the most losses.
    """
    factors = None if discount is None else discount.split(",")
    settings = {"source_pu": source_pu, "v_min_pu": v_min, "v_max_pu": v_max, "rating": rating}
    try:
        standards = Standards.model_validate(settings | {"discount": factors})
    except ValidationError as error:
        (key, *_), cause = first_mistake(error, Standards)
        flag = str(key).replace("min_pu", "min").replace("max_pu", "max").replace("_", "-")
        raise InputError(f"--{flag}: {cause}") from None
    limit_s, allowed = duration_s("--time-limit", time_limit), ids(conductors, ())
    if out is not None and out.exists() and not (out.is_dir() and not any(out.iterdir())):
        raise InputError(f"{out} is not an empty folder. Choose another.")
    system = read_aloud(lambda name, notes: load_system(name, allowed, notes), network)
    warn_of(system.network, network)
    with interruptible():
        expansion = plan_growth(system, method, standards, limit_s)
        last = expansion.stages[-1].network
        suggested = suggest_ties(system, last, ties, standards) if ties else []
    if expansion.dead_end:
        remark(f"note: {method} came to a dead end. This plan is a stout network, thinned.")
    if out is not None:
        save_expansion(expansion, suggested, system.network.name, out)
    if as_json:
        proof = {"bound": expansion.bound, "proved": expansion.proved, "rating": rating}
        lists = {"stages": [*map(_facts, expansion.stages)], "ties": [*map(asdict, suggested)]}
        print_json({"total_cost": expansion.total_cost} | proof | lists)
        return
    for table in tables_of(expansion, suggested):
        say(table.title, "bold")
        print_table(table.columns, table.rows)
        say("")
    if ties and not suggested:
        say("No unbuilt route would make more load restorable.")
    say(f"Each stage passed an AC check, with lines rated at {'√3 × ' * (rating != 'vi')}V × I.")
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
