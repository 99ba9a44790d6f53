"""All that is public is documented, in Google style, and the examples are true."""

import doctest
import inspect
import re

import pytest
from public_api import Attribute, members, public_names, reachable_classes

FUNCTIONS = [each for each in public_names().values() if inspect.isfunction(each)]
CLASSES = reachable_classes()
SLOW_EXAMPLES = ("compare",)
TAG = re.compile(r"Literal\['\w+'\]")


def name_of(thing):
    return f"{thing.__module__.split('.')[1]}.{thing.__qualname__}"


def written(thing):
    """Its own docstring; not the signature that a dataclass or a named tuple makes up."""
    doc = thing.__doc__ or ""
    return "" if doc.startswith(f"{thing.__name__}(") else inspect.cleandoc(doc)


def section(doc, title):
    """The names that a section such as `Args` explains."""
    found = re.search(rf"^{title}:\n((?: +.*\n?)+)", doc, re.MULTILINE)
    return re.findall(r"^    \**(\w+): \S", found[1], re.MULTILINE) if found else []


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_a_function_explains_its_arguments_and_its_result(function):
    doc = written(function)
    assert doc
    assert section(doc, "Args") == arguments(function)
    gives = inspect.signature(function).return_annotation is not None
    assert bool(re.search(r"^(Returns|Yields):$", doc, re.MULTILINE)) == gives


@pytest.mark.parametrize("cls", CLASSES, ids=name_of)
def test_a_class_explains_itself_and_its_members(cls):
    assert written(cls)
    lacking = []
    for name, member in members(cls).items():
        if isinstance(member, Attribute):
            listed = name in section(written(member.owner), "Attributes")
            if not (member.doc or listed or TAG.fullmatch(member.annotation or "")):
                lacking.append(name)
        elif not (doc := written(member)):
            lacking.append(name)
        else:
            # A short method may explain its arguments in its sentence.
            explained = section(doc, "Args") or re.findall(r"`(\w+)`", doc)
            lacking += [f"{name}({each})" for each in arguments(member) if each not in explained]
    assert lacking == []


def test_what_public_things_hand_out_is_held_to_it_too():
    assert {"CheckedStep", "Circuit", "Status", "Storm", "Switched"} <= {
        each.__name__ for each in CLASSES
    }


def examples():
    methods = [each for cls in CLASSES for each in members(cls).values() if callable(each)]
    for thing in dict.fromkeys([*FUNCTIONS, *CLASSES, *methods]):
        if ">>>" in written(thing):
            marks = [pytest.mark.slow] * (thing.__name__ in SLOW_EXAMPLES)
            yield pytest.param(thing, id=name_of(thing), marks=marks)


@pytest.mark.parametrize("thing", list(examples()))
def test_an_example_prints_what_it_shows(thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(written(thing), {}, name_of(thing), None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0
