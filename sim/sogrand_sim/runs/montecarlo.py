"""Count the errors of one decoder on the frames of one Eb/N0."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Bits, Ints

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..kernels.channel import count_errors
from ..kernels.decoded import Decoded
from .counts import Counts
from .rows import Series

BATCH_BITS = 2**21  # LLRs decoded at a time, which bounds a worker's memory


class Batch(NamedTuple):
    """These are running totals at each block error and at the last frame, so that a point can
    stop at any error."""

    totals: Ints
    seconds: float

    @property
    def failing(self) -> Ints:
        """The places in the batch of the frames with a block error."""
        return self.totals[:-1, 0] - 1

    def until(self, errors: float) -> Counts:
        row = self.totals[int(min(errors, len(self.totals))) - 1]
        share = int(row[0]) / int(self.totals[-1, 0])
        return replace(Counts(*row.tolist()), seconds=self.seconds * share)


@dataclass(frozen=True)
class Point:
    link: Link
    decoder: Decoder
    ebn0_db: float
    seed: int

    @cached_property
    def series(self) -> Series:
        link, structure = self.link, self.link.structure
        return Series(
            self.decoder.name, structure.name, link.n, structure.k,
            link.name, link.identity, self.decoder.identity,
        )  # fmt: skip

    def prepare(self) -> None:
        """Refuse what cannot run, and compile the rest, so that no task's time includes that."""
        if not self.decoder.own_code(self.link.n):
            self.decoder.prepare()
        self.link.frames(self.ebn0_db, self.seed, 0, 1)

    def decode(self, first: int, frames: int) -> tuple[Bits, NDArray[np.float32], Decoded]:
        """The bits that the decoder should give, the LLRs that it gets, and its results."""
        link = self.link
        if code := self.decoder.own_code(link.n):
            info, _, llr = link.frames(self.ebn0_db, self.seed, first, frames, code.encode)
            return info, llr, code(llr[:, link.structure.sent])
        _, sent, llr = link.frames(self.ebn0_db, self.seed, first, frames)
        return sent, llr, self.decoder(llr)

    def count(self, first: int, frames: int) -> Batch:
        start = time.perf_counter()
        step = max(BATCH_BITS // self.link.structure.n, 1)
        parts = [
            _frame_counts(self, first + i, min(step, frames - i)) for i in range(0, frames, step)
        ]
        counts = np.concatenate(parts)
        kept = np.append(np.flatnonzero(counts[:, 1]), frames - 1)
        return Batch(counts.cumsum(axis=0)[kept], time.perf_counter() - start)


def _frame_counts(point: Point, first: int, frames: int) -> Ints:
    """[frames, count], in the order of `Counts`."""
    decoder, (sent, llr, out) = point.decoder, point.decode(first, frames)
    structure, decided = point.link.structure, out.bits
    counted = np.ones(sent.shape[1], np.uint8)
    if not decoder.entry.own_code and structure.systematic:
        counted = np.isin(np.arange(structure.n), structure.info_positions).view(np.uint8)
    elif not decoder.entry.own_code:
        decided, sent, counted = *map(structure.message, (decided, sent)), counted[: structure.k]
    bit_errors, mismatch = np.empty(frames, np.int64), np.zeros(frames, np.bool_)
    count_errors(decided, sent, counted, bit_errors)
    if decoder.entry.equals:
        expected = replace(decoder, name=decoder.entry.equals)(llr)
        mismatch = out.differs(expected, decoder.rtl.carried)
    wrong = bit_errors > 0
    return np.column_stack([
        np.ones(frames, np.int64), wrong, bit_errors, wrong & out.ok, out.half_iterations,
        out.queries, out.parallel_queries, out.cut_short, mismatch,
    ])  # fmt: skip
