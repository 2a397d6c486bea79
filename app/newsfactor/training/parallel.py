"""Runs calls wherever joblib has been pointed, with the same result to the last digit in every place."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

# Dask delivers an array as a view into its message, at whatever address the header happens to end. NumPy sums an
# unaligned array in another order, which changes the last digits and so a model's id. Bytes that are unpickled
# with this protocol always give aligned arrays.
_PROTOCOL = 4


def run_each(function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
    """`function(*arguments)` for each of `calls`, in their order."""
    if effective_n_jobs(None) == 1:
        # Here there is no need to copy the arguments, which can take gigabytes.
        return map(partial(_on_one_thread, function), calls)
    tasks = (delayed(_run)(function, pickle.dumps(arguments, _PROTOCOL)) for arguments in calls)
    results = Parallel(return_as="generator", batch_size=1, pre_dispatch="n_jobs")(tasks)
    return map(pickle.loads, results)


def _run(function: Callable[..., object], arguments: bytes) -> bytes:
    return pickle.dumps(_on_one_thread(function, pickle.loads(arguments)), _PROTOCOL)


def _on_one_thread(function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    # Sums also come out differently on different numbers of threads.
    with threadpool_limits(1):
        return function(*arguments)
