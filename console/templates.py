"""The templates in `pages/`."""

from pathlib import Path
from typing import Any

from ..study.pages.html import templates

_PAGES = Path(__file__).parent / "pages"


def render(name: str, **values: Any) -> str:
    return templates(_PAGES).get_template(name).render(values)


def panels(name: str, wanted: tuple[str, ...], values: dict[str, Any]) -> dict[str, str]:
    """The HTML of some of a template's macros."""
    macros = templates(_PAGES).get_template(name).make_module(values)
    return {each: str(getattr(macros, each)()).strip() for each in wanted}
