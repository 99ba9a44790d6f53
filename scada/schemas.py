"""JSON Schemas of the wire. `python -m relume.scada.schemas DIR` writes them."""

import json
import sys
from pathlib import Path

from .protocol.messages import ControlFrame, FieldFrame


def schema_files() -> dict[str, str]:
    """The text of each schema, by file name."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        name: json.dumps(dialect | frame.model_json_schema(), indent=2) + "\n"
        for name, frame in (("field-frame.json", FieldFrame), ("control-frame.json", ControlFrame))
    }


if __name__ == "__main__":
    for file_name, text in schema_files().items():
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
