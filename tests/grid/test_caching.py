"""What is worked out once for each network."""

import gc
import pickle
import weakref

from relume.grid.caching import per_network
from support import grid


def test_a_result_is_kept_by_network_and_arguments_and_goes_with_its_network():
    boxed = per_network(lambda network, key: [network, key])
    one, other = grid("S-a"), grid("S-a")
    assert boxed(one, 1) is boxed(one, 1)
    assert boxed(one, 2)[1] == 2
    assert boxed(other, 1)[0] is other
    assert boxed(sent := pickle.loads(pickle.dumps(one)), 1)[0] is sent
    circuit = weakref.ref(one.circuit)
    del one
    gc.collect()
    assert circuit() is None
