"""The arguments of `relume flow`."""

from dataclasses import dataclass

from .shared import AsJson, CloseBranches, LoadScale, NetworkArgument, OpenBranches


@dataclass(frozen=True)
class FlowArguments:
    """Solve the AC power flow, radial or with loops.

    It prints the losses, the lowest voltage and the busiest branch; --json has every voltage and
    current. The exit status is 1 if it does not converge.
    """

    network: NetworkArgument
    open: OpenBranches = None
    close: CloseBranches = None
    load_scale: LoadScale = 1.0
    as_json: AsJson = False
