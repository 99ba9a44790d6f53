"""The base of every validated model, its names and keywords, and the wording of its refusals."""

from collections.abc import Iterator
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from .errors import unknown

Location = tuple[str | int, ...]


def _as_keyword(value: object) -> object:
    return value.strip().lower().replace(" ", "_") if isinstance(value, str) else value


Keyword = BeforeValidator(_as_keyword)
Name = Annotated[
    str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$", coerce_numbers_to_str=True)
]


class Model(BaseModel):
    """Immutable, finite, and strict about the names of its keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        populate_by_name=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def added(default: Any, **constraints: Any) -> Any:
    """A key that format 1 lacked. At its default it is not written, so older readers cope."""
    return Field(default=default, exclude_if=lambda value: value == default, **constraints)


def keys_of(model: type[BaseModel]) -> list[str]:
    """A model's keys as users write them."""
    return [field.alias or name for name, field in model.model_fields.items()]


def first_mistake(error: ValidationError, model: type[BaseModel]) -> tuple[Location, str]:
    """Where the input went wrong, and a sentence about it."""
    # A misspelt key also shows as a missing one; the misspelling is the better clue.
    mistake = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    location = mistake["loc"]
    match mistake["type"]:
        case "extra_forbidden":
            return location, unknown("key", str(location[-1]), _keys_at(model, location[:-1]))
        case "missing":
            return location, "a value is needed here."
        case "value_error":
            return location, mistake["msg"].removeprefix("Value error, ")
        case "string_pattern_mismatch" if not mistake["input"].isprintable():
            return location, f"{_brief(mistake['input'])} holds a control character. Remove it."
        case "json_invalid":
            return location, f"{mistake['msg']}."
        case _:
            wanted = mistake["msg"].removeprefix("Input ")
            return location, f"{_brief(mistake['input'])} {wanted[0].lower()}{wanted[1:]}."


def dotted(location: Location) -> str:
    """A location as in `faults[2].branch`, counting from one as people do."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def _brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    for part in location:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), model)
    return keys_of(model)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
