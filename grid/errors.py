"""The one error that bad input raises, and suggestions for a misspelt name."""

import re
from collections.abc import Collection
from difflib import get_close_matches

_FEW_ENOUGH_TO_LIST = 12
_LONGEST_COMPARED = 200
_WHOLE_NUMBER = re.compile(r"\A(-?\d+)[.,]0\Z")


class InputError(ValueError):
    """Something that the user gave is wrong: a file, a name or a value.

    The message names the place, the cause and the mend, and is fit to be shown as it is. The
    `relume` command prints it and exits with status 2.
    """


def closest(name: str, known: Collection[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most likely misspells."""
    name = name[:_LONGEST_COMPARED]
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    backwards = "-".join(reversed(name.lower().split("-")))
    if backwards in by_lower_case:
        return by_lower_case[backwards]
    matches = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def folded(name: str) -> str:
    """Without its letter case, and without the `.0` that pandas puts after a whole number."""
    return _WHOLE_NUMBER.sub(r"\1", name.casefold())


def spelt_as(name: str, known: Collection[str]) -> str:
    """The one known name that is `name` once both are `folded`; or else `name`."""
    if name in known:
        return name
    wanted = folded(name)
    alike = [each for each in known if folded(each) == wanted]
    return alike[0] if len(alike) == 1 else name


def unknown(kind: str, name: str, known: Collection[str]) -> str:
    """Say that there is no such `name`, and what may have been meant."""
    cause = f"there is no {kind} {name!r}."
    if match := closest(name, known):
        return f"{cause} Did you mean {match!r}?"
    if not known:
        return cause
    if len(known) <= _FEW_ENOUGH_TO_LIST:
        return f"{cause} Choose from: {', '.join(known)}."
    return f"{cause} Use one such as {', '.join(map(repr, list(known)[:3]))}."


def missing_extra(task: str, extra: str) -> InputError:
    return InputError(f'{task} needs an extra. In Relume\'s folder, run: pip install ".[{extra}]"')
