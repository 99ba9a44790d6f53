"""The networks, load curves and scenarios that come with Relume.

They are data files. This package only finds them, and imports no other.
"""

from pathlib import Path

__all__ = ["bundled_networks", "bundled_scenarios"]

_HERE = Path(__file__).parent
LOADS = _HERE / "loads"


def bundled_networks() -> dict[str, Path]:
    """List the networks that come with Relume.

    Returns:
        The folder of each, by the name that `relume.grid.load_network` takes.

    Example:
        >>> from relume.scenarios import bundled_networks
        >>> (bundled_networks()["baran33"] / "buses.csv").is_file()
        True
    """
    return {file.parent.name: file.parent for file in sorted(_HERE.glob("networks/*/buses.csv"))}


def bundled_scenarios() -> dict[str, Path]:
    """List the scenarios that come with Relume.

    Returns:
        The TOML file of each, by the name that `relume.sim.load_scenario` takes.

    Example:
        >>> from relume.scenarios import bundled_scenarios
        >>> bundled_scenarios()["demo"].name
        'demo.toml'
    """
    return {file.stem: file for file in sorted(_HERE.glob("*.toml"))}
