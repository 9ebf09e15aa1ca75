"""One input to the decoder: its frames, their LLRs, and what can be believed of their results."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError
from sogrand_model.structure import Structure
from sogrand_model.types import Bits, Flags, Ints

from ..readers.frames import Reader, checked_start
from ..readers.raw import RAW
from ..readers.shapes import Frames
from ..readers.values import Values
from .boundaries import Ranking, first_frame, rank_starts
from .level_checks import check_values, passing
from .levels import SAMPLE, Levels, is_auto, leading
from .packed import count, packed
from .scale import fitted
from .silence import Silence
from .slips import Slips

LOOKS = (SAMPLE, 8 * SAMPLE, 64 * SAMPLE)  # the values that `auto` reads, until it finds a signal
PART = 2**18  # values that are compared at once, so that they stay in the processor's cache


class Capture:
    """An array, a file or a pipe, read as `options` say. Whatever is `auto` is found at once."""

    def __init__(
        self, given: Any, structure: Structure, options: dict[str, Any], streamed: bool
    ) -> None:
        get = options.get
        self.structure = structure
        hard = get("hard", False)
        centre = not hard and "midpoint" not in options
        values = Values(given, False, get("raw"), get("iq"), hard, centre)
        self.name = values.name
        hard = hard or bool(RAW[get("raw", "int8")].bit_order)
        self.levels = Levels(
            self.name, get("negate", False), get("scale", 1.0), get("midpoint"), hard
        )
        find_start = is_auto(get("start"))
        self.reader = Reader(
            values,
            structure.sent_shape,
            get("frame_axis"),
            # Whoever does not know where the frames begin cannot know where they end.
            get("drop_partial", False) or find_start,
            0 if find_start else checked_start(get("start", 0)) * values.per_symbol,
            streamed,
            # `transmit` and failure files keep a punctured bit's place, with an LLR of zero.
            structure.shape if structure.puncture and not get("start") else None,
            self._likeness,
            self._better_start,
        )
        self._checked = False
        self.start = self._find_start() if find_start else None
        if is_auto(self.levels.scale):
            self.levels = self._fitted_levels()
        self._silence = Silence(structure, self.levels)
        self._slips = Slips(structure, self.levels, self.reader.start, values.per_symbol)

    def whole(self) -> tuple[Frames, tuple[int, ...]]:
        frames, shape = self.reader.whole()
        self._check(leading(frames).ravel())
        return frames, shape

    def chunks(self) -> Iterator[tuple[Frames, tuple[int, ...]]]:
        for frames, shape in self.reader.chunks():
            self._check(leading(frames).ravel())
            yield frames, shape

    def llrs(self, frames: Frames) -> NDArray[Any]:
        """The LLRs of whole frames, for a decoder."""
        structure = self.structure
        llr = self.levels.llrs(frames)
        if llr.shape[1] > len(structure.sent):
            stray = llr[:, np.setdiff1d(structure.unsent, structure.known)]
            if stray.any():
                raise SograndError(
                    f"{self.name} has whole frames, with {stray[stray != 0][0]:g} for a bit that "
                    f"is not sent: leave out --puncture {structure.puncture}"
                )
        return structure.spread(self._sent(llr))

    def judge(self, frames: Frames, first: int, bits: Bits, passed: Flags) -> tuple[Flags, Ints]:
        """Which decoded frames are `ok`, and the bits corrected in each. The first is `first`."""
        values = self._sent(frames)
        step = max(PART // values.shape[1], 1)
        parts = [slice(i, i + step) for i in range(0, len(frames), step)]
        ones = np.concatenate([packed(self.levels.ones(values[part])) for part in parts])
        wrong = ones ^ np.concatenate([packed(self._sent(bits[x]).view(np.bool_)) for x in parts])
        silent = self._silence.find(values, ones, passed)
        self._silence.warn(silent, first)
        slipped = self._slips.find(values, first, wrong, passed, silent)
        return passed & ~silent & ~slipped, count(wrong)

    def learn(self, frames: Frames) -> None:
        """Take note of frames that will not be decoded, beside which the others are judged."""
        self._silence.learn(self._sent(frames))

    def _sent(self, frames: NDArray[Any]) -> NDArray[Any]:
        sent = self.structure.sent
        return frames if frames.shape[1] == len(sent) else frames.take(sent, axis=1)

    def _check(self, values: NDArray[Any]) -> None:
        if not self._checked:
            check_values(self.levels, values)
        self._checked = True

    def _heads(self) -> Iterator[NDArray[Any]]:
        """Ever more of the input's first values."""
        for look in LOOKS:
            wanted = max(look, 4 * len(self.structure.sent))
            head = self.reader.head(wanted)
            if len(head) < self.reader.size:
                self.reader.check_length(self.reader.start + len(head))
            self._check(head)
            yield head
            if len(head) < wanted:
                return

    def _fitted_levels(self) -> Levels:
        for head in self._heads():
            if levels := fitted(self.levels, head):
                return levels
        raise SograndError(
            f"the first {len(head):,} values of {self.name} do not look like BPSK in noise, so "
            "--scale auto cannot be used: give a number"
        )

    def _find_start(self) -> int:
        for head in self._heads():
            ranking = rank_starts(self.structure, self.levels.unscaled.llrs(head))
            if ranking.is_clear:
                self.reader.start = self._first_frame(head, ranking)
                return self.reader.start // self.reader.values.per_symbol
        if ranking.shows_frames:
            first, second = sorted(ranking.starts[:2] // self.reader.values.per_symbol)
            cause = f"{first} and {second} fit about as well: give a number, or more frames"
        else:
            cause = (
                f"no start shows frames of this code in the first {len(head):,} values. They may "
                "be too few, too noisy or all alike, or need --negate or another --code"
            )
        raise SograndError(
            f"--start auto cannot tell where the frames of {self.name} begin: {cause}"
        )

    def _first_frame(self, head: NDArray[Any], ranking: Ranking) -> int:
        levels = self.levels.unscaled
        size = len(self.structure.sent)
        start = int(ranking.starts[0])
        frames = head[start : len(head) - (len(head) - start) % size].reshape(-1, size)
        if not len(frames):
            return start
        ones = packed(levels.ones(frames))
        silent = Silence(self.structure, levels).find(frames, ones, np.zeros(len(frames), np.bool_))
        return start + size * first_frame(ranking, levels.llrs(frames), silent)

    def _better_start(self) -> int | None:
        """How far past the reader's start the frames begin, if the first values show that."""
        head = self.reader.head(max(SAMPLE, 4 * len(self.structure.sent)))
        self._check(head)
        ranking = rank_starts(self.structure, self.levels.unscaled.llrs(head))
        return self._first_frame(head, ranking) if ranking.is_clear else None

    def _likeness(self, frames: Frames) -> float:
        llr = self.levels.unscaled.llrs(leading(frames))
        return passing(self.structure, self.structure.spread(self._sent(llr)))
