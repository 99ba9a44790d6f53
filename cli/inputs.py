"""Reading what the arguments name: networks, rules and durations."""

from collections.abc import Callable
from typing import TypeVar

from pydantic import ValidationError

from ..grid.errors import InputError
from ..grid.formats.reader import load_network
from ..grid.model import first_mistake
from ..grid.network import Network
from ..scada.durations import parse_duration
from ..scada.protocol.rules import Rules
from .printing.output import remark

T = TypeVar("T")


def rules_of(v_min: float, v_max: float, operations: int | None, parallel: bool) -> Rules:
    try:
        return Rules(
            v_min_pu=v_min, v_max_pu=v_max, max_operations=operations, brief_parallel=parallel
        )
    except ValidationError as error:
        location, cause = first_mistake(error, Rules)
        raise InputError(f"--v-{'max' if 'v_max_pu' in location else 'min'}: {cause}") from None


def duration_s(flag: str, text: str) -> float:
    try:
        return max(parse_duration(text), 0.1)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def read_aloud(reader: Callable[[str, list[str]], T], source: str) -> T:
    """Read a network or scenario, and pass on the notes that suggest a mistake."""
    notes: list[str] = []
    content = reader(source, notes)
    for note in notes:
        if not note.endswith("was ignored."):
            remark(f"note: {note}")
    return content


def read_network(source: str) -> Network:
    network = read_aloud(load_network, source)
    warn_of(network, source)
    return network


def warn_of(network: Network, source: str) -> None:
    for warning in network.warnings:
        remark(f"warning: {warning}")
    if network.warnings:
        remark(
            f"note: Parts of the network were approximated or dropped. See: relume check {source}"
        )
