"""Compiling every kernel ahead of its first use, by rehearsing each kind of work on a small grid.

Numba compiles a kernel for the types that it is called with, and only real calls show those.
"""

import logging
import os
import subprocess
import sys
from contextlib import ExitStack

from ..controller.planner.warm_up import rehearsal_network, warm_up
from ..controller.reconfiguration.methods import loading as methods
from ..controller.strategies.loading import BUILT_IN
from ..grid.flow.solving import power_flows
from ..grid.protection.short_circuit import short_circuit
from ..grid.solvers.processors import Processor, families_of, own_processor
from ..sim.scenario.loading import make_scenario
from ..study.running.runs import run

_ENTRY = f"from {__name__} import rehearsal_main; rehearsal_main()"
_SOLVERS = ("balanced", "three-phase")


def precompile(processor: Processor) -> bool:
    """Whether it succeeded. What is already compiled for this processor is only loaded."""
    # Numba compiles for one processor in a process, and one kernel at a time.
    environment = os.environ | processor.environment
    with ExitStack() as stack:
        children = []
        for solver in _SOLVERS:
            command = [sys.executable, "-P", "-c", _ENTRY, solver]
            # In its own session it does not get the terminal's Ctrl-C, and prints no traceback.
            child = subprocess.Popen(command, env=environment, start_new_session=True)
            children.append(stack.enter_context(child))
            stack.callback(child.kill)
        return not any(child.wait() for child in children)


def precompile_portably() -> bool:
    """For a wheel: for the fastest family of processors whose code can be rehearsed here."""
    return precompile(families_of(own_processor())[0])


def rehearse(on_three_phases: bool) -> None:
    network = rehearsal_network(on_three_phases)
    power_flows(network, network.circuit.normally_closed)
    short_circuit(network, infeed=True)
    for each in (network, rehearsal_network(on_three_phases, with_settings=True)):
        for strategy in BUILT_IN.values():
            warm_up(strategy(), each)
        for method in methods.METHODS.values():
            methods.warm_up(method(), each)
    fault = {"at": "1min", "branch": network.branches[1].id, "repair": "20min"}
    run(make_scenario(network, faults=[fault], duration="2h", cold_load={}, overload={}, crews={}))


def rehearsal_main() -> None:
    logging.disable(logging.WARNING)
    rehearse(on_three_phases=sys.argv[1] != _SOLVERS[0])
