"""Real models are full of violations. One that was there before may stay, and grow by a hair."""

import numpy as np

from ..grid.arrays import Mask
from ..grid.circuit import Circuit
from ..grid.flow.limits import Hair, Limits
from ..grid.flow.solving import Flow
from ..grid.topology import Tree, dead_ends
from ..scada.protocol.rules import Rules

# Any switching moves every voltage a little, and a regulator may answer with a whole step.
_HAIR = Hair(under_pu=0.002, over_pu=0.007, of_current=0.01)
# A bystander's current changes only with its voltage, which has limits of its own.
_HAIR_OF_A_BYSTANDER = 0.05
SAG = Hair(under_pu=0.05, over_pu=0.0, of_current=_HAIR_OF_A_BYSTANDER)
"""What a feeder that is re-closed may do to its neighbours, who had a respite while it was dark."""


def limits_after(rules: Rules, before: Flow, isolating: Mask | None = None) -> Limits:
    """The limits once a fault has been parted off at the `isolating` branches."""
    circuit, hair = before.circuit, _HAIR
    if (before.i_a > circuit.ampacity_a).any():
        shares = np.where(_bystanders(circuit, isolating), _HAIR_OF_A_BYSTANDER, hair.of_current)
        hair = hair._replace(of_current=shares)
    return Limits.of(circuit, rules.v_min_pu, rules.v_max_pu).tolerating(before, hair)


def _bystanders(circuit: Circuit, isolating: Mask | None) -> Mask:
    """Dead ends, and the branches that feed neither the area that is cut off nor its ties."""
    if isolating is None or not isolating.any():
        return dead_ends(circuit)[1]
    normal = circuit.normally_closed
    tree = Tree(circuit, normal)
    concerned = tree.reached & ~Tree(circuit, normal & ~isolating).reached
    ties = circuit.touching(concerned) & circuit.operable & ~normal
    concerned[circuit.from_bus[ties]] = concerned[circuit.to_bus[ties]] = True
    feeds = tree.sum_below(concerned.astype(float)) > 0
    return dead_ends(circuit)[1] | ~(feeds[circuit.from_bus] & feeds[circuit.to_bus])
