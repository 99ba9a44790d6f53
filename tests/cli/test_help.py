"""`--help` reads like that of other commands."""

import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from relume.cli.app import app

GROUP = typer.main.get_command(app)


def call(*arguments):
    return CliRunner().invoke(app, arguments, prog_name="relume", terminal_width=80)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("name", GROUP.commands)
def test_every_option_has_a_name_for_its_value_and_a_sentence(name):
    page = call(name, "--help").stdout
    assert not re.search(r"<\w|[{}]|\b(None|True|False)\b", page)
    assert max(map(len, page.splitlines())) <= 80
    for each in GROUP.commands[name].params:
        if each.hidden:
            continue
        assert re.fullmatch(r"[A-Z]\S* .+\.", each.help), each.name
        assert each.default is None or "default" not in each.help.lower().split(), each.name
        is_option = each.param_type_name == "option"
        words = [", ".join(each.opts + each.secondary_opts)] if is_option else []
        if not (is_option and each.is_flag):
            assert re.fullmatch(r"[A-Z][A-Z,=]*", each.metavar), each.name
            words.append(each.metavar)
        assert re.search(rf"^  {' '.join(words)}(  |$)", page, re.MULTILINE), each.name


@pytest.mark.parametrize("name", GROUP.commands)
def test_the_examples_parse(name):
    examples = call(name, "--help").stdout.partition("Examples:\n")[2].splitlines()
    assert examples
    for program, command, *arguments in map(shlex.split, examples):
        assert (program, command) == ("relume", name)
        GROUP.commands[name].make_context(name, arguments)


def test_usage_names_what_must_be_given():
    assert call("replay", "--help").stdout.startswith("Usage: relume replay [OPTIONS] RECORD\n")
    assert "Usage: relume check [OPTIONS] [SOURCE]\n" in call("check", "--help").stdout
    assert "Usage: relume sim [OPTIONS] --broker URL SCENARIO\n" in call("sim").stderr
    assert "Missing argument 'RECORD'" in call("replay").stderr


def test_defaults_are_shown_as_they_would_be_typed():
    page = squeezed(call("restore", "--help").stdout)
    assert "--v-min PU The lowest voltage allowed, per unit. [default: 0.9] --v-max" in page
    assert "[default: --parallel] --load-scale FACTOR" in page


def test_the_bare_command_lists_the_others():
    bare, asked = call(), call("--help")
    assert (bare.exit_code, asked.exit_code) == (2, 0)
    assert bare.stdout == asked.stdout
    assert re.findall(r"^  ([a-z-]+)  ", bare.stdout.partition("Options:")[0], re.M) == list(
        GROUP.commands
    )
