"""Where the work runs: this machine's cores, or a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from sogrand_model.errors import SograndError, check_int
from sogrand_model.support.tools import core_count

CONNECT_SECONDS = 10


class Pool(NamedTuple):
    submit: Callable[..., Any]  # (function, *arguments) to a future
    size: Callable[[], int]  # a cluster's changes as workers come and go


@contextmanager
def open_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    if scheduler is not None:
        if workers is not None:
            raise SograndError(f"a cluster has its own workers: leave out --workers {workers}")
        with _cluster(scheduler) as pool:
            yield pool
        return
    count = core_count() if workers is None else workers
    check_int("workers", count, 1, 4096)
    # The kernels release the interpreter lock, so threads scale, and start at no cost.
    threads = ThreadPoolExecutor(count)
    try:
        yield Pool(threads.submit, lambda: count)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise SograndError(
            "--scheduler needs Dask: run pip install '.[cluster]' in the sogrand checkout"
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SograndError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        # Dask runs a lost task again, and a task's result depends on its arguments alone.
        yield Pool(
            lambda *task: client.submit(*task, pure=False),
            lambda: max(sum(client.nthreads().values()), 1),
        )
