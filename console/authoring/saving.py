"""A scenario as the text of a file, which works from any folder."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import tomli_w

from ...grid.formats.reader import find_network
from ...scenarios import bundled_networks
from ...sim.scenario.curves import built_in_classes
from ...sim.scenario.loading import Scenario
from ...sim.scenario.troubles import TABLE_OF, Injection


def scenario_text(scenario: Scenario, troubles: Sequence[Injection] = ()) -> str:
    """Its settings as they were written, with the seed in use, and with more `troubles`."""
    settings = deepcopy(dict(scenario.as_given[0]))
    settings["seed"] = scenario.script.seed
    network = find_network(scenario.script.network, beside=scenario.folder)
    if network != bundled_networks().get(scenario.script.network):
        settings["network"] = str(network.absolute())
    for name, source in scenario.script.loads.curves.items():
        if source not in built_in_classes():
            settings["loads"]["curves"][name] = str((scenario.folder / source).absolute())
    for trouble in troubles:
        table = TABLE_OF[type(trouble)]
        settings[table] = [*settings.get(table, ()), _as_written(trouble)]
    return tomli_w.dumps(_without_nulls(settings), multiline_strings=True)


def _as_written(trouble: Injection) -> dict[str, Any]:
    fields = type(trouble).model_fields
    return {
        fields[name].alias or name: _duration(value) if name.endswith("_s") else value
        for name, value in trouble.model_dump(exclude_defaults=True).items()
    }


def _duration(seconds: float) -> str:
    minutes, rest_ms = divmod(round(seconds * 1000), 60_000)
    return f"{minutes}min {rest_ms / 1000:g}s".removeprefix("0min ").removesuffix(" 0s")


def _without_nulls(value: Any) -> Any:
    """A scenario in JSON may have them, and TOML has none."""
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    return [_without_nulls(each) for each in value] if isinstance(value, list | tuple) else value
