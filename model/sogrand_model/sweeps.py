"""The decoder of a code without an end.

A *sweep* decodes every word of a stream once, in order. Soft sweeps come first. As in a product
code, a word's input is the channel's LLRs plus the scaled extrinsics of the words that last crossed
it. Hard sweeps then mend the few bits that are still wrong, and a last one only checks.

A frame's bits are done with once a sweep is `span` frames past it. The next sweep follows that far
behind, so a stream of any length is decoded in constant memory. In hardware, each sweep is a stage.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import fixed, gf2
from .code import Code
from .config import FixedConfig
from .schedule import Stage
from .soft_output import Soft
from .turbo import Rule
from .types import Bits, Flags, Ints
from .widths import Widths
from .word_maps import WordMap

QUERIES, PARALLEL_QUERIES, CUT_SHORT, FAILED_WORDS = range(4)  # the columns of `counts`
MOST_CORRECTED = 2  # bits in a word, by a hard sweep


class Window(NamedTuple):
    """These are the frames that the decoder holds. All but `counts` are flat, by bit."""

    channel: NDArray[Any]
    apriori: NDArray[Any]
    bits: Bits  # the decisions so far
    counts: Ints  # [frame, 4]


# It decodes the words of these frames of the window, whose bits have these places.
Sweep = Callable[[Window, range, Ints], None]


class Frames(NamedTuple):
    """These frames are done. The first axis of each array counts them."""

    bits: Bits
    ok: Flags  # every word that has any of its bits was seen, and is a codeword
    counts: Ints


def soft_sweep(rule: Rule, number: int, window: Window, frames: range, places: Ints) -> None:
    """`rule` sees sweep number i as half-iteration 2i."""
    for frame in frames:
        at = frame * (places.size // 2) + places
        outputs = rule(2 * number, Stage.of(2 * number), window.channel[at] + window.apriori[at])
        window.apriori[at] = [soft.apriori for soft in outputs]
        window.bits[at] = [soft.app < 0 for soft in outputs]
        queries = [soft.queries for soft in outputs]
        cut_short = sum(soft.cut_short for soft in outputs)
        window.counts[frame, :FAILED_WORDS] += sum(queries), max(queries), cut_short


@cache
def corrections(code: Code) -> dict[int, tuple[int, ...]]:
    """Return the bits that a hard sweep flips, by the syndrome under all of H.

    It corrects as many errors as the code can tell apart, up to two.
    """
    columns = gf2.to_ints(code.h.T)
    table: dict[int, tuple[int, ...]] = {0: ()}
    for weight in range(1, MOST_CORRECTED + 1):
        patterns = itertools.combinations(range(code.n), weight)
        more = {columns[x[0]] ^ (columns[x[1]] if weight == 2 else 0): x for x in patterns}
        if len(more) < math.comb(code.n, weight) or more.keys() & table.keys():
            break
        table |= more
    return table


def hard_sweep(code: Code, window: Window, frames: range, places: Ints) -> None:
    for frame in frames:
        at = frame * (places.size // 2) + places
        syndromes = gf2.to_ints(gf2.multiply(window.bits[at], code.h.T))
        for word, syndrome in zip(at, syndromes, strict=True):
            window.bits[word[list(corrections(code).get(syndrome, ()))]] ^= 1


def check_sweep(code: Code, window: Window, frames: range, places: Ints) -> None:
    for frame in frames:
        words = window.bits[frame * (places.size // 2) + places]
        window.counts[frame, FAILED_WORDS] = gf2.multiply(words, code.h.T).any(axis=1).sum()


class StreamDecoder:
    """Decodes one stream. `push` takes its next frames, and returns those that are done.

    Parameters:
        word_map: the code
        soft: the soft sweeps, in their order
        hard: the hard ones, and then the one that checks
        sure: the LLR of a front's bit in an opening frame, which is known to be 0
    """

    def __init__(
        self, word_map: WordMap, soft: Sequence[Sweep], hard: Sequence[Sweep], sure: np.generic
    ) -> None:
        self.map = word_map
        self.soft = soft
        self.sweeps = [*soft, *hard]
        self.span = word_map.span
        self.delay = len(self.sweeps) * self.span  # frames, from a frame's coming until it is done
        self.taken = 0  # frames
        self.length = math.inf  # of the stream, once it has ended
        # The window has a frame of known zeros, and then the last `delay` frames.
        size = (1 + self.delay) * word_map.size
        self.window = Window(
            np.full(size, sure),
            np.zeros(size, sure.dtype),
            np.zeros(size, np.uint8),
            np.zeros((1 + self.delay, 4), np.int64),
        )

    def push(self, llr: NDArray[Any]) -> Frames:
        """`llr` is [frames, n]."""
        size, count = self.map.size, len(llr)
        flat = llr.reshape(-1).astype(self.window.channel.dtype, copy=False)
        fresh = flat, np.zeros_like(flat), (flat < 0).view(np.uint8), np.zeros((count, 4), np.int64)
        pairs: Any = zip(self.window, fresh, strict=True)
        window = Window._make(map(np.concatenate, pairs))
        oldest = self.taken - self.delay  # the frame of the stream that is frame 1 of the window
        for number, sweep in enumerate(self.sweeps):
            first = self.taken - number * self.span
            self._run(sweep, window, max(first, 0), first + count, 1 - oldest)
        self.taken += count

        done = np.arange(max(oldest, 0), oldest + count)
        at = done + 1 - oldest
        failed = window.counts[:, FAILED_WORDS]
        ok = are_ok(self.map, done, lambda frames: failed[frames + 1 - oldest], self.length)
        frames = Frames(window.bits.reshape(-1, size)[at], ok, window.counts[at])
        kept = (x.reshape(len(failed), -1) for x in window)
        channel, apriori, bits, counts = (np.vstack([x[:1], x[1 + count :]]) for x in kept)
        self.window = Window(channel.ravel(), apriori.ravel(), bits.ravel(), counts)
        return frames

    def finish(self) -> Frames:
        """End the stream, and return the rest of its frames."""
        self.length = self.taken
        return self.push(np.zeros((self.delay, self.map.size), self.window.channel.dtype))

    def _run(self, sweep: Sweep, window: Window, first: int, end: int, shift: int) -> None:
        """Take a sweep over the stream's frames `first` to `end`. Frame i is window's i + shift."""
        places, size = self.map.places, self.map.size
        for frame in range(first, min(end, self.span)):
            self._pass_over(sweep, window, frame + shift)
            if frame < self.length:
                zeros = np.arange(size).reshape(-1, len(places)).T - (frame + shift) * size
                opening = np.hstack([zeros, places[:, zeros.shape[1] :]])
                window.apriori[:size] = window.bits[:size] = 0
                sweep(window, range(frame + shift, frame + shift + 1), opening)
        first, last = max(first, self.span), int(min(end, self.length))
        if first < last:
            sweep(window, range(first + shift, last + shift), places)
        for frame in range(max(first, last), int(min(end, self.length + self.span))):
            self._pass_over(sweep, window, frame + shift)

    def _pass_over(self, sweep: Sweep, window: Window, frame: int) -> None:
        """A frame that opens the stream, or lies past its end, has no say on older bits. Their
        other word would then hear its own echo, so the a priori term is dropped."""
        if sweep in self.soft:
            at = frame * self.map.size + self.map.fronts
            window.bits[at] = window.channel[at] + window.apriori[at] < 0
            window.apriori[at] = 0


def are_ok(word_map: WordMap, frames: Ints, failed: Callable[[Ints], Ints], length: float) -> Flags:
    """Say which of these frames are `ok`, from the words that `failed` in any frames."""
    later = frames[:, None] + word_map.ages
    unchecked = (later >= length) | (failed(later) > 0)
    return (failed(frames) == 0) & ~(unchecked & (later >= word_map.span)).any(axis=1)


def stream_decoder(
    word_map: WordMap, code: Code, rule: Rule, soft: int, hard: int, sure: np.generic
) -> StreamDecoder:
    """Return a decoder with so many soft and hard sweeps, around any component decoder."""
    return StreamDecoder(
        word_map,
        [partial(soft_sweep, rule, number) for number in range(soft)],
        [*[partial(hard_sweep, code)] * hard, partial(check_sweep, code)],
        sure,
    )


def surest(widths: Widths) -> int:
    """The largest input that the hardware's component decoder can get."""
    return 2 ** (widths.llr_bits - 1) - 1 + widths.max_extrinsic


def fixed_decoder(word_map: WordMap, config: FixedConfig) -> StreamDecoder:
    """This is the specification of the oFEC core. It takes quantised LLRs."""
    (component,) = config.components

    def rule(half: int, stage: Stage, inputs: Ints) -> list[Soft]:
        return [fixed.decode_word(x, component, config.widths, stage) for x in inputs]

    sweeps = config.iterations, config.hard_iterations
    return stream_decoder(word_map, component.code, rule, *sweeps, np.int64(surest(config.widths)))
