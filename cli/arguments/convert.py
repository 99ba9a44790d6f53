"""The arguments of `relume convert`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from .shared import ArgumentError, AsJson, NetworkArgument

# A point alone proves nothing: grid_10.5kV is a fair name for a folder.
_OF_OTHER_FILES = re.compile(r"\.(csv|tsv|txt|xls[mb]?|ods|toml|xml|dss|m|mat|raw|glm|zip)")


@dataclass(frozen=True)
class ConvertArguments:
    """Write a network as editable tables, or for pandapower.

    In the tables you can add what other formats lack, such as switches, meters and customers.
    Nothing is overwritten.
    """

    network: NetworkArgument
    target: Annotated[
        Path,
        typer.Argument(
            metavar="TARGET",
            help="What to write: a new folder for CSV tables, NAME.xlsx for a workbook, or "
            "NAME.json for pandapower.",
        ),
    ]
    as_json: AsJson = False

    def __post_init__(self) -> None:
        target = self.target
        if _OF_OTHER_FILES.fullmatch(target.suffix.lower()) and not target.is_dir():
            raise ArgumentError(
                f"{target}: Relume writes a folder of CSV tables, .xlsx, or pandapower's .json, "
                f"and no {target.suffix} file. Choose another name."
            )
