"""What a step does to the sources that run. The plan check and the drill's preview ask here."""

from collections.abc import Iterator
from typing import NamedTuple

from ....grid.arrays import Mask, Reals
from ....grid.circuit import Circuit
from ....grid.flow.islands import oversized_step
from ....grid.topology import Tree
from ..hazards import Hazard
from ..plans import SourceStep, Step


class Standing(NamedTuple):
    """The switches, the substations that work, and the forming sources that run."""

    circuit: Circuit
    closed: Mask
    source_pu: Reals
    running: frozenset[int]

    def island(self, index: int) -> Mask:
        return Tree(self.circuit, self.closed, [self.circuit.forming_bus.item(index)]).reached

    def meets_another(self, index: int) -> bool:
        circuit = self.circuit
        others = circuit.roots[circuit.root_pu(self.source_pu, self.running - {index}) > 0]
        return bool(self.island(index)[others].any())

    def after(self, step: Step | SourceStep) -> "Standing":
        """A source that meets another has stopped, whether in step with it or not."""
        later = self._moved(step)
        for index in sorted(later.running, key=lambda each: not self._yields(each, step)):
            if later.meets_another(index):
                later = later._replace(running=later.running - {index})
        return later

    def synchronised(self, step: Step | SourceStep) -> list[int]:
        """The sources that hand over their load at this step."""
        stopped = self.running - self.after(step).running
        return [each for each in stopped if isinstance(step, Step) and self._yields(each, step)]

    def hazards(self, step: Step | SourceStep, step_kw: Reals) -> Iterator[tuple[int, Hazard]]:
        """Each with the source that it concerns. `step_kw` is what each bus takes at its pickup."""
        circuit, later = self.circuit, self.after(step)
        for index in sorted(self._moved(step).running):
            source, was_running = circuit.forming[index], index in self.running
            if index not in later.running:
                if not was_running:
                    yield index, Hazard("barred", f"the bus of {source.id} is live")
                elif not self._yields(index, step):
                    why = f"{source.id} holds one side, and cannot synchronise at this switch"
                    yield index, Hazard("phase", why)
                continue
            gained = later.island(index) & ~(self.island(index) & was_running)
            if too_large := oversized_step(source, step_kw[gained].sum()):
                yield index, Hazard("limits", f"{source.id} would meet {too_large}")

    def _moved(self, step: Step | SourceStep) -> "Standing":
        if isinstance(step, SourceStep):
            own = {self.circuit.forming_index[step.source]}
            return self._replace(
                running=self.running | own if step.action == "start" else self.running - own
            )
        closed = self.closed.copy()
        closed[self.circuit.branch_index[step.branch]] = step.action == "close"
        return self._replace(closed=closed)

    def _yields(self, index: int, step: Step | SourceStep) -> bool:
        source = self.circuit.forming[index]
        if isinstance(step, SourceStep):
            return step.source == source.id
        return step.branch in source.synchronising_switches
