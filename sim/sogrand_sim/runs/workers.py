"""What a worker does with a task, on this machine or on another."""

import json
import math
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from sogrand_model.errors import SograndError

from ..kernels.deadline import OutOfTimeError, within
from .digests import arithmetic_digest, difference
from .montecarlo import Batch, Point
from .rows import differences


@dataclass(frozen=True)
class Deadline:
    """This is a reading of `time.monotonic`. It travels as the time left, since clocks differ."""

    at: float = math.inf

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        return cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return self.at - time.monotonic()

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[float]]:
        return Deadline.after, (self.seconds_left,)


class Arithmetic(NamedTuple):
    """This is what one machine's code makes of a point, and every worker's must make too."""

    link: str
    settings: str
    digest: str

    @classmethod
    def of(cls, point: Point) -> "Arithmetic":
        # Not from `point.series`, which may have been worked out before the point was sent.
        link, decoder = point.link, point.decoder
        return cls(link.identity, decoder.identity, arithmetic_digest(link, decoder))


@lru_cache(maxsize=256)
def check_worker(point: Point, expected: Arithmetic) -> None:
    """Refuse to work for a run whose code differs from this process's."""
    own = Arithmetic.of(point)
    if own == expected:
        return
    name = point.decoder.name
    if own.link != expected.link:
        cause = "builds another code or channel"
    elif own.settings != expected.settings:
        here, there = json.loads(own.settings), json.loads(expected.settings)
        key = differences(here, there)[0]
        cause = f"runs {name} with {key} {here.get(key)}, not {there.get(key)}"
    else:
        cause = difference(own.digest, expected.digest, name)
    advice = "install the same sogrand on every machine"
    if point.decoder.users:
        advice += f", with the same modules for {name}, which must not be random"
    raise SograndError(f"a worker on {socket.gethostname()} {cause}: {advice}")


def count_frames(
    point: Point, first: int, frames: int, deadline: Deadline, expected: Arithmetic | None
) -> Batch | None:
    """Do one task, or return None if it is still running at the deadline.

    Each task for a cluster brings what is `expected`, since a worker may join at any time.
    """
    point = _warm(point)
    if expected:
        check_worker(point, expected)
    try:
        with within(deadline.seconds_left):
            return point.count(first, frames)
    except OutOfTimeError:
        return None


@lru_cache(maxsize=256)
def _warm(point: Point) -> Point:
    """Return the first equal point seen: a cluster's worker gets a fresh copy with each task."""
    return point
