"""The record of a run: a header line, then one event a line, flushed as it goes."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, TypeAdapter, ValidationError

from ...grid.errors import InputError
from ...grid.model import Model, added, dotted, first_mistake
from ...grid.network import Network
from ...sim.events import Event, Listener
from ...sim.scenario.loading import Scenario
from .resilience import Resilience, resilience
from .scores import Scorer, Scores
from .tabulating import events_table, interruptions_table, series_table

if TYPE_CHECKING:
    from pandas import DataFrame

FILE_NAME = "record.jsonl"
FORMAT = 1


class Header(Model):
    """The first line of a record: what was run."""

    relume_record: Literal[1] = FORMAT
    """The format's version."""
    run: str
    """The id of the run, which is drawn at random."""
    scenario: str
    """The scenario's name."""
    strategy: str | None
    """The strategy's name; None when the controller was someone else's."""
    seed: int
    """What all chance was drawn from."""
    start: datetime
    """The local date and time at second 0."""
    script: dict[str, Any]
    """Every setting of the scenario, defaults too, with durations in seconds."""
    network: Network
    """The whole network, with the scenario's changes."""
    trainee: str = added("")
    """Whose copy of a class's drill it was."""

    @classmethod
    def of(cls, scenario: Scenario, run: str, strategy: str | None) -> "Header":
        """The header for playing `scenario` under the id `run`, against `strategy`."""
        script = scenario.script
        return cls(
            run=run,
            scenario=scenario.name,
            strategy=strategy,
            seed=script.seed,
            start=script.start,
            script=script.model_dump(mode="json"),
            network=scenario.network,
        )


def new_run_id() -> str:
    return secrets.token_hex(6)


def check_vacant(folder: Path) -> None:
    if (folder / FILE_NAME).exists():
        raise InputError(f"{folder} already holds a record. Choose another folder, or remove it.")


def line_of(content: BaseModel) -> str:
    return content.model_dump_json(by_alias=True) + "\n"


@contextmanager
def writing(folder: Path, header: Header) -> Iterator[Listener]:
    check_vacant(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / FILE_NAME).open("x", encoding="utf-8", newline="\n", buffering=1)
    except OSError as error:
        raise InputError(f"{folder}: cannot write a record there: {error.strerror}.") from None

    def write(line: Model) -> None:
        file.write(line_of(line))

    with file:
        write(header)
        yield write


@dataclass(frozen=True)
class Record:
    """A run as it is stored: all that truly happened, from which its scores are computed.

    `open_record` opens one. Its events stay on disk until they are asked for.
    """

    path: Path
    """The file, `record.jsonl`."""
    header: Header
    """What was run: the scenario's settings, the network, the strategy and the seed."""

    def events(self) -> Iterator[Event]:
        """Read the events, one at a time. A last line that a crash cut short is left out.

        Yields:
            Each event in order of time. It has `t_s`, in simulated seconds, and `event`, which
            names its kind: `faulted`, `tripped`, `switched`, `supply_lost` and so on.

        Raises:
            InputError: A line is damaged.
        """
        with self.path.open("rb") as file:
            next(file)
            for number, line in enumerate(file, start=2):
                try:
                    yield _event_reader().validate_json(line)
                except ValidationError as error:
                    if line.endswith(b"\n"):
                        raise _damaged(self.path, number, error) from None

    def scores(self) -> Scores:
        """Compute the scores from the events.

        Returns:
            The same scores that the run itself gave.

        Raises:
            InputError: A line is damaged, or does not fit those before it.
        """
        scorer = Scorer(self.header.network)
        for number, event in enumerate(self.events(), start=2):
            try:
                scorer(event)
            except KeyError as error:
                cause = f"bus {error} does not fit the events before it."
                raise InputError(f"{self.path}, line {number}: {cause}") from None
        return scorer.scores()

    def resilience(self) -> Resilience:
        """Compute the resilience curve, and the figures that are read off it.

        Returns:
            The share of customers supplied against time, how fast and how far it fell, how long it
            stayed down, the times until 50, 90 and 100 % were back, and the area lost.

        Raises:
            InputError: As for `scores`.
        """
        self.scores()  # It names a line that does not fit.
        return resilience(self.header.network, list(self.events()))

    def events_table(self) -> "DataFrame":
        """The events as a pandas table, without the samples and estimates of `series_table`.

        Returns:
            A row for each event, with its local `time`, `t_s` and `event`, and a column for each
            further key of any of them.

        Raises:
            InputError: A line is damaged, or the extra `pandas` is not installed.
        """
        return events_table(self.events(), self.header.start)

    def interruptions_table(self) -> "DataFrame":
        """Each loss of supply at each bus, as a pandas table.

        Returns:
            Rows in the order in which they began, with that local `time`, the `bus`, its
            `customers`, `start_s`, `end_s`, `duration_s`, and whether it was `sustained`. One that
            was never `restored` ends with the record.

        Raises:
            InputError: As for `scores`, or the extra `pandas` is not installed.
        """
        self.scores()  # It names a line that does not fit.
        return interruptions_table(self.events(), self.header.network, self.header.start)

    def series_table(self) -> "DataFrame":
        """The state of the grid over time, as a pandas table. Each row holds until the next.

        Returns:
            By local `time`: `t_s`, `demand_kw`, `unserved_kw`, `customers_out`, `losses_kw`,
            `v_min_pu`, `max_loading` and `within_limits`. The controller's word, which comes every
            five minutes and is NaN between, is in `estimated_demand_kw`, `demand_spread_kw`,
            `estimated_v_min_pu` and `v_min_spread_pu`.

        Raises:
            InputError: As for `scores`, or the extra `pandas` is not installed.
        """
        self.scores()  # It names a line that does not fit.
        return series_table(self.events(), self.header.network, self.header.start)


def open_record(source: str | Path) -> Record:
    """Open the record of a run, which may be unfinished.

    Args:
        source: The folder that was the run's `out`, or the file in it.

    Returns:
        The record, with its header read.

    Raises:
        InputError: It is missing, is no record, is of a later format, or has a damaged header.

    Example:
        >>> from relume.study import open_record, run
        >>> scores = run("demo", "none", out="runs/none")
        >>> record = open_record("runs/none")
        >>> record.scores() == scores
        True
        >>> [each.branch for each in record.events() if each.event == "tripped"]
        ['F3-25']
    """
    path = Path(source) / FILE_NAME if Path(source).is_dir() else Path(source)
    try:
        with path.open("rb") as file:
            first = json.loads(file.readline())
        version = first["relume_record"]
    except OSError as error:
        raise InputError(f"{path}: cannot read the record: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path}: this is not a Relume record. Write one with --out.") from None
    if version != FORMAT:
        raise InputError(f"{path}: this Relume reads format {FORMAT}, not {version}. Upgrade it.")
    try:
        return Record(path, Header.model_validate(first))
    except ValidationError as error:
        raise _damaged(path, 1, error) from None


@cache
def _event_reader() -> TypeAdapter[Event]:
    return TypeAdapter(Event)


def _damaged(path: Path, line: int, error: ValidationError) -> InputError:
    location, cause = first_mistake(error, Header)
    return InputError(f"{path}, line {line}: the record is damaged: {dotted(location)} {cause}")
