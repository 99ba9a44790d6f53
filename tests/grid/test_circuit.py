import pickle

import pytest

from support import grid


def test_its_arrays_stay_read_only_on_the_way_to_a_worker():
    circuit = pickle.loads(pickle.dumps(grid("S-a", a=70).circuit))
    assert circuit.load_kva.real.tolist() == [0, 70]
    with pytest.raises(ValueError, match="read-only"):
        circuit.load_kva[1] = 0
