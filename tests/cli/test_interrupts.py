"""Ctrl-C ends a command quietly, wherever it lands."""

import pytest
from pydantic_core import SchemaError
from typer.testing import CliRunner

from relume.cli.app import app
from relume.cli.commands import flow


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
