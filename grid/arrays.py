"""Names for the arrays that are passed around, indexed by bus or by branch."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Reals = NDArray[np.floating]
Phasors = NDArray[np.complexfloating]
