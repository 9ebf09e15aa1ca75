"""Count the errors of one decoder on the frames of one Eb/N0."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_model.types import Bits, Ints

from ..channels.link import Link
from ..decoders.decoder import Decoder
from ..kernels.channel import count_errors
from ..kernels.decoded import Decoded
from . import framed, linked, segments
from .counts import COUNT_NAMES, Counts
from .ml_errors import are_ml_errors
from .rows import Series

BATCH_BITS = 2**21  # LLRs decoded at a time, which bounds a worker's memory
BY_FRAME = tuple(name for name in COUNT_NAMES if name != "seconds")  # the columns of a batch
WORST = BY_FRAME.index("worst_link_latency_cycles")  # which is a running maximum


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
        counts = dict(zip(BY_FRAME, row.tolist(), strict=True))
        return Counts(**counts, seconds=self.seconds * share)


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
            self.decoder.name,
            structure.name,
            link.n,
            structure.k,
            link.name,
            link.identity,
            self.decoder.identity,
        )

    def prepare(self) -> None:
        """Refuse what cannot run, and compile the rest, so that no task's time includes that."""
        if self.link.framing:
            framed.decode(self.link, self.decoder, self.ebn0_db, self.seed, range(1))
        elif not self.decoder.own_code(self.link.n):
            self.decoder.prepare()
        if twin := self.decoder.entry.equals:
            replace(self.decoder, name=twin).prepare()
        self.link.frames(self.ebn0_db, self.seed, 0, 1)

    def decode(self, first: int, frames: int) -> tuple[Bits, NDArray[np.float32], Decoded]:
        """The bits that the decoder should give, the LLRs that it gets, and its results."""
        link = self.link
        if code := self.decoder.own_code(link.n):
            info, _, llr = link.frames(self.ebn0_db, self.seed, first, frames, code.encode)
            return info, llr, code(llr[:, link.structure.sent])
        _, sent, llr = link.frames(self.ebn0_db, self.seed, first, frames)
        return sent, llr, self.decoder(llr)

    def block_end(self, frame: int) -> int | None:
        """Where frames depend on each other, they run in fixed blocks. Return the next's start."""
        if code := self.link.structure.endless:
            return segments.segment_end(code, frame)
        return linked.block_end(frame) if self.decoder.on_a_link or self.link.framing else None

    def count(self, first: int, frames: int) -> Batch:
        start = time.perf_counter()
        end = first + frames
        if length := self.block_end(0):
            starts = [first, *range((first // length + 1) * length, end, length)]
        else:
            starts = list(range(first, end, max(BATCH_BITS // self.link.structure.n, 1)))
        counts = np.zeros((frames, len(BY_FRAME)), np.int64)
        for a, b in pairwise([*starts, end]):
            for name, column in _frame_counts(self, a, b - a).items():
                counts[a - first : b - first, BY_FRAME.index(name)] = column
        totals = counts.cumsum(axis=0)
        totals[:, WORST] = np.maximum.accumulate(counts[:, WORST])
        kept = np.append(np.flatnonzero(counts[:, 1]), frames - 1)
        return Batch(totals[kept], time.perf_counter() - start)


def _frame_counts(point: Point, first: int, frames: int) -> dict[str, NDArray[Any]]:
    """Return the counts that can be other than zero, each by frame."""
    decoder = point.decoder
    structure = point.link.structure
    if structure.endless:
        wanted = range(first, first + frames)
        return segments.frame_counts(point.link, decoder, point.ebn0_db, point.seed, wanted)
    link_counts: dict[str, NDArray[Any]] = {"cut_frames": np.zeros(frames, np.int64)}
    if point.link.framing or decoder.on_a_link:
        sent, llr, out, link_counts = (framed if point.link.framing else linked).decode(
            point.link, decoder, point.ebn0_db, point.seed, range(first, first + frames)
        )
    else:
        sent, llr, out = point.decode(first, frames)
    bit_errors = _bit_errors(point, out.bits, sent)
    lost = link_counts.pop("lost", np.zeros(frames, np.bool_))
    wrong = (bit_errors > 0) | lost
    undetected = wrong & out.ok & ~lost

    words = out.bits
    mismatches = link_counts.pop("mismatches", np.zeros(frames, np.bool_))
    if decoder.entry.equals:
        expected = replace(decoder, name=decoder.entry.equals)(llr)
        if link_counts["cut_frames"].any():
            mismatches |= linked.stop_alike(decoder, llr, out, link_counts["cut_frames"], expected)
        mismatches |= out.differs(expected, decoder.rtl.carried)
        words = expected.bits  # since a packed core gives only the bits that were sent

    ml_errors = np.zeros(frames, np.bool_)
    gives_words = not decoder.entry.own_code  # a baseline gives its message alone
    if gives_words and undetected.any():
        ml_errors[undetected] = are_ml_errors(
            structure, words[undetected], sent[undetected], llr[undetected]
        )

    return {
        "frames": np.ones(frames, np.int64),
        "block_errors": wrong,
        "bit_errors": bit_errors,
        "undetected_errors": undetected,
        "half_iterations": out.half_iterations,
        "queries": out.queries,
        "parallel_queries": out.parallel_queries,
        "cut_short": out.cut_short,
        "mismatches": mismatches,
        "ml_errors": ml_errors,
        "ml_frames": np.full(frames, gives_words),
        **link_counts,
    }


def _bit_errors(point: Point, decided: Bits, sent: Bits) -> Ints:
    """Count each frame's wrong information bits."""
    structure = point.link.structure
    counted = np.ones(structure.k, np.uint8)
    if not point.decoder.entry.own_code:
        if structure.systematic:
            counted = np.isin(np.arange(structure.n), structure.info_positions).view(np.uint8)
        else:
            decided = structure.message(decided)
            sent = structure.message(sent)
    errors = np.empty(len(sent), np.int64)
    count_errors(decided, sent, counted, errors)
    return errors
