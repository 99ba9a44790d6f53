"""Pages, from templates that escape whatever they are given."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ...grid.errors import missing_extra
from ...scada.durations import format_duration

if TYPE_CHECKING:
    from jinja2 import Environment

PAGES = Path(__file__).parent / "templates"


@cache
def templates(folder: Path = PAGES) -> "Environment":
    """Those of `folder`, and the shared ones."""
    try:
        import jinja2
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise missing_extra("making pages", "pages") from None
    loader = jinja2.FileSystemLoader([folder, PAGES])
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        auto_reload=False,
    )
    environment.globals["plotly_js"] = cache(get_plotlyjs)
    environment.filters["count"] = "{:,.0f}".format
    environment.filters["duration"] = format_duration
    return environment


def clock_from(start: datetime) -> Callable[[float], str]:
    """It tells the time of day at a run's second."""
    return lambda t_s: f"{start + timedelta(seconds=t_s):%H:%M:%S}"
