"""A network as an importer builds it up, with an account of what did not carry over."""

from collections import defaultdict
from collections.abc import Iterable
from math import inf
from typing import Any, NamedTuple

from pydantic import ValidationError

from ..checks import first_flaw
from ..errors import InputError
from ..model import first_mistake
from ..network import MAX_BUSES, Bus, Network
from .feeder_heads import with_feeder_breakers
from .remarks import Remarks, sentences
from .routes import Untangled, untangle

Columns = dict[str, Any]
_USUAL_INFEED, _MOST_INFEED = Bus.model_fields["generator_fault_pu"].default, 20


class Switch(NamedTuple):
    """At one end of a branch."""

    id: str
    closed: bool
    breaker: bool = False


class Classed(NamedTuple):
    """The properties of one kind of element. Any that is in neither set is warned of."""

    used: frozenset[str]
    harmless: frozenset[str]
    """These can change no plan and no score."""

    @classmethod
    def of(cls, used: str = "", harmless: str = "") -> "Classed":
        return cls(frozenset(used.split()), frozenset(harmless.split()))

    def unused(self, given: Iterable[str]) -> list[str]:
        return [each for each in given if each not in self.used and each not in self.harmless]


class Draft:
    """The rows so far, and what was assumed, approximated or dropped for them."""

    def __init__(self, name: str, place: str) -> None:
        self.name, self._place = name, place
        self.buses: dict[str, Columns] = {}
        self.rows: defaultdict[str, list[Columns]] = defaultdict(list)
        """The other tables, by name."""
        self.assumed: Remarks = defaultdict(list)
        self.approximated: Remarks = defaultdict(list)
        self.dropped: Remarks = defaultdict(list)
        self.declared_forming: set[str] = set()
        """The elements that the file has so far put in a grid-forming mode."""
        self._unused: Remarks = defaultdict(list)
        self._extra_infeed_kva: dict[str, float] = defaultdict(float)

    def error(self, element: str, cause: str) -> InputError:
        return InputError(
            f"{self._place}, {element}: {cause}" if element else f"{self._place}: {cause}"
        )

    def leave_unused(self, element: str, properties: Iterable[str]) -> None:
        """The file gives `element` these properties, which might have mattered."""
        for name in properties:
            self._unused[name].append(element)

    def add_bus(self, name: str, kv: float, **columns: Any) -> None:
        if name in self.buses:
            raise self.error(f"bus {name}", "it appears twice. Rename one.")
        if len(self.buses) == MAX_BUSES:
            raise self.error("", f"the limit is {MAX_BUSES:,} buses.")
        self.buses[name] = {"id": name, "kind": "load", "kv": kv, **columns}

    def add_to(self, bus: str, **amounts: float) -> None:
        row = self.buses[bus]
        row.update({column: row.get(column, 0) + more for column, more in amounts.items() if more})

    def add_load(self, bus: str, kva: complex, name: str) -> None:
        """A negative one is a generator, so that no plan counts on it."""
        if kva.real < 0:
            self.assumed["A negative load is a generator"].append(name)
            self.add_generator(bus, -kva)
        else:
            self.add_to(bus, p_kw=kva.real, q_kvar=kva.imag)

    def add_generator(self, bus: str, output_kva: complex, solar: bool = False) -> None:
        if output_kva.real < 0:
            self.add_to(bus, p_kw=-output_kva.real, q_kvar=-output_kva.imag)
        elif output_kva:
            self.add_to(bus, generator_kw=output_kva.real, generator_kvar=output_kva.imag)
            if not solar:
                self.buses[bus]["generator"] = "steady"

    def add_forming_source(self, name: str, bus: str, running_kva: complex, **columns: Any) -> None:
        """`running_kva` is what it gives beside the grid, as the file has it."""
        if running_kva.real < 0:
            self.approximated["Forming sources stand by, and do not charge as given"].append(name)
        row = {"id": name, "bus": bus} | ({"is_generator": True} if running_kva.real > 0 else {})
        self.rows["forming_sources"].append(row | columns)

    def note_infeed(self, bus: str, output_kva: complex, fault_kva: float) -> None:
        """A generator that has been added with that output gives so much to a fault."""
        self._extra_infeed_kva[bus] += fault_kva - _USUAL_INFEED * abs(output_kva)

    def add_branch(
        self, name: str, start: str, end: str, z_ohm: complex, **columns: Any
    ) -> Columns:
        """Fixed and closed, unless `columns` say otherwise."""
        if z_ohm.real < 0:
            self.approximated["A negative resistance is taken as 0"].append(name)
        row = {"id": name, "from": start, "to": end, "switch": False, "closed": True}
        row |= {"r_ohm": max(z_ohm.real, 0.0), "x_ohm": z_ohm.imag, **columns}
        self.rows["branches"].append(row)
        return row

    def fit_switches(self, branch: Columns, switches: dict[str, Switch]) -> None:
        """By end, `from` or `to`. One that acts alone gets a branch and a bus of its own."""
        alike = len(switches) == 2 and switches["from"].closed == switches["to"].closed
        alone = None if alike else min(switches, key=lambda end: switches[end].closed, default=None)
        for end, switch in switches.items():
            row = branch
            if end == alone:
                bus, stub = branch[end], f"{branch['id']} end"
                where = {key: self.buses[bus].get(key) for key in "xy"}
                self.add_bus(stub, self.buses[bus]["kv"], **where)
                row = self.add_branch(switch.id, bus, stub, 0j, phases=branch.get("phases", "abc"))
                branch[end] = stub
                self.assumed["A switch at one end of a branch has a bus of its own"].append(stub)
            row.update(switch=True, closed=switch.closed)
            if switch.breaker:
                row.update(protection="breaker", meter=True)

    def network(self) -> Network:
        return self.untangled().network

    def untangled(self) -> Untangled:
        result = untangle(self._validated())
        network = result.network
        if flaw := first_flaw(network):
            row = None if flaw.row is None else vars(getattr(network, flaw.table)[flaw.row])
            # Other formats have their own ways to open a branch.
            cause = flaw.cause.replace(" (closed = 0)", "")
            raise self.error(_label(flaw.table, row) if row else "", cause)
        return result._replace(network=with_feeder_breakers(network))

    def _settle_infeed(self) -> None:
        for bus, extra_kva in self._extra_infeed_kva.items():
            row = self.buses[bus]
            output_kva = abs(complex(row.get("generator_kw", 0), row.get("generator_kvar", 0)))
            share = _USUAL_INFEED + extra_kva / output_kva if output_kva else inf
            row["generator_fault_pu"] = min(max(share, 0), _MOST_INFEED)
            if share > _MOST_INFEED:
                remark = f"Generators give a fault at most {_MOST_INFEED} times their output"
                self.approximated[remark].append(bus)

    def _validated(self) -> Network:
        self._settle_infeed()
        tables = self.rows | {"buses": list(self.buses.values())}
        try:
            return Network.model_validate(
                {"name": self.name, "branches": ()} | self._account() | tables
            )
        except ValidationError as error:
            (table, *cell), cause = first_mistake(error, Network)
            label = [_label(str(table), tables[str(table)][int(cell[0])])] if cell else []
            raise self.error(", ".join([*label, *map(str, cell[1:])]), cause) from None

    def _account(self) -> dict[str, list[str]]:
        by_elements: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for name, elements in self._unused.items():
            by_elements[tuple(elements)].append(name)
        unused = {
            f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} not used": list(elements)
            for elements, names in by_elements.items()
        }
        return {
            "assumed": sentences(self.assumed),
            "approximated": sentences(self.approximated),
            "dropped": sentences(self.dropped | unused),
        }


def _label(table: str, row: Columns) -> str:
    return f"{table}: {row.get('id') or row.get('bus') or row['branch']}"
