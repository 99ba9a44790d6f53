"""A run as one HTML page that needs nothing else."""

from collections.abc import Iterable

from ...sim.events import Event, Yardstick
from ..assessing.assessment import assess
from ..assessing.milestones import STAGES
from ..running.record import Header
from ..running.scores import Scorer
from ..running.timeline import narrate
from .drawing import drawing
from .history import History
from .html import clock_from, templates
from .plots import step_plot

_MOST_LINES = 20_000


def debrief(header: Header, events: Iterable[Event]) -> str:
    network, story = header.network, list(events)
    scorer, history = Scorer(network), History(network)
    for event in story:
        scorer(event)
        history(event)
    scores = scorer.scores()
    yardsticks = [event for event in story if isinstance(event, Yardstick)]
    lines = [
        (event.t_s, told) for event in story if (told := narrate(event, network, header.start))
    ]
    curves = {"This run": list(history.customers_out.items())}
    curves |= {each.strategy: list(each.customers_out) for each in yardsticks}
    data = {
        "drawing": drawing(network),
        "frames": list(history.frames.items()),
        "curves": list(curves.values()),
        "start": header.start.isoformat(),
        "end": scores.simulated_s,
    }
    page = templates().get_template("debrief.html")
    return page.render(
        header=header,
        scores=scores,
        assessment=assess(header, story),
        stages=STAGES,
        yardsticks=yardsticks,
        curves=list(curves),
        plot=step_plot(list(curves.values()), 0, scores.simulated_s),
        lines=lines[:_MOST_LINES],
        left_out=max(len(lines) - _MOST_LINES, 0),
        clock=clock_from(header.start),
        data=data,
    )
