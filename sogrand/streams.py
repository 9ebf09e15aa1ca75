"""Decode a user's stream of a code without an end. Its frames come out later than they go in."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model import gf2
from sogrand_model.endless import Endless
from sogrand_model.errors import SograndError, warn
from sogrand_model.types import Flags
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.decoders.streams import Stream
from sogrand_sim.kernels.decoded import Decoded
from sogrand_sim.kernels.fit import Fits
from sogrand_sim.runs.batch import check_range
from sogrand_sim.runs.run import warn_of_cut_searches

from .captures.capture import Capture
from .captures.level_checks import check_llrs
from .captures.levels import leading
from .readers.shapes import Frames
from .results import Fields

PIECE = 2**20  # values
CLEAN = 2e-3  # on a channel of a lower BER, true LLRs saturate, and no harm is done


class Reception:
    """One stream on its way through a decoder."""

    def __init__(
        self, capture: Capture, decoder: Decoder, code: Endless, waveform: Path | None = None
    ) -> None:
        self.capture = capture
        self.decoder = decoder
        self.code = code
        self.stream = _traced(decoder, code, waveform) if waveform else decoder.stream()
        self.waiting = np.empty((0, code.n), np.float32)  # the LLRs of frames that are not yet done
        self.done = 0
        self.clocks = 0  # of a core, up to the last result
        self.cut_searches = 0
        self.has_warned_of_silence = False

    def pieces(self, chunks: Iterable[Frames]) -> Iterator[Fields]:
        """Yield each run of frames as it is done."""
        step = max(PIECE // self.code.n, 1)
        for chunk in chunks:
            for first in range(0, len(chunk), step):
                llr = self.capture.llrs(chunk[first : first + step])
                self.waiting = np.concatenate([self.waiting, llr])
                yield from self._judged(self.stream.push(llr))
        yield from self._judged(self.stream.finish())
        warn_of_cut_searches(self.decoder.name, self.cut_searches)

    def _judged(self, out: Decoded) -> Iterator[Fields]:
        if not (count := len(out.ok)):
            return
        structure = self.decoder.structure
        fits = Fits.of(self.waiting[:count], out.bits, structure.k)
        ok = out.ok
        if not self.capture.is_trusted:
            silent = self._silent(self.waiting[:count])
            ok = ok & ~silent
            if not self.done and not silent.all():
                self._check_start(ok, fits.corrected.mean() < CLEAN * self.code.n)
        fields = {
            "bits": out.bits.reshape(-1, *structure.shape),
            "info": structure.message(out.bits).reshape(-1, *structure.info_shape),
            "app": None,
            "ok": ok,
            "half_iterations": out.half_iterations,
            "queries": out.queries,
            "corrected": fits.corrected,
            "fit": fits.fit,
        }
        if self.decoder.name == "rtl":
            fields |= self._clocks(count)
        self.waiting = self.waiting[count:]
        self.done += count
        self.cut_searches += int(out.cut_short.sum())
        yield fields

    def _clocks(self, count: int) -> Fields:
        """A line's cores keep step, so the first stands for all."""
        core: Any = self.stream.ways[0]
        depth = self.code.depth
        latencies = np.array(
            core.latencies[self.done * depth : (self.done + count) * depth : depth]
        )
        before, self.clocks = self.clocks, core.clocks
        return {"latency_cycles": latencies, "total_cycles": self.clocks - before}

    def _silent(self, llr: NDArray[Any]) -> Flags:
        """Zeros decode to a codeword, though a frame cannot lose more bits than it has checks."""
        silent: Flags = np.count_nonzero(llr, axis=1) < self.decoder.structure.k
        if silent.any() and not self.has_warned_of_silence:
            self.has_warned_of_silence = True
            warn(
                f"frame {self.done + silent.argmax():,} of {self.capture.name} is silent: too much "
                "of it is zero to hold a message, and such a frame is never ok"
            )
        return silent

    def _check_start(self, ok: Flags, is_clean: bool) -> None:
        """Look at the scale and the sign of the stream's first frames."""
        levels = self.capture.levels
        sample = leading(self.waiting).astype(np.float64).ravel()
        if not (levels.ceiling or is_clean):  # a ceiling comes with a fitted scale
            check_range(self.decoder, sample)
        check_llrs(levels, sample, 0, not ok.any())
        # With every sign reversed, most components still give codewords. Only the frames that open
        # a stream can tell, since their fronts are known.
        word_map, h = self.code.map, self.code.code.h
        half = word_map.fronts.shape[1]
        opening = self.code.split(self.waiting[: word_map.span])[:, : word_map.span] < 0
        backs = opening[..., word_map.places[:, half:]].view(np.uint8)
        as_given, inverted = (
            np.sum(~gf2.multiply(x, h[:, half:].T).any(axis=-1))
            for x in (backs, (backs ^ 1).astype(np.uint8))
        )
        if inverted > as_given + 4 * np.sqrt(as_given) + 2:
            warn(
                f"{self.capture.name} opens as a stream would with every sign reversed, so its "
                f"frames may be ok and inverted: {levels.other_sign}"
            )


def _traced(decoder: Decoder, code: Endless, waveform: Path) -> Stream:
    from sogrand_sim.decoders.ofec_rtl import RtlWay

    if code.ways > 1:
        raise SograndError("a waveform is of one core, and --line has four: leave one of them out")
    choices = decoder.choices
    return Stream(code, lambda: RtlWay(choices.ofec_rtl, waveform), choices.config.iterations)
