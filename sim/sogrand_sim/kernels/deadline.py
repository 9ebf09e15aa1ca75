"""A way to end a kernel that is still running when the time is up. One frame can take minutes."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from sogrand_model.types import Flags

_THREAD = threading.local()


class OutOfTimeError(Exception):
    """A kernel was ended early, and its results are not whole."""


def stop_flag() -> Flags:
    """For a kernel of this thread to watch."""
    return getattr(_THREAD, "flag", np.zeros(1, np.bool_))


@contextmanager
def within(seconds: float) -> Iterator[None]:
    _THREAD.flag = flag = np.zeros(1, np.bool_)
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), flag.fill, [True])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        del _THREAD.flag
