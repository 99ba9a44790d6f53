"""What was assumed, approximated or dropped in reading a network, and of which elements."""

from collections import defaultdict
from collections.abc import Mapping

from ..words import listed

_MOST_NAMED = 8

Remarks = defaultdict[str, list[str]]
"""By sentence: the elements that it is about."""


def sentences(remarks: Mapping[str, list[str]]) -> list[str]:
    return [
        f"{sentence}: {listed(dict.fromkeys(names), _MOST_NAMED)}." if names else f"{sentence}."
        for sentence, names in remarks.items()
    ]
