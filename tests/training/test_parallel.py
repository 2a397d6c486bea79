import numpy as np
from joblib import parallel_config

from newsfactor.training.parallel import run_each


def unaligned(array):
    """As Dask can deliver it."""
    return np.frombuffer(b"\0" + array.tobytes(), offset=1)


def test_arrays_are_aligned_on_the_way_in_and_out():
    sent = unaligned(np.arange(5000.0))
    assert not sent.flags.aligned
    with parallel_config(backend="threading", n_jobs=2):
        [(arrived_aligned, returned)] = run_each(
            lambda array: (array.flags.aligned, unaligned(array)), [(sent,)]
        )
    assert arrived_aligned
    assert returned.flags.aligned
    assert np.array_equal(returned, sent)
