"""Results that go to a file."""

from pathlib import Path

from ...grid.errors import InputError
from .output import print_json, say


def save_page(path: Path, html: str, as_json: bool) -> None:
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot write the page: {error.strerror}.") from None
    if as_json:
        print_json({"written": str(path)})
    else:
        say(f"Wrote {path}.")


def check_writable(path: Path) -> None:
    if path.exists():
        raise InputError(f"{path} exists already. Choose another name, or remove it.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Make it first.")
