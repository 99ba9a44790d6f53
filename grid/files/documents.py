"""TOML and JSON files, read into models, with mistakes traced to their line."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ValidationError

from ..errors import InputError
from ..model import Location, dotted, first_mistake
from .text import read_text, with_plain_spaces

M = TypeVar("M", bound=BaseModel)

_TABLE = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"""\s*["']?([\w-]+)["']?\s*=""")
_STRING_OR_COMMENT = re.compile(
    r'''("""(?:[^\\]|\\.)*?"{3,5}|"(?:[^"\\\n]|\\.)*+"'''
    r"""|'''.*?'{3,5}|'[^'\n]*'|#[^\n]*)""",
    re.DOTALL,
)


def parse(path: Path, text: str) -> dict[str, Any]:
    is_json = path.suffix.lower() == ".json"
    language, loads = ("JSON", json.loads) if is_json else ("TOML", tomllib.loads)
    try:
        data = loads(text)
    except RecursionError:
        raise InputError(
            f"{path}: it is nested deeper than the limit of some 300 levels."
        ) from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid {language}: {error}.") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: the file must hold one JSON object.")
    return data


def _with_plain_layout(text: str) -> str:
    """Odd spaces stay only where they may be part of a name."""
    if with_plain_spaces(text) == text:
        return text
    parts = _STRING_OR_COMMENT.split(text)
    parts[::2] = map(with_plain_spaces, parts[::2])
    return "".join(parts)


class Document(Generic[M]):
    """A file whose `content` has been validated, and which can point at its own lines."""

    def __init__(self, path: Path, model: type[M], notes: list[str]) -> None:
        self.path = path
        self._text = _with_plain_layout(read_text(path, notes))
        self.data = data = parse(path, self._text)
        newest = model.model_fields["format"].default
        if isinstance(version := data.get("format"), int) and version > newest:
            cause = f"this Relume reads up to format {newest}, not {version}. Upgrade Relume."
            raise self.error(("format",), cause)
        try:
            self.content = model.model_validate(data)
        except ValidationError as error:
            raise self.error(*first_mistake(error, model)) from None

    def error(self, location: Location, cause: str) -> InputError:
        line = self._line_of(location)
        place = [str(self.path), f"line {line}" if line else "", dotted(location)]
        return InputError(f"{', '.join(filter(None, place))}: {cause}")

    def _line_of(self, location: Location) -> int | None:
        lines: dict[Location, int] = {}
        table: Location = ()
        repeats: dict[str, int] = {}
        for number, line in enumerate(self._text.split("\n"), start=1):
            if header := _TABLE.match(line):
                brackets, name = header.groups()
                table = tuple(name.split("."))
                lines.setdefault(table, number)
                if brackets == "[[":
                    repeats[name] = repeats.get(name, -1) + 1
                    table = (*table, repeats[name])
                    lines[table] = number
            elif key := _KEY.match(line):
                lines[(*table, key[1])] = number
        nearest_first = (location[:length] for length in range(len(location), 0, -1))
        return next((lines[place] for place in nearest_first if place in lines), None)
