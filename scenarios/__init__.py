"""The networks, load curves and scenarios that come with Relume."""

from pathlib import Path

__all__ = ["bundled_networks", "bundled_scenarios"]

_HERE = Path(__file__).parent
LOADS = _HERE / "loads"


def bundled_networks() -> dict[str, Path]:
    """The folder of each bundled network, by name."""
    return {file.parent.name: file.parent for file in sorted(_HERE.glob("networks/*/buses.csv"))}


def bundled_scenarios() -> dict[str, Path]:
    """The file of each bundled scenario, by name."""
    return {file.stem: file for file in sorted(_HERE.glob("*.toml"))}
