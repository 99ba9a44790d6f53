"""Where Relume's buses and branches stand in a pandapower net."""

from typing import NamedTuple


class BusOrigin(NamedTuple):
    """The row of a net that a bus stands for."""

    table: str
    row: str
    """Its index, as text."""
    voltage: str = "vm_pu"
    """A column of the table's results."""


class BranchOrigin(NamedTuple):
    """The row of a net that a branch stands for."""

    table: str
    row: str
    currents: dict[str, float]
    """Columns of the table's results, and the factor that refers each to the `from` bus."""
    switches: tuple[str, ...] = ()
    """Those that move with the branch, by index."""
    winding: str = ""
    """Which of three it is."""


class Origins(NamedTuple):
    """By id."""

    buses: dict[str, BusOrigin]
    branches: dict[str, BranchOrigin]
