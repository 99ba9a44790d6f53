"""What a planner is given: demand by stage, routes, and a catalogue of conductors."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, create_model

from ..grid.arrays import Phasors, Reals
from ..grid.checks import first_flaw
from ..grid.errors import InputError, unknown
from ..grid.files.tables import Table
from ..grid.formats.folder import match_letter_case, read_about, table_file
from ..grid.formats.reader import find_network
from ..grid.model import Model, Name
from ..grid.network import Branch, Bus, Network, Power

MOST_STAGES = 20
MOST_BUSES = 2000
_MOST_CONDUCTORS = 100

Positive = Annotated[float, Field(gt=0, le=1e12)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Limit = Annotated[float | None, Field(ge=0, le=1e12)]


class Standards(Model):
    """What an expansion plan is priced by, and must keep to.

    Give its fields as keywords; a wrong one raises `pydantic.ValidationError`.
    """

    discount: tuple[Positive, ...] | None = None
    """One factor for each stage. By default each is the one before over 1.1, to four places."""
    source_pu: float | None = Field(default=None, ge=0.5, le=1.5)
    """The voltage that every source holds, per unit. By default, as in the table of buses."""
    v_min_pu: float = Field(default=0.9, ge=0, le=1.5)
    """The lowest voltage allowed, per unit."""
    v_max_pu: float = Field(default=1.05, gt=0, le=2)
    """The highest voltage allowed, per unit."""
    rating: Literal["vi", "three-phase"] = "vi"
    """What a line may carry: with `vi`, V × I, as in Belin (2018); or else √3 times that."""


class Conductor(Model):
    """One row of the catalogue, `conductors.csv`."""

    id: Name
    ampacity_a: Positive
    r_ohm_per_km: Amount
    x_ohm_per_km: Amount
    cost_per_km: Amount


class Route(Branch):
    """One row of a planner's `branches.csv`: a line that stands, or may be built."""

    r_ohm: float = Field(default=0.0, ge=0, le=1e9)
    x_ohm: float = Field(default=0.0, ge=-1e9, le=1e9)
    switch: bool = True
    closed: bool = True
    existing: bool
    length_km: Amount | None = None
    conductor: str = ""
    cost: Amount | None = None


class Line(NamedTuple):
    """One way to build a route."""

    route: int
    """The route's position among the branches of the system's `network`."""
    conductor: str
    """The conductor's name, which may be empty."""
    cost: float
    """The cost of building it, not discounted; 0 if it stands already."""
    branch: Branch
    """The branch that it makes."""


@dataclass(frozen=True, eq=False)
class System:
    """What a planner is given: demand by stage, and the lines that stand or may be built.

    `load_system` reads one.
    """

    network: Network
    """Every bus and every route, with no route closed."""
    demand_kva: Phasors
    """By stage and by bus: the demand, as kW + j kvar."""
    capacity_kva: Reals
    """By stage and by bus: the most that a source can give, in kVA; infinite if not given."""
    existing: tuple[Line, ...]
    """The lines that stand already."""
    choices: tuple[Line, ...]
    """Each way to build each other route. One route's are in order of cost."""


def load_system(
    source: str | Path, conductors: Collection[str] = (), notes: list[str] | None = None
) -> System:
    """Read a system whose growth is to be planned. It is taken as balanced.

    Args:
        source: A bundled name such as `belin23`, or a folder with `buses.csv`, `branches.csv` and
            perhaps `conductors.csv`. It may have up to 2,000 buses and 20 stages.
        conductors: The only conductors of the catalogue that may be used. By default, all.
        notes: A list to which sentences are added about what was ignored or guessed.

    Returns:
        The system, for `expand`.

    Raises:
        InputError: A table is missing or wrong, a route has no price, or a conductor is unknown.
    """
    folder, notes = find_network(source), [] if notes is None else notes
    files = {name: table_file(folder, name) for name in ("buses", "branches", "conductors")}
    if not (files["buses"] and files["branches"]):
        raise InputError(f"{folder}: planning needs a folder with buses.csv and branches.csv.")
    buses = Table(files["buses"], _staged_bus(), notes, MOST_BUSES)
    routes = Table(files["branches"], Route, notes, 5 * MOST_BUSES)
    match_letter_case({"buses": buses, "branches": routes})
    network = Network(
        **dict(read_about(folder, notes)),
        buses=tuple(_balanced(row) for row in buses.rows),
        branches=tuple(_narrowed(Branch, row, closed=False, phases="abc") for row in routes.rows),
    )
    if flaw := first_flaw(network):
        raise (buses if flaw.table == "buses" else routes).error(*flaw[1:])
    catalogue = _catalogue(files["conductors"], conductors, notes)
    return System(network, *_stages(buses), *_lines(routes, catalogue))


@cache
def _staged_bus() -> type[Bus]:
    kinds = {"p_kw": (Power, 0.0), "q_kvar": (Power, 0.0), "capacity_kva": (Limit, None)}
    stages = range(1, MOST_STAGES + 1)
    fields: Any = {f"{name}_t{stage}": kind for stage in stages for name, kind in kinds.items()}
    return create_model("StagedBus", __base__=Bus, **fields)


def _narrowed(model: type[Any], row: Model, **changes: object) -> Any:
    return model(**{name: getattr(row, name) for name in model.model_fields} | changes)


def _balanced(bus: Bus) -> Bus:
    by_phase = {name: 0.0 for phase in "abc" for name in (f"p_{phase}_kw", f"q_{phase}_kvar")}
    return _narrowed(Bus, bus, p_kw=bus.load_kva.real, q_kvar=bus.load_kva.imag, **by_phase)


def _stages(buses: Table[Bus]) -> tuple[Phasors, Reals]:
    """Without columns for stages there is one, with the rated load."""
    given = [stage for stage in range(1, MOST_STAGES + 1) if f"p_kw_t{stage}" in buses.columns]
    if missing := set(range(1, len(given) + 1)).difference(given):
        raise buses.error(None, "", f"the column p_kw_t{min(missing)} is missing. Add it.")

    def column(name: str) -> Reals:
        cells = [[getattr(bus, f"{name}_t{stage}") for bus in buses.rows] for stage in given or [1]]
        return np.array(cells, float)

    staged_kva = column("p_kw") + 1j * column("q_kvar")
    demand_kva = staged_kva if given else np.array([[bus.load_kva for bus in buses.rows]])
    return demand_kva, np.nan_to_num(column("capacity_kva"), nan=np.inf)


def _catalogue(file: Path | None, allowed: Collection[str], notes: list[str]) -> list[Conductor]:
    rows = Table(file, Conductor, notes, _MOST_CONDUCTORS).rows if file else []
    if len(names := [row.id for row in rows]) > len(set(names)):
        raise InputError(f"{file}: {max(names, key=names.count)!r} is used twice. Rename one.")
    if file and not rows:
        raise InputError(f"{file}: it lists no conductor. Add a row for each.")
    if rows and names[-1].casefold() in ("total", "totals", "sum"):
        raise InputError(f"{file}: its last row is a total, and no conductor. Remove it.")
    for name in allowed:
        if name not in names:
            raise InputError(f"conductors: {unknown('conductor', name, names)}")
    chosen = [row for row in rows if row.id in (allowed or names)]
    return sorted(chosen, key=lambda row: (row.cost_per_km, -row.ampacity_a))


def _lines(
    routes: Table[Route], catalogue: Sequence[Conductor]
) -> tuple[tuple[Line, ...], tuple[Line, ...]]:
    """A route with no length, or with no catalogue, is built just as its row says."""
    existing, choices = [], []
    for row, route in enumerate(routes.rows):
        branch = _narrowed(Branch, route, closed=route.closed or not route.existing)
        if route.existing:
            existing.append(Line(row, route.conductor, 0.0, branch))
        elif catalogue and (km := route.length_km) is not None:
            for each in catalogue:
                columns = {"r_ohm": km * each.r_ohm_per_km, "x_ohm": km * each.x_ohm_per_km}
                strung = branch.model_copy(update=columns | {"ampacity_a": each.ampacity_a})
                choices.append(Line(row, each.id, km * each.cost_per_km, strung))
        elif route.cost is not None:
            choices.append(Line(row, route.conductor, route.cost, branch))
        else:
            mend = "Give its cost, or its length_km and a conductors.csv."
            raise routes.error(row, "cost", f"route {route.id!r} has no price. {mend}")
    return tuple(existing), tuple(choices)
