"""Points joblib at local worker processes or at a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from joblib import parallel_config

from newsfactor.errors import InputError
from newsfactor.option_names import option

_CONNECT_SECONDS = 10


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
