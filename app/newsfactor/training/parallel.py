"""Runs calls in local processes or on a Dask cluster, with the same result to the last digit in every place."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from threadpoolctl import threadpool_limits

from newsfactor.errors import InputError
from newsfactor.messages import option

_CONNECT_SECONDS = 10

Result = TypeVar("Result")

# Dask delivers an array as a view into its message, at whatever address the header happens to end. NumPy sums an
# unaligned array in another order, which changes the last digits and so a model's id. Bytes that are unpickled
# with this protocol always give aligned arrays.
_PROTOCOL = 4


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[None]:
    """`jobs` local processes (-1 is one for each core), or all the workers of the scheduler at that address."""
    if jobs == 0:
        raise InputError(f"{option('jobs')} must be a number of processes, or -1 for one on each core")
    if scheduler is None:
        with parallel_config(n_jobs=jobs):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask: install newsfactor with its 'dask' extra"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client, parallel_config(backend="dask", n_jobs=-1):
        yield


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
