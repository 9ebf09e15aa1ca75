"""Where the work runs: this machine's cores, or a Dask cluster."""

import logging
import math
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from sogrand_model.errors import SograndError, SograndWarning, check_int
from sogrand_support.tools import core_count

CONNECT_SECONDS = 10
POLL_SECONDS = 0.5


class Pool(NamedTuple):
    submit: Callable[..., Any]  # (function, *arguments) to a future
    size: Callable[[], int]  # a cluster's changes as workers come and go
    # A future's result, or None if it has not come by this reading of `time.monotonic`.
    result: Callable[[Any, float], Any]
    remote: bool = False  # its workers may have other code than this process


@contextmanager
def open_pool(workers: int | None = None, scheduler: Any = None) -> Iterator[Pool]:
    """`scheduler` is a Dask scheduler's address, or its cluster."""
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
        yield Pool(threads.submit, lambda: count, _result)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _result(future: Any, deadline: float) -> Any:
    try:
        return future.result(_wait(deadline))
    except TimeoutError:
        return None


def _wait(deadline: float) -> float | None:
    return None if deadline == math.inf else max(deadline - time.monotonic(), 0.01)


class _Call(NamedTuple):
    """This call is made by unpickling it.

    So the scheduler never opens a task, and a worker whose sogrand cannot read one fails that task
    with the cause. Left to Dask, the worker would lose its connection and the run would wait.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        return self.function, self.arguments


def _from_worker(error: BaseException) -> BaseException:
    if isinstance(error, ImportError | AttributeError | TypeError | pickle.UnpicklingError):
        return SograndError(
            f"a worker cannot read its task ({type(error).__name__}: {error}): install the same "
            "sogrand on every machine"
        )
    return error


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
    lost = SograndError(f"the Dask scheduler at {address} has gone; the rows in --out are safe")

    def size() -> int:
        if client.status != "running":
            raise lost
        if not (threads := sum(client.nthreads().values())):
            waiting = (
                f"the scheduler at {address} has no workers: waiting for `dask worker {address}`"
            )
            warnings.warn(waiting, SograndWarning, stacklevel=1)
        return max(threads, 1)

    def submit(function: Callable[..., Any], *arguments: Any) -> Any:
        # Dask runs a lost task again, and a task's result depends on its arguments alone.
        return client.submit(pickle.loads, pickle.dumps(_Call(function, arguments)), pure=False)

    def result(future: Any, deadline: float) -> Any:
        while True:
            with suppress(TimeoutError):
                if error := future.exception(_wait(min(deadline, time.monotonic() + POLL_SECONDS))):
                    raise _from_worker(error)
                return future.result()
            if time.monotonic() >= deadline:
                return None
            size()

    with _silenced("distributed", "tornado"), client:
        try:
            yield Pool(submit, size, result, remote=True)
        except Exception as error:
            if client.status != "running" or isinstance(error, CancelledError | ConnectionError):
                raise lost from None
            if isinstance(error, OSError) and error.errno is None:  # as Dask's own are
                raise lost from None
            raise


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """Dask logs a traceback for each call that a lost connection fails."""
    known = [name for name in logging.root.manager.loggerDict if name.split(".")[0] in names]
    levels = {logger: logger.level for logger in map(logging.getLogger, known)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
