"""The first half of `make docs`: gather the site's sources in `build/manual-sources`.

It copies the pages, adds the README and the reference, and checks what the site's generator cannot
see: links and paths that lead out of `docs/`.
"""

import posixpath
import re
import runpy
import shutil
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from typer.main import get_command

from relume.cli.app import app

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
OUT = ROOT / "build" / "manual-sources"
FOLDERS = sorted(each.parent.name for each in ROOT.glob("*/__init__.py"))
README = "about.md"
"""The repository's README, as a page of the site."""

_TOPS = "|".join([*FOLDERS, "benchmarks", "docker", "docs", "tests"])
# `sim/world.py`, or with a name that the file must hold: `World.inject` in `sim/world.py`
_SOURCE = re.compile(rf"(?:`([\w.]+)`\s+in\s+)?`((?:{_TOPS})/[\w./-]*)`")
_LINK = re.compile(r"\[([^][]+)\]\((?!\w+:)([^)#]+)([^)]*)\)")


def main() -> None:
    shutil.rmtree(OUT, ignore_errors=True)
    shutil.copytree(DOCS, OUT / "docs", ignore=shutil.ignore_patterns(Path(__file__).name, "__py*"))
    _copy_package()

    files = {each.relative_to(DOCS).as_posix(): each for each in DOCS.rglob("*.md")}
    files[README] = ROOT / "README.md"
    pages = {name: _for_the_site(name, file) for name, file in files.items()}
    pages["reference/README.md"] = _with_links(pages["reference/README.md"])
    pages["reference/commands.md"] = "\n".join(_commands())
    pages |= dict(_api_pages())
    for name, text in pages.items():
        (OUT / "docs" / name).write_text(text, encoding="utf-8")

    nav = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").split()
    mistakes = [f"mkdocs.yml does not list {name}." for name in pages if name not in nav]
    mistakes += [each for file in files.values() for each in _mistakes(file)]
    sys.exit("\n".join(mistakes) or None)


def _copy_package() -> None:
    """The folders import each other as parts of `relume`, which in a checkout is not a folder."""
    for file in (file for folder in FOLDERS for file in (ROOT / folder).rglob("*.py")):
        copy = OUT / "relume" / file.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        # Google's style allows both headings, but mkdocstrings sees doctests only under the plural.
        text = file.read_text(encoding="utf-8").replace("  Example:\n", "  Examples:\n")
        copy.write_text(text, encoding="utf-8")
    (OUT / "relume" / "__init__.py").touch()


def _mistakes(page: Path) -> Iterator[str]:
    name, text = page.relative_to(ROOT), page.read_text(encoding="utf-8")
    for _, path, _ in _LINK.findall(text):
        if not (page.parent / path).exists():
            yield f"{name} links to {path}, which does not exist."
    for symbol, path in _SOURCE.findall(text):
        if not (source := ROOT / path).exists():
            yield f"{name} names {path}, which does not exist."
        elif symbol and source.is_file():
            words = re.findall(r"\w+", source.read_text(encoding="utf-8"))
            if not set(symbol.split(".")) <= set(words):
                yield f"{name} names {symbol}, which is not in {path}."


def _for_the_site(name: str, file: Path) -> str:
    """A link to the rest of the checkout works on a git host, and is plain text on the site."""

    def relinked(link: re.Match[str]) -> str:
        text, path, anchor = link.groups()
        target = (file.parent / path).resolve()
        if target == ROOT / "README.md":
            target = DOCS / README
        if not target.is_relative_to(DOCS):
            return text
        path = posixpath.relpath(target.as_posix(), (DOCS / name).parent.as_posix())
        return f"[{text}]({path}{anchor})"

    return _LINK.sub(relinked, file.read_text(encoding="utf-8"))


def _with_links(index: str) -> str:
    """To the generated pages, which the repository does not have."""
    index = re.sub(r"`relume\.(\w+)`", r"[\g<0>](\1.md)", index)
    return index.replace("all commands", "[all commands](commands.md)")


def _api_pages() -> Iterator[tuple[str, str]]:
    # The same list that the tests hold to having docstrings.
    api = runpy.run_path(str(ROOT / "tests" / "public_api.py"))
    public = list(api["public_names"]().values())
    handed_out = [each for each in api["reachable_classes"]() if each not in public]
    for folder in api["PACKAGES"]:
        package = import_module(f"relume.{folder}")
        parts = [f"# {package.__name__}", package.__doc__ or ""]
        parts += [f"::: {package.__name__}.{name}" for name in package.__all__]
        if others := [each for each in handed_out if each.__module__.split(".")[1] == folder]:
            parts += [
                "## Other types",
                "The public names return or hold these. Do not import them.",
            ]
            parts += [
                f"::: {each.__module__}.{each.__name__}\n    options: {{heading_level: 3}}"
                for each in sorted(others, key=lambda each: each.__name__)
            ]
        yield f"reference/{folder}.md", "\n\n".join(parts)


def _commands() -> Iterator[str]:
    yield "# Commands\n\nEach section is what `relume COMMAND --help` prints.\n"
    group: Any = get_command(app)
    for name, command in group.commands.items():
        context = command.context_class(command, info_name=f"relume {name}", terminal_width=84)
        yield f"## relume {name}\n\n```text\n{command.get_help(context)}\n```\n"


if __name__ == "__main__":
    main()
