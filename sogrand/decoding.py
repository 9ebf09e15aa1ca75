"""Decode a user's frames: all at once, or as they come."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, check_choice, check_int
from sogrand_model.types import Bits, Flags, Floats, Ints

from .coding import PathLike
from .levels import AUTO, SAMPLE, Levels, leading, passing
from .options import HARDWARE, READING, SETTINGS, Options
from .readers.frames import Frames, Reader
from .readers.raw import RAW


@dataclass(frozen=True)
class Result:
    """What `decode` gives. `bits` and `app` have the input's shape, with the frames first. The rest
    go by frame. `info` is the message."""

    bits: Bits
    info: Bits
    app: Floats
    ok: Flags
    half_iterations: Ints
    queries: Ints
    p_correct: Floats | None = None  # for a block
    latency_cycles: Ints | None = None  # for rtl
    total_cycles: int | None = None


def decode(
    llr: Any, code: Any, decoder: str = "float", *, frame: int | None = None,
    workers: int | None = None, isolated: bool = False, waveform: PathLike | None = None,
    **options: Any,
) -> Result:  # fmt: skip
    """Decode LLRs, [frames, n, n] or flat or in a file. Positive means 0, unless `negate`.

    `frame` picks one frame. `waveform` is a VCD file for `rtl` to write.
    """
    if waveform and decoder != "rtl":
        raise SograndError(f"only rtl has a waveform, not {decoder}")
    job = _Job(llr, code, decoder, workers, isolated, options)
    frames, shape = job.reader.whole()
    job.levels = job.levels.settled(frames)
    if frame is not None:
        check_int("frame", frame, 0, len(frames) - 1)
        frames, shape = frames[frame : frame + 1], (1, *job.shape_of(frames))
    try:
        return job.decode(frames, shape, True, waveform)
    except MemoryError:
        needed = frames.size * 10 / 2**30  # bytes: an APP LLR, a bit, and a bit of the message
        raise SograndError(
            f"the result for {job.reader.name} needs {needed:.1f} GiB of memory: decode it in "
            "pieces, with decode_stream or with an --out that ends in .npz"
        ) from None


def decode_stream(
    llr: Any, code: Any, decoder: str = "float", *, workers: int | None = None,
    isolated: bool = False, **options: Any,
) -> Iterator[Result]:  # fmt: skip
    """The same for some frames at a time, in constant memory. `-` is the standard input.

    The results join up along their first axes. For `rtl`, each result is a run of its own.
    """
    job = _Job(llr, code, decoder, workers, isolated, options)
    chunks = job.reader.chunks(SAMPLE if job.levels.scale == AUTO else 1)
    for number, (frames, shape) in enumerate(chunks):
        if number == 0:
            job.levels = job.levels.settled(frames)
        yield job.decode(frames, shape, number == 0)


class _Job:
    def __init__(
        self, llr: Any, code: Any, decoder: str, workers: int | None, isolated: bool,
        options: dict[str, Any],
    ) -> None:  # fmt: skip
        from sogrand_sim.decoders.registry import of_our_codes

        check_choice("decoder", decoder, of_our_codes())
        if workers is not None:
            check_int("workers", workers, 1, 4096)
        chosen = Options(code, options, SETTINGS, HARDWARE, READING)
        self.structure, self.workers, get = chosen.structure, workers, chosen.given.get
        # `transmit` and failure files keep a punctured bit's place, with an LLR of zero.
        whole = self.structure.shape if self.structure.puncture else None
        self.reader = Reader(
            llr, self.structure.sent_shape, False, get("raw"), get("frame_axis"),
            get("drop_partial", False), whole, self._evidence,
        )  # fmt: skip
        hard = get("hard", False) or bool(RAW[get("raw", "int8")].bit_order)
        self.levels = Levels(
            self.reader.name, get("negate", False), get("scale", 1.0), get("midpoint"), hard
        )
        (self.decoder,) = chosen.decoders(decoder, isolated)

    def shape_of(self, frames: Frames) -> tuple[int, ...]:
        whole = frames.shape[1] == self.structure.n
        return (
            self.structure.shape if whole and self.structure.puncture else self.structure.sent_shape
        )

    def _llrs(self, frames: Frames) -> NDArray[Any]:
        """Of whole frames."""
        structure, llr = self.structure, self.levels.llrs(frames)
        if llr.shape[1] > len(structure.sent):
            if (stray := llr[:, np.setdiff1d(structure.unsent, structure.known)]).any():
                raise SograndError(
                    f"{self.reader.name} has whole frames, with {stray[stray != 0][0]:g} for a bit "
                    f"that is not sent: leave out --puncture {structure.puncture}"
                )
            llr = llr[:, structure.sent]
        return structure.spread(llr)

    def _evidence(self, frames: Frames) -> float:
        llr = replace(self.levels, scale=1.0).llrs(leading(frames))
        whole = llr.shape[1] == self.structure.n
        return passing(self.structure, llr if whole else self.structure.spread(llr))

    def decode(
        self, frames: Frames, shape: tuple[int, ...], first: bool, waveform: PathLike | None = None
    ) -> Result:
        """The `first` frames of an input are checked for their sign and scale."""
        from sogrand_sim.runs.batch import check_range, decode_frames, stream_frames
        from sogrand_support.storage import whole_file

        structure, decoder, clocks = self.structure, self.decoder, list[Any]()
        sample = self._llrs(leading(frames)) if first else None
        if decoder.name == "rtl":
            with whole_file(waveform) if waveform else nullcontext() as draft:
                out, *clocks = stream_frames(decoder, frames, self._llrs, draft)
            info = structure.message(out.bits)
        else:
            out, info = decode_frames(decoder, frames, self._llrs, self.workers)
        if sample is not None:
            check_range(decoder, sample[:, structure.sent])
            self.levels.check_llrs(structure, sample, not out.ok.all() or structure.kind == "block")
        shown = structure.sent if frames.shape[1] < structure.n else slice(None)
        bits, app = (x[:, shown].reshape(shape) for x in out.arrays()[:2])
        return Result(
            bits, info.reshape(-1, *structure.info_shape), app, out.ok, out.half_iterations,
            out.queries, out.p_correct if structure.kind == "block" else None, *clocks,
        )  # fmt: skip
