"""Charts, in the form that `templates/report.html` hands to Plotly."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

Chart = dict[str, Any]
MOST_POINTS = 3000


def chart(title: str, unit: str, traces: list[dict[str, Any]], across: str = "") -> Chart:
    return {"title": title, "unit": unit, "across": across, "traces": traces}


def thinned(values: Sequence[Any]) -> list[Any]:
    return list(values[:: 1 + len(values) // MOST_POINTS])


def when(start: datetime, t_s: float) -> str:
    return f"{start + timedelta(seconds=t_s):%F %T}"
