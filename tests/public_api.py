"""What users can reach: each package's `__all__`, and the objects that those hand out."""

import ast
import importlib
import inspect
import sys
import textwrap
import typing
from functools import cache, cached_property
from itertools import pairwise

import pandas

PACKAGES = (
    "cli",
    "controller",
    "grid",
    "learning",
    "planning",
    "scada",
    "scenarios",
    "sim",
    "study",
)
# Users carry the compiled solvers' tables around, but have no business inside them.
OPAQUE = "relume.grid.solvers"


def public_names():
    packages = [importlib.import_module(f"relume.{name}") for name in PACKAGES]
    return {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in packages
        for name in package.__all__
    }


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("relume.")


def function_of(member):
    """The function behind a method or a property; None for anything else."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    member = getattr(member, "__func__", member)
    return member if inspect.isfunction(member) else None


class Attribute(typing.NamedTuple):
    owner: type
    annotation: str | None
    doc: str | None


def members(cls):
    """A class's public functions and `Attribute`s by name, with those that it inherits from us."""
    found = {}
    for owner in filter(is_ours, reversed(cls.__mro__)):
        found |= _own_members(owner)
    return {name: member for name, member in found.items() if not name.startswith("_")}


def classes_given_by(member):
    """Our classes that the type of an `Attribute`, or of a function's result, names."""
    if isinstance(member, Attribute):
        return _classes_in(member.annotation, member.owner)
    return _classes_in(inspect.unwrap(member).__annotations__.get("return"), member)


def reachable_classes():
    """The public classes, and those named by the types of what public things give."""
    found, waiting = {}, list(public_names().values())
    while waiting:
        thing = waiting.pop()
        if not isinstance(thing, type):
            waiting += classes_given_by(thing)
        elif thing not in found:
            found[thing] = None
            waiting += members(thing).values()
    return list(found)


@cache
def _own_members(cls):
    definition = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0]
    init = next((each for each in definition.body if getattr(each, "name", "") == "__init__"), None)
    found = {}
    for body in (definition.body, init.body if init else []):
        for statement, following in pairwise([*body, None]):
            annotation = getattr(statement, "annotation", None)
            for name in _assigned(statement, on_self=body is not definition.body):
                attribute = Attribute(cls, annotation and ast.unparse(annotation), _text(following))
                found.setdefault(name, attribute)
    found.pop("model_config", None)
    defined = [each.name for each in definition.body if isinstance(each, ast.FunctionDef)]
    return found | {name: each for name in defined if (each := function_of(vars(cls).get(name)))}


def _assigned(statement, on_self):
    if not isinstance(statement, ast.Assign | ast.AnnAssign):
        return []
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    targets = [each for target in targets for each in getattr(target, "elts", [target])]
    if on_self:
        attributes = [each for each in targets if isinstance(each, ast.Attribute)]
        return [each.attr for each in attributes if ast.unparse(each.value) == "self"]
    return [each.id for each in targets if isinstance(each, ast.Name)]


def _text(statement):
    is_text = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return statement.value.value if is_text else None


def _classes_in(annotation, place):
    if isinstance(annotation, str):
        late = {"DataFrame": pandas.DataFrame}
        annotation = eval(annotation, late | vars(sys.modules[place.__module__]))
    if isinstance(annotation, type) and is_ours(annotation):
        return [] if annotation.__module__.startswith(OPAQUE) else [annotation]
    if typing.get_origin(annotation) is typing.Literal:
        return []
    return [each for part in typing.get_args(annotation) for each in _classes_in(part, place)]
