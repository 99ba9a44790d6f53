"""`relume convert`"""

import re
from pathlib import Path
from typing import Annotated

import typer

from ...grid.arrays import Mask
from ...grid.errors import InputError
from ...grid.formats.folder import save_network
from ...grid.formats.pandapower.writing import to_pandapower
from ...grid.network import Network
from ..inputs import read_network
from ..options import AsJson, NetworkArgument
from ..printing.files import check_writable
from ..printing.output import print_json, say

# A point alone proves nothing: grid_10.5kV is a fair name for a folder.
_OF_OTHER_FILES = re.compile(r"\.(csv|tsv|txt|xls[mb]?|ods|toml|xml|dss|m|mat|raw|glm|zip)")


def convert(
    network: NetworkArgument,
    target: Annotated[
        Path,
        typer.Argument(
            metavar="TARGET",
            help="What to write: a new folder for CSV tables, NAME.xlsx for a workbook, or "
            "NAME.json for pandapower.",
        ),
    ],
    as_json: AsJson = False,
) -> None:
    """Write a network as editable tables, or for pandapower.

    In the tables you can add what other formats lack, such as switches, meters and customers.
    Nothing is overwritten.
    """
    if _OF_OTHER_FILES.fullmatch(target.suffix.lower()) and not target.is_dir():
        raise InputError(
            f"{target}: Relume writes a folder of CSV tables, .xlsx, or pandapower's .json, "
            f"and no {target.suffix} file. Choose another name."
        )
    if target.suffix.lower() == ".xlsx":
        check_writable(target)
    grid = read_network(network)
    if target.suffix.lower() == ".json":
        export(grid, target)
    else:
        save_network(grid, target)
    if as_json:
        print_json(
            {"written": str(target), "buses": len(grid.buses), "branches": len(grid.branches)}
        )
    else:
        say(f"Wrote {len(grid.buses):,} buses and {len(grid.branches):,} branches to {target}.")


def export(network: Network, path: Path, closed: Mask | None = None) -> None:
    check_writable(path)
    net = to_pandapower(network, closed)
    from pandapower import to_json

    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(str(to_json(net)))
    except OSError as error:
        raise InputError(f"{path}: cannot write the net: {error.strerror}.") from None
