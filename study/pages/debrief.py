"""A run as one HTML page that needs nothing else."""

from collections.abc import Iterable
from datetime import timedelta

from ...sim.events import Estimated, Event, Sample, Yardstick
from ..assessing.findings import PENALTIES, grade, review
from ..running.record import Header
from ..running.scores import Scorer
from ..running.timeline import narrate
from .drawing import drawing
from .history import History
from .html import templates

_MOST_LINES = 20_000


def debrief(header: Header, events: Iterable[Event]) -> str:
    network, story = header.network, []
    scorer, history = Scorer(network), History(network)
    for event in events:
        scorer(event)
        history(event)
        if not isinstance(event, Sample | Estimated):
            story.append(event)
    scores, findings = scorer.scores(), review(network, story)
    yardsticks = [event for event in story if isinstance(event, Yardstick)]
    lines = [
        (event.t_s, told) for event in story if (told := narrate(event, network, header.start))
    ]
    curves = {"This run": list(history.customers_out.items())}
    curves |= {each.strategy: list(each.customers_out) for each in yardsticks}
    data = {
        "drawing": drawing(network),
        "frames": list(history.frames.items()),
        "curves": list(curves.items()),
        "start": header.start.isoformat(),
        "end": scores.simulated_s,
    }
    page = templates().get_template("debrief.html")
    return page.render(
        header=header,
        scores=scores,
        findings=findings,
        yardsticks=yardsticks,
        grade=len(yardsticks) == 2
        and grade(scores.energy_not_supplied_kwh, yardsticks[0], yardsticks[1], findings),
        penalties=PENALTIES,
        lines=lines[:_MOST_LINES],
        left_out=max(len(lines) - _MOST_LINES, 0),
        clock=lambda t_s: f"{header.start + timedelta(seconds=t_s):%H:%M:%S}",
        data=data,
    )
