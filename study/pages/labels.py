"""Names cut to fit a diagram, and still told apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile

_LETTERS = 24
_HEAD = 8


def site_labels(buses: Sequence[str], branches: Sequence[str]) -> dict[str, list[str]]:
    """By kind of site. A bus whose name could pass for a branch's says that it is a bus."""
    taken, numbered = set(branches), any(map(str.isdigit, branches))
    of_buses = [
        f"bus {label}" if name in taken or (numbered and name.isdigit()) else label
        for name, label in zip(buses, short_labels(buses), strict=True)
    ]
    return {"bus": of_buses, "branch": short_labels(branches)}


def short_labels(names: Sequence[str]) -> list[str]:
    """Long names that begin alike are cut alike, in the first way that leaves no two the same."""
    alike: dict[str, list[str]] = defaultdict(list)
    for name in names:
        if len(name) > _LETTERS + 1:
            alike[name[:_LETTERS]].append(name)
    taken, labels = set(names), {}
    for start, group in alike.items():
        # The start of a long name must not pass for a shorter one.
        cuts = _cuts(group, keep_start=start not in taken)
        cut = next((each for each in cuts if len(set(each) - taken) == len(group)), group)
        labels.update(zip(group, cut, strict=True))
        taken.update(cut)
    return [labels.get(name, name) for name in names]


def _cuts(names: list[str], keep_start: bool) -> Iterator[list[str]]:
    """The start; the end; and the stretch where they first differ."""
    if keep_start:
        yield [f"{name[:_LETTERS]}…" for name in names]
    rest = _LETTERS - _HEAD
    yield [f"{name[:_HEAD]}…{name[-rest:]}" for name in names]
    shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    at = len(list(shared)) - rest // 2
    yield [f"{name[:_HEAD]}…{name[at : at + rest]}…" for name in names]
