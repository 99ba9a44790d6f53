"""The arguments of `relume drill` and `relume replay`."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Literal

import typer

from .choices import DEFAULT, DEFAULT_CHANNEL
from .shared import BROKER_HELP, ArgumentError, AsJson, Channel, Seed, StrategyOption

_MOST_TRAINEES, _LONGEST_NAME = 100, 40

Port = Annotated[
    int,
    typer.Option(
        metavar="PORT",
        min=0,
        max=65535,
        help="The TCP port to serve on. With 0, a free one is taken.",
    ),
]
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS",
        help="The address to listen on. There is no TLS, so use a network that you trust.",
    ),
]


def trainees_of(option: str | None) -> tuple[str, ...]:
    if option is None:
        return ()
    names = [name.strip() for name in option.split(",")]
    if names == [count := option.strip()] and count.isdecimal():
        names = [f"Trainee {number + 1}" for number in range(min(int(count[:9]), 999))]
    if not 0 < len(names) <= _MOST_TRAINEES:
        raise ArgumentError(f"--class: a class has from 1 to {_MOST_TRAINEES} trainees or teams.")
    taken = {"instructor"}
    for name in names:
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            cause = f"a name needs from 1 to {_LONGEST_NAME} printable characters"
            raise ArgumentError(f"--class: {cause}, unlike {name[:50]!r}.")
        if name.casefold() in taken:
            raise ArgumentError(f"--class: the name {name!r} is taken. Give each their own.")
        taken.add(name.casefold())
    return tuple(names)


@dataclass(frozen=True)
class DrillArguments:
    """Run a training drill for operators, in the browser.

    It prints a link for the operators, or for each trainee of a class, and one for the instructor,
    and serves until Ctrl-C. The strategy gives the hints. With only --broker, it opens a control
    room on a simulator that is running there.
    """

    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario's TOML file, or a bundled name such as drill-1; a network, for which "
            "a drill is made; or the folder of a drill, to go on with it.",
        ),
    ] = None
    trainees: Annotated[
        str | None,
        typer.Option(
            "--class",
            metavar="NAMES",
            help="Give each trainee or team a copy of the drill: their names, with commas between, "
            "or how many they are.",
        ),
    ] = None
    difficulty: Annotated[
        Literal["easy", "medium", "hard"] | None,
        typer.Option(
            metavar="LEVEL", help="Of a drill for a network: easy (default), medium, hard."
        ),
    ] = None
    broker: Annotated[str | None, typer.Option(metavar="URL", help=BROKER_HELP)] = None
    channel: Channel = DEFAULT_CHANNEL
    port: Port = 0
    host: Host = "127.0.0.1"
    speed: Annotated[
        float,
        typer.Option(
            metavar="FACTOR",
            help="Simulated seconds for each real second, at the start. The instructor can "
            "change it.",
        ),
    ] = 5
    strategy: StrategyOption = DEFAULT
    seed: Seed = None
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Keep the drill and its results in this folder, and not in a temporary one.",
        ),
    ] = None
    as_json: AsJson = False

    def __post_init__(self) -> None:
        if trainees_of(self.trainees) and self.broker:
            raise ArgumentError(
                "--class takes no --broker: each trainee needs a grid of their own."
            )

    def refuse_all_but(self, why: str, *honoured: str) -> None:
        for each in fields(self):
            given = getattr(self, each.name) != each.default
            if given and each.name not in ("scenario", "as_json", *honoured):
                flag = "class" if each.name == "trainees" else each.name
                raise ArgumentError(f"--{flag}: {why}. Leave it out.")


@dataclass(frozen=True)
class ReplayArguments:
    """Step through a recorded run in the browser.

    It prints a link to the same page as a drill's debrief, and serves until Ctrl-C.
    """

    record: Annotated[
        Path,
        typer.Argument(
            metavar="RECORD", help="A record.jsonl, or the folder that was a run's --out."
        ),
    ]
    port: Port = 0
    host: Host = "127.0.0.1"
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Save the page as this new HTML file, and serve nothing."
        ),
    ] = None
    as_json: AsJson = False
