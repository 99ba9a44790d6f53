"""From a name such as `ga:islands=2` or `mine.py:Mine` to a strategy."""

import importlib.util
import json
import re
import sys
import traceback
from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ...grid.errors import InputError, unknown
from ...grid.model import dotted, first_mistake
from . import Strategy
from .default.search import Default
from .exact.search import Exact
from .genetic.search import Genetic
from .heuristic import Heuristic

T = TypeVar("T")

NONE = "none"
DEFAULT = "default"
ENTRY_POINTS = "relume.strategies"
BUILT_IN: dict[str, Callable[..., Strategy]] = {
    DEFAULT: Default,
    "heuristic": Heuristic,
    "ga": Genetic,
    "exact": Exact,
}

DISPATCH = ":dispatch="
"""All that follows it in a strategy's name is the name of a dispatch rule."""

_OPTION = re.compile(r":(\w+)=([^:]*)")


def load_strategy(spec: str) -> Strategy | None:
    """None for `none`, which leaves everything to protection and repair."""
    return None if spec == NONE else as_strategy(spec, made_by_name(spec))


def with_rule(spec: str, rule: str | None) -> str:
    if rule is not None and DISPATCH in spec:
        raise InputError(f"strategy {spec}: it names a dispatch rule already. Give only one.")
    return spec if rule is None else f"{spec}{DISPATCH}{rule}"


def rule_in(spec: str) -> str:
    return spec.partition(DISPATCH)[2] if DISPATCH in spec else DEFAULT


def made_by_name(spec: str) -> Any:
    return made_from("strategy", spec.partition(DISPATCH)[0], _find)


def as_strategy(spec: str, made: Any) -> Strategy:
    if not callable(getattr(made, "plans", None)):
        raise InputError(f"strategy {spec}: it has no method plans(self, problem). Add one.")
    return made


def options_in(spec: str) -> dict[str, Any]:
    return {key: _literal(value) for key, value in _OPTION.findall(spec)}


def made_from(kind: str, spec: str, find: Callable[[str], Callable[..., T]]) -> T:
    """`find` gives the maker for the name in `spec`, which is called with the options."""
    maker = None
    try:
        maker = find(_OPTION.sub("", spec))
        return maker(**options_in(spec))
    except InputError as error:
        raise InputError(f"{kind} {spec}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{kind} {spec}: {_why_not(error, maker)}") from None


def describe_crash(error: BaseException) -> str:
    """The error, and the last line of the user's own code that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    packages = [Path(__file__).parents[2] / name for name in ("controller", "grid")]
    own = [
        frame
        for frame in frames
        if not any(Path(frame.filename).is_relative_to(each) for each in packages)
        and "site-packages" not in frame.filename
        and not frame.filename.startswith("<")
    ]
    place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
    return f"{type(error).__name__}{place}: {error}"


def _find(name: str) -> Callable[..., Strategy]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    file, _, attribute = name.rpartition(":")
    if name.endswith(".py"):
        raise InputError(f"name the class too, as in {name}:MyStrategy.")
    if file.endswith(".py"):
        return from_file(Path(file), attribute)
    if name == NONE:
        raise InputError("it sends no crews, and so takes no dispatch rule or option.")
    installed = {each.name: each for each in entry_points(group=ENTRY_POINTS)}
    if name not in installed:
        raise InputError(unknown("strategy", name, [*BUILT_IN, NONE, *installed]))
    return installed[name].load()


def from_file(path: Path, name: str) -> Callable[..., Any]:
    # A name of our own choosing, so that a file called random.py shadows nothing.
    spec = importlib.util.spec_from_file_location(f"relume_strategy_{path.stem}", path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"there is no file {path}.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    spec.loader.exec_module(module)
    if not hasattr(module, name):
        methods = {"plans", "play", "order"}
        classes = [key for key, value in vars(module).items() if methods & {*dir(value)}]
        raise InputError(unknown("class", name, classes))
    return getattr(module, name)


def _why_not(error: BaseException, maker: object) -> str:
    if (
        isinstance(error, ValidationError)
        and isinstance(maker, type)
        and issubclass(maker, BaseModel)
    ):
        location, cause = first_mistake(error, maker)
        return f"{dotted(location)}: {cause}"
    return describe_crash(error)


def _literal(text: str) -> Any:
    try:
        return None if text == NONE else json.loads(text)
    except ValueError:
        return text
