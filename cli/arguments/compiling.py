"""The arguments of `relume compile`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CompileArguments:
    """Compile all the solvers now, tuned for this processor.

    An install by pip comes with solvers that suit most processors. This makes long work a little
    faster, and spares later commands the wait after an upgrade of Numba or a change to the source.
    """
