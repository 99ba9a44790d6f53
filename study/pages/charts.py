"""Charts, in the form that `templates/report.html` hands to Plotly."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

Chart = dict[str, Any]
Trace = dict[str, Any]
MOST_POINTS = 3000


def chart(title: str, unit: str, traces: list[Trace], across: str = "", **more: Any) -> Chart:
    """`more` may make it `wide`, add `facts` and a `remark`, and set its axes.

    `span` is the range of times, and `levels` that of values. `rows` are names in their place.
    """
    return {"title": title, "unit": unit, "across": across, "traces": traces, **more}


def thinned(values: Sequence[Any]) -> list[Any]:
    return list(values[:: 1 + len(values) // MOST_POINTS])


def when(start: datetime, t_s: float) -> str:
    return f"{start + timedelta(seconds=t_s):%F %T}"
