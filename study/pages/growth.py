"""An expansion plan as tables, as a page, and as files that the simulator takes."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...grid.circuit import Circuit
from ...grid.errors import InputError
from ...grid.faults import Site
from ...grid.formats.folder import save_network
from ...grid.network import Network
from ...grid.topology import Tree
from ...planning import Expansion, Stage, Tie
from ..comparing.tables import TextTable
from .drawing import Badges, drawing, marks, on_branches
from .html import templates

_LEGEND = "▲ source    + built in this stage    G the best site for a generator    ┅ not built yet"


def tables_of(expansion: Expansion, ties: Sequence[Tie]) -> list[TextTable]:
    columns = ["Stage", ">Cost", "Builds", ">Losses, kW", ">Lowest pu", "Best generator"]
    rows = [[str(number), *_cells(each)] for number, each in enumerate(expansion.stages, start=1)]
    tables = [TextTable(f"Total cost: {expansion.total_cost:,.2f}", columns, rows)]
    if ties:
        columns = ["Tie", "Conductor", ">Cost", ">Restorable, kW", ">kW for 1,000 of cost"]
        rows = list(map(_tie_cells, ties))
        tables.append(TextTable("Ties for the last stage, over all single faults", columns, rows))
    return tables


def save_expansion(expansion: Expansion, ties: Sequence[Tie], name: str, folder: Path) -> None:
    """Into a new or empty folder: for each stage a network and a scenario, and then the page."""
    page = _page(expansion, ties, name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for number, stage in enumerate(expansion.stages, start=1):
            if stage.network.branches:
                save_network(stage.network, folder / f"stage{number}")
                scenario = _scenario(stage.network, f"stage{number}")
                (folder / f"stage{number}.toml").write_text(scenario, encoding="utf-8")
        (folder / "stages.html").write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}.") from None


def _cells(stage: Stage) -> list[str]:
    by_conductor = (
        ", ".join(branch for branch, each in stage.built.items() if each == conductor)
        + (conductor and f" ({conductor})")
        for conductor in sorted(set(stage.built.values()))
    )
    unit = stage.generator
    site = unit and f"{unit.p_kw:,.0f} kW at bus {unit.bus}: losses {unit.losses_kw:,.3f} kW"
    figures = f"{stage.losses_kw:,.3f}", f"{stage.v_min_pu:.4f}"
    return [f"{stage.cost:,.2f}", "; ".join(by_conductor) or "nothing", *figures, site or ""]


def _tie_cells(tie: Tie) -> list[str]:
    worth = f"{1000 * tie.restorable_kw / tie.cost:,.0f}" if tie.cost else ""
    return [tie.branch, tie.conductor, f"{tie.cost:,.2f}", f"{tie.restorable_kw:,.0f}", worth]


def _scenario(network: Network, folder_name: str) -> str:
    """With a fault on the line that carries the most."""
    circuit = network.circuit
    tree = Tree(circuit, circuit.normally_closed)
    heaviest = np.where(tree.feeding_branch < 0, -1, tree.sum_below(abs(circuit.load_kva))).argmax()
    branch = json.dumps(circuit.branch_ids[tree.feeding_branch[heaviest]], ensure_ascii=False)
    fault = f'[[faults]]\nat = "20min"\nbranch = {branch}\nrepair = "3h"\n'
    return f'format = 1\nnetwork = "{folder_name}"\nduration = "4h"\n\n{fault}'


def _page(expansion: Expansion, ties: Sequence[Tie], name: str) -> str:
    """Every stage is drawn on the last one's layout."""
    lead, *tables = tables_of(expansion, ties)
    last = expansion.stages[-1].network
    stages = enumerate(expansion.stages if last.branches else (), start=1)
    maps = [(f"Stage {number}", _marks(last.circuit, stage)) for number, stage in stages]
    data = {"charts": [], "maps": maps, "drawing": drawing(last) if maps else None}
    content = {"title": f"The growth of {name}", "lead": lead, "tables": tables, "data": data}
    return templates().get_template("report.html").render(content, legend=_LEGEND)


def _marks(circuit: Circuit, stage: Stage) -> dict[str, object]:
    new = np.flatnonzero(np.isin(circuit.branch_ids, list(stage.built))).tolist()
    sites = [Site("bus", circuit.bus_index[stage.generator.bus])] if stage.generator else []
    live = np.isin(circuit.bus_ids, [bus.id for bus in stage.network.buses])
    badges: Badges = {"new": on_branches(new), "generator": sites}
    return marks(circuit, circuit.normally_closed, live, badges)
