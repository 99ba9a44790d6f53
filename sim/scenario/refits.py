"""Changes that a scenario makes to the columns of its network."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, ValidationError

from ...grid.checks import first_flaw
from ...grid.errors import InputError, spelt_as, unknown
from ...grid.forming import FormingSource
from ...grid.model import Location, Model, Name, first_mistake
from ...grid.network import MAX_FORMING_SOURCES, Network

Blame = Callable[[Location, str], InputError]


class Refit(Model):
    """One of a scenario's `[[buses]]` or `[[branches]]`: any other key is a column to set."""

    model_config = ConfigDict(extra="allow")

    ids: tuple[Name, ...] | Literal["all"]
    """The buses or branches to change, or `all`."""


class SourceRefit(Model):
    """One of a scenario's `[[forming_sources]]`: any other key is a column to set."""

    model_config = ConfigDict(extra="allow")

    id: Name
    """The source to change. If the network has none of this name, it is added."""


def refitted(network: Network, refits: dict[str, tuple[Refit, ...]], blame: Blame) -> Network:
    if not any(refits.values()):
        return network
    tables: dict[str, Any] = {}
    for table, changes in refits.items():
        rows = {row.id: row for row in getattr(network, table)}
        for number, refit in enumerate(changes):
            for given in list(rows) if refit.ids == "all" else refit.ids:
                if (name := spelt_as(given, rows)) not in rows:
                    raise blame((table, number, "ids"), unknown(table[:-2], name, rows))
                model = type(rows[name])
                columns = rows[name].model_dump(exclude_unset=True, by_alias=True)
                try:
                    rows[name] = model.model_validate(columns | (refit.model_extra or {}))
                except ValidationError as error:
                    location, cause = first_mistake(error, model)
                    raise blame((table, number, *location), cause) from None
        tables[table] = tuple(rows.values())
    return _with_tables(network, tables, blame)


def with_forming_sources(
    network: Network, refits: tuple[SourceRefit, ...], blame: Blame
) -> Network:
    rows = {row.id: row for row in network.forming_sources}
    named = set[str]()
    for number, refit in enumerate(refits):
        if (name := spelt_as(refit.id, rows)) in named:
            raise blame(("forming_sources", number, "id"), f"{name!r} is used twice. Rename one.")
        named.add(name)
        columns = rows[name].model_dump(exclude_unset=True) if name in rows else {"id": name}
        try:
            row = FormingSource.model_validate(columns | (refit.model_extra or {}))
        except ValidationError as error:
            location, cause = first_mistake(error, FormingSource)
            raise blame(("forming_sources", number, *location), cause) from None
        rows[name] = row.spelt_as_in(network.circuit.bus_index, network.circuit.branch_index)
    if len(rows) > MAX_FORMING_SOURCES:
        raise blame(("forming_sources",), f"the limit is {MAX_FORMING_SOURCES:,} sources.")
    tables = {"forming_sources": tuple(rows.values())}
    return _with_tables(network, tables, blame) if refits else network


def _with_tables(network: Network, tables: dict[str, Any], blame: Blame) -> Network:
    fields = {name: getattr(network, name) for name in Network.model_fields}
    network = Network.model_validate(fields | tables)
    if flaw := first_flaw(network):
        raise blame((flaw.table,), flaw.cause)
    return network


def with_remote_share(network: Network, share: float, blame: Blame) -> Network:
    """The rest become manual, in one fixed order, so a larger share has all of a smaller one's."""
    circuit = network.circuit
    rows = np.random.default_rng(0).permutation(np.flatnonzero(circuit.remote & ~circuit.breaker))
    manual = [circuit.branch_ids[row] for row in rows[round(share * len(rows)) :]]
    refits = (Refit.model_validate({"ids": manual, "remote": False}),) if manual else ()
    return refitted(network, {"branches": refits}, blame)
