"""When the mixed-integer solver first holds an answer, which may be long before it proves it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from relume.controller.strategies.exact.arcs import Arcs
from relume.grid.arrays import Mask


class Incumbent(NamedTuple):
    at_s: float
    """By `time.perf_counter`."""
    closed: Mask


@contextmanager
def incumbents() -> Iterator[list[Incumbent]]:
    """Each improving solution as HiGHS finds it. Judging them is left until the clock is off."""
    found: list[Incumbent] = []
    build = Arcs.__init__

    def build_and_watch(arcs: Arcs, *arguments: Any) -> None:
        def note(call: Any) -> None:
            at_s, solution = time.perf_counter(), np.array(call.data_out.mip_solution)
            found.append(Incumbent(at_s, arcs.switching(solution)))

        build(arcs, *arguments)
        arcs.programme._highs.cbMipImprovingSolution.subscribe(note)

    with patch.object(Arcs, "__init__", build_and_watch):
        yield found
