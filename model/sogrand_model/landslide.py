"""The landslide order of noise patterns (Duffy, An and Médard, "ORBGRAND", 2022)."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

Pattern = tuple[int, ...]  # the ranks that are flipped, ascending


def landslide(n: int, intercept: int = 0, parity: int | None = None) -> Iterator[Pattern]:
    """Every set of ranks from 1 to n, or those whose size has the given parity.

    They come by (sum of ranks + intercept × size), then by size, then lexicographically.
    """
    sizes = [size for size in range(n + 1) if parity in (None, size % 2)]
    for weight in range(n * (n + 1) // 2 + intercept * n + 1):
        for size in sizes:
            if weight < intercept * size + size * (size + 1) // 2:
                break
            yield from _partitions(weight - intercept * size, size, 1, n)


@cache
def largest_size(n: int, count: int) -> int:
    """The most ranks that any of the first `count` patterns flips."""
    return max(map(len, islice(landslide(n), count)))


def _partitions(total: int, size: int, low: int, high: int) -> Iterator[Pattern]:
    """The ways to write `total` as `size` distinct parts from `low` to `high`."""
    stairs = size * (size - 1) // 2
    if not size * low + stairs <= total <= size * high - stairs:
        return
    if size == 0:
        yield ()
        return
    for first in range(low, (total - stairs) // size + 1):
        for rest in _partitions(total - first, size - 1, first + 1, high):
            yield (first, *rest)
