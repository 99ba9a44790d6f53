"""What the name of a new file promises about its content."""

import re
from pathlib import Path

from .errors import InputError

# A list, as a point alone proves nothing: grid_10.5kV is a fair name for a folder.
_OF_FILES = re.compile(
    r"\.(csv|tsv|txt|xls[xmb]?|ods|jsonl?|toml|ya?ml|xml|rdf|dss|m|mat|raw|glm|p|pkl|pickle|py"
    r"|parquet|h5|db|sqlite|zip|gz|html?|pdf|docx?|png|svg|geojson|shp)"
)


def check_suffix(path: Path, written: str, *fitting: str) -> None:
    """Refuse a name that promises another kind of file than what is `written`."""
    suffix = path.suffix.lower()
    if suffix not in fitting and _OF_FILES.fullmatch(suffix) and not path.is_dir():
        raise InputError(
            f"{path}: Relume writes {written} here, and no {suffix} file. Choose another name."
        )
