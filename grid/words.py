"""Lists of names, for use in sentences."""

from collections.abc import Collection


def listed(names: Collection[str], most: int = 6) -> str:
    shown = ", ".join(list(names)[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def buses_named(names: Collection[str]) -> str:
    return f"{'bus' if len(names) == 1 else 'buses'} {listed(names)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
