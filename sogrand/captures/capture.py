"""One input to the decoder: its frames, and their LLRs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError
from sogrand_model.link.scrambler import sequence
from sogrand_model.structure import Structure

from ..readers.frames import Reader, checked_start, in_symbols
from ..readers.raw import RAW
from ..readers.shapes import Frames
from ..readers.values import Values
from .boundaries import Ranking, first_frame, rank_starts
from .level_checks import check_values, passing
from .levels import SAMPLE, Levels, is_auto, leading
from .readings import Turn, turns_of
from .scale import fitted
from .silence import Silence

LOOKS = (SAMPLE, 8 * SAMPLE, 64 * SAMPLE)  # the values that `auto` reads, until it finds a signal


def open_input(given: Any, options: dict[str, Any]) -> tuple[Values, Levels]:
    """Return an input's values, and the rule that makes LLRs of them."""
    get = options.get
    hard = get("hard", False)
    centre = not hard and "midpoint" not in options
    values = Values(given, False, get("raw"), get("iq"), hard, centre)
    hard = hard or bool(RAW[get("raw", "int8")].bit_order)
    rule = get("negate", False), get("scale", 1.0), get("midpoint"), hard
    return values, Levels(values.name, *rule)


class Capture:
    """An array, a file or a pipe, read as `options` say. Whatever is `auto` is found at once."""

    def __init__(
        self, given: Any, structure: Structure, options: dict[str, Any], streamed: bool
    ) -> None:
        get = options.get
        self.structure = structure
        values, self.levels = open_input(given, options)
        self.name = values.name
        self.scrambler = get("scrambler")
        find_start = is_auto(get("start"))
        if find_start and structure.endless:
            raise SograndError(
                f"--start auto finds frames that stand alone, but {structure.name} is decoded from "
                "its stream's start: give that as a number"
            )
        if find_start and self.scrambler:
            raise SograndError(
                "--start auto cannot see through a scrambler: give a number, or use a --marker"
            )
        is_plain = not (structure.endless or self.scrambler)
        self.reader = Reader(
            values,
            structure.sent_shape,
            get("frame_axis"),
            # Whoever does not know where the frames begin cannot know where they end.
            get("drop_partial", False) or find_start,
            0 if find_start else checked_start(get("start", 0), values.per_symbol),
            streamed,
            # `transmit` and failure files keep a punctured bit's place, with an LLR of zero.
            structure.shape if structure.puncture and not get("start") else None,
            self._likeness if is_plain else None,
            self._better_start if is_plain else lambda: 0,
        )
        self.is_trusted = get("trust_input", False)
        self._checked = False
        if find_start:
            self.reader.start = self._find_start()
        self.start = in_symbols(self.reader.start, values.per_symbol) if find_start else None
        if is_auto(self.levels.scale):
            self.levels = self._fitted_levels()

    def whole(self) -> tuple[Frames, tuple[int, ...]]:
        frames, shape = self.reader.whole()
        self._check(leading(frames).ravel())
        return frames, shape

    def chunks(self) -> Iterator[tuple[Frames, tuple[int, ...]]]:
        for frames, shape in self.reader.chunks():
            self._check(leading(frames).ravel())
            yield frames, shape

    def llrs(self, frames: Frames) -> NDArray[Any]:
        """The LLRs of the bits sent."""
        structure = self.structure
        llr = self.levels.llrs(frames)
        if llr.shape[1] > len(structure.sent):
            stray = llr[:, np.setdiff1d(structure.unsent, structure.known)]
            if stray.any():
                raise SograndError(
                    f"{self.name} has whole frames, with {stray[stray != 0][0]:g} for a bit that "
                    f"is not sent: leave out --puncture {structure.puncture}"
                )
        llr = self.sent(llr)
        return (
            np.where(sequence(self.scrambler, llr.shape[1]), -llr, llr) if self.scrambler else llr
        )

    def sent(self, frames: NDArray[Any]) -> NDArray[Any]:
        """Without any bits that kept their places, but were not sent."""
        sent = self.structure.sent
        return frames if frames.shape[1] == len(sent) else frames.take(sent, axis=1)

    def _check(self, values: NDArray[Any]) -> None:
        # Whoever trusts the input must still say what its unsigned numbers mean.
        if not self._checked and (not self.is_trusted or values.dtype.kind in "bu"):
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
            ranking, llr = self._rank(head)
            if ranking.is_clear:
                return self._first_frame(llr, ranking)
        if ranking.shows_frames:
            first, second = (
                in_symbols(x, self.reader.values.per_symbol) for x in sorted(ranking.starts[:2])
            )
            cause = f"{first} and {second} fit about as well: give a number, or more frames"
        else:
            cause = (
                f"no start shows frames of this code in the first {len(head):,} values. They may "
                "be too few, too noisy or all alike, or need --negate or another --code"
            )
        raise SograndError(
            f"--start auto cannot tell where the frames of {self.name} begin: {cause}"
        )

    def _rank(self, head: NDArray[Any]) -> tuple[Ranking, NDArray[Any]]:
        """The starts in these values, and their LLRs. QPSK is tried at every turn."""
        llr = self.levels.unscaled.llrs(head)
        turns = turns_of(self.structure) if self.reader.values.iq == "qpsk" else [Turn()]
        found = []
        for run in (turn.of(llr, self.reader.start) for turn in turns):
            found.append((rank_starts(self.structure, run), run))
        return max(found, key=lambda x: x[0].evidence[0])

    def _first_frame(self, llr: NDArray[Any], ranking: Ranking) -> int:
        size = len(self.structure.sent)
        start = int(ranking.starts[0])
        frames = llr[start : len(llr) - (len(llr) - start) % size].reshape(-1, size)
        if not len(frames):
            return start
        silence = Silence(self.structure, Levels(self.name))
        silence.learn_undecoded(frames)
        silent = silence.find_undecoded(frames) & (not self.levels.hard)
        return start + size * first_frame(ranking, frames, silent)

    def _better_start(self) -> int | None:
        """How far past the reader's start the frames begin, if the first values show that."""
        head = self.reader.head(max(SAMPLE, 4 * len(self.structure.sent)))
        self._check(head)
        ranking, llr = self._rank(head)
        return self._first_frame(llr, ranking) if ranking.is_clear else None

    def _likeness(self, frames: Frames) -> float:
        llr = self.levels.unscaled.llrs(leading(frames))
        return passing(self.structure, self.structure.spread(self.sent(llr)))
