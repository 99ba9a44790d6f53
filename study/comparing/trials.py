"""A comparison's trials: which there are, and playing one."""

import hashlib
import json
import re
import shlex
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ...controller.dispatch.crews.rules import load_rule
from ...controller.planner.warm_up import warm_up
from ...controller.restoration.plans import Plan
from ...controller.restoration.problem import Problem
from ...controller.strategies import Strategy
from ...controller.strategies.loading import DISPATCH, NONE, options_in
from ...grid.files.text import read_bytes
from ...sim.scenario.loading import Scenario
from ..running import reference
from ..running.operators import Operator, is_operator, load_player
from ..running.runs import run
from ..running.stepping import SteppedRun, simulating_s

Row = dict[str, Any]


class Trial(NamedTuple):
    """One case, played by one strategy."""

    case: int
    strategy: str


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that a worker needs, on a machine that has none of the user's files."""

    scenario: Scenario
    source: str
    """The scenario as the user named it."""
    strategies: tuple[str, ...]
    files: dict[str, bytes]
    runs: int
    faults: tuple[str | None, ...]
    sweep_key: str | None
    sweep_values: tuple[object, ...]
    settings: dict[str, object]

    @property
    def cases(self) -> int:
        return self.runs * len(self.faults) * len(self.sweep_values)

    @cached_property
    def fingerprint(self) -> str:
        """Of all but the number of runs, which may grow."""
        scenario, digest = self.scenario, hashlib.sha256()
        asked = repr([self.strategies, self.files, self.faults, self.sweep_key, self.sweep_values])
        parts = [scenario.script.model_dump_json(), scenario.network.model_dump_json(), asked]
        digest.update(json.dumps(parts).encode())
        for each in scenario.classes.values():
            digest.update(each.week.tobytes())
        for series in scenario.replayed.values():
            digest.update(series.at_h.tobytes() + series.share.tobytes())
        return digest.hexdigest()

    def coordinates(self, case: int) -> tuple[int, str | None, object]:
        """Its seed, its fault, and the swept value."""
        rest, value = divmod(case, len(self.sweep_values))
        run_number, fault = divmod(rest, len(self.faults))
        return self.scenario.script.seed + run_number, self.faults[fault], self.sweep_values[value]

    def changes(self, case: int) -> dict[str, object]:
        _, fault, value = self.coordinates(case)
        changes = {} if self.sweep_key is None else {self.sweep_key: value}
        if fault is not None:
            changes |= one_fault_on(fault, self.scenario)
        return changes

    def play(self, trial: Trial, status: str) -> Row:
        return play_trial(self, trial, status)

    def command(self, trial: Trial) -> str:
        words = ["relume", "run", self.source, "--strategy", trial.strategy]
        words += ["--seed", str(self.coordinates(trial.case)[0])]
        for key, value in (self.settings | self.changes(trial.case)).items():
            words += ["--set", f"{key}={json.dumps(value)}"]
        return shlex.join(words)


def one_fault_on(branch: str, scenario: Scenario) -> dict[str, object]:
    """The setting that puts it in place of the scripted faults, timed like the first of them."""
    like = scenario.script.faults[:1]
    at_s, repair_s = (like[0].at_s, like[0].repair_s) if like else (600, 10_800)
    return {"faults": [{"at": f"{at_s:.3f}s", "repair": f"{repair_s:.3f}s", "branch": branch}]}


def files_of(strategies: Sequence[str]) -> dict[str, bytes]:
    """Their code, and the files that an operator's options name, such as its weights.

    Each strategy is loaded, so a wrong one is refused here.
    """
    parts = (part for spec in strategies for part in spec.split(DISPATCH))
    paths = [part.partition(".py:")[0] + ".py" for part in parts if ".py:" in part]
    for spec in strategies:
        load_rule(spec)
        if is_operator(load_player(spec)):
            values = options_in(spec).values()
            paths += [each for each in values if isinstance(each, str) and Path(each).is_file()]
    return {path: read_bytes(Path(path)) for path in paths}


def play_trial(experiment: Experiment, trial: Trial, status: str = "ok") -> Row:
    """A strategy that has `crashed` or `hung` restores nothing, and is scored so."""
    seed, fault, value = experiment.coordinates(trial.case)
    scenario = experiment.scenario.with_settings(experiment.changes(trial.case)).with_seed(seed)
    informed = trial.strategy == reference.REFERENCE
    with tempfile.TemporaryDirectory() as folder:
        spec = _located(experiment, trial.strategy, Path(folder)) if status == "ok" else NONE
        if is_operator(player := load_player(spec)):
            timed = _TimedOperator(player)
        else:
            warm_up(player, scenario.network)
            timed = _Timed(player) if player else None
        rule = load_rule(spec) if DISPATCH in spec else None
        scores = asdict(run(scenario, timed or NONE, informed=informed, dispatch=rule))
    scores["strategy_failures"] += status != "ok"
    del scores["final_open"]
    where = trial._asdict() | {"seed": seed, "fault": fault, "value": value}
    planning = {"planning_s": timed.spent_s if timed else 0.0}
    return where | {"status": status} | scores | planning | {"command": experiment.command(trial)}


def _located(experiment: Experiment, spec: str, folder: Path) -> str:
    """A file is used in place if it is there, as it may import its neighbours."""
    for number, (name, content) in enumerate(experiment.files.items()):
        path, mention = (
            Path(name),
            re.compile(rf"^{re.escape(name)}(?=:)|(?<==){re.escape(name)}(?=:|$)"),
        )
        if mention.search(spec) and not (path.is_file() and path.read_bytes() == content):
            (copy := folder / str(number) / path.name).parent.mkdir()
            copy.write_bytes(content)
            spec = str(copy).join(mention.split(spec))
    return spec


class _TimedOperator:
    """An operator, with a count of the real seconds that it has spent outside the simulator."""

    def __init__(self, operator: Operator) -> None:
        self._operator, self.spent_s = operator, 0.0

    def play(self, run: SteppedRun) -> None:
        began_s = time.perf_counter()
        try:
            self._operator.play(run)
        finally:
            self.spent_s = time.perf_counter() - began_s - simulating_s(run)


class _Timed:
    """A strategy, with a count of the real seconds that it has spent."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy, self.spent_s = strategy, 0.0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._strategy, name)

    def plans(self, problem: Problem) -> Iterator[Plan]:
        began_s = time.perf_counter()
        try:
            offers = self._strategy.plans(problem)
            yield from [offers] if isinstance(offers, Plan) else offers or ()
        finally:
            self.spent_s += time.perf_counter() - began_s
