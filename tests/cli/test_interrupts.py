"""Ctrl-C ends a command quietly, wherever it lands."""

import subprocess
import sys

import pytest
from pydantic_core import SchemaError
from typer.testing import CliRunner

from relume.cli.app import app
from relume.cli.commands import flow

# Laying out a network spends much of its time in the Python that Numba calls to return arrays.
BARRAGE = """
import random, signal
from relume.grid import load_network
from relume.grid.flow.series import FlowSeries
from relume.grid.interrupts import safely_interruptible

circuit, chance = load_network("baran33").circuit, random.Random(0)
state = circuit.normally_closed.copy(), circuit.load_kva.copy(), circuit.source_pu.copy()
FlowSeries(circuit, 1e-8).solve(*state)
signal.signal(signal.SIGINT, signal.default_int_handler)
with safely_interruptible():
    signal.signal(signal.SIGALRM, signal.getsignal(signal.SIGINT))
    for _ in range(1000):
        try:
            signal.setitimer(signal.ITIMER_REAL, chance.uniform(1e-4, 1e-3))
            while True:
                FlowSeries(circuit, 1e-8).solve(*state)
        except KeyboardInterrupt:
            pass
"""


def quoted(_arguments):
    raise SchemaError('Error building "literal" validator:\n  KeyboardInterrupt: ')


def chained(_arguments):
    raise SystemError("returned a result with an exception set") from KeyboardInterrupt()


def broken(_arguments):
    raise SystemError("a fault of our own")


@pytest.mark.parametrize(("command", "status"), [(quoted, 130), (chained, 130), (broken, 1)])
def test_an_interrupt_that_a_library_wraps_is_still_one(command, status, monkeypatch):
    monkeypatch.setattr(flow, "flow", command)
    assert CliRunner().invoke(app, ["flow", "baran33"]).exit_code == status


@pytest.mark.slow
def test_an_interrupt_of_a_solver_neither_crashes_nor_is_lost():
    done = subprocess.run([sys.executable, "-c", BARRAGE], capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
