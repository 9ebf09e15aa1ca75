"""Decode a user's frames: all at once, or as they come."""

import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from sogrand_model.errors import SograndError, SograndWarning, check_int
from sogrand_model.types import Bits, Flags, Floats, Ints

from .coding import PathLike
from .options import HARDWARE, READING, SETTINGS, OneDecoder, Options
from .outputs import check_outputs, code_files
from .readers.shapes import Frames

if TYPE_CHECKING:
    from sogrand_sim.decoders.rtl import Timed

    from .captures.capture import Capture
    from .captures.judge import Judge


@dataclass(frozen=True)
class Result:
    """What `decode` gives. `bits` and `app` have the input's shape, with the frames first. The rest
    go by frame. `info` is the message."""

    bits: Bits
    info: Bits
    app: Floats | None  # a code without an end has none
    ok: Flags
    half_iterations: Ints
    queries: Ints
    p_correct: Floats | None = None  # for a block
    latency_cycles: Ints | None = None  # for rtl
    total_cycles: int | None = None
    start: float | None = None  # that `auto` found: whole, unless QPSK frames begin on a Q
    corrected: Ints | None = None  # bits sent whose decision is not the channel's
    stalls: int | None = None  # with an interval: the frames that could not start at their time
    cut_short: Flags | None = None  # with that or `keep_up`: the core ended the frame early
    link_latency_cycles: Ints | None = None  # with an interval: from when the frame was due
    fit: Floats | None = None  # log odds that the decided codeword was sent, against random bits


def decode(
    llr: Any,
    code: Any,
    decoder: OneDecoder = "float",
    *,
    frame: int | None = None,
    workers: int | None = None,
    isolated: bool = False,
    interval: int | None = None,
    waveform: PathLike | None = None,
    **options: Any,
) -> Result:
    """Decode LLRs, [frames, n, n] or flat or in a file. Positive means 0, unless `negate`.

    `frame` picks one frame. `waveform` is a VCD file for `rtl` to write. With `interval`,
    `rtl` is offered a frame every so many clocks.
    """
    if waveform and decoder != "rtl":
        raise SograndError(f"only rtl has a waveform, not {decoder}")
    check_outputs([llr, *code_files(code, options)], waveform=waveform)
    job = _Job(code, decoder, workers, isolated, interval, options)
    if job.chosen.structure.endless:
        return job.decode_endless(llr, frame, waveform)
    capture, judge = job.open(llr, streamed=False)
    frames, shape = capture.whole()
    if frame is not None:
        check_int("frame", frame, 0, len(frames) - 1)
        judge.single_out(frames, frame)
        frames = frames[frame : frame + 1]
        shape = (1, *capture.reader.shape)
    try:
        result = job.decode(capture, judge, frames, shape, frame or 0, waveform)
    except MemoryError:
        needed = frames.size * 10 / 2**30  # bytes: an APP LLR, a bit, and a bit of the message
        raise SograndError(
            f"the result for {capture.name} needs {needed:.1f} GiB of memory: decode it in "
            "pieces, with decode_stream or with an --out that ends in .npz"
        ) from None
    judge.finish()
    return result


def decode_stream(
    llr: Any,
    code: Any,
    decoder: OneDecoder = "float",
    *,
    workers: int | None = None,
    isolated: bool = False,
    interval: int | None = None,
    **options: Any,
) -> Iterator[Result]:
    """The same for some frames at a time, in constant memory. `-` is the standard input.

    `llr` may also be an open file, or an iterator of arrays. The results join up along their first
    axes. For `rtl`, each result is a run of its own, unless the code has no end.
    """
    job = _Job(code, decoder, workers, isolated, interval, options)
    if code := job.chosen.structure.endless:
        from .streams import Reception

        capture = job.capture(llr, streamed=True)
        chunks = (frames for frames, _ in capture.chunks())
        yield from (Result(**x) for x in Reception(capture, job.decoder, code).pieces(chunks))
        return
    capture, judge = job.open(llr, streamed=True)
    done = 0
    for number, (frames, shape) in enumerate(capture.chunks()):
        if number == 1 and job.decoder.on_a_link:
            warnings.warn(
                f"each piece of {capture.name} meets an empty core, so too few frames stall or are "
                "cut short: decode runs them as one link",
                SograndWarning,
                stacklevel=2,
            )
        yield job.decode(capture, judge, frames, shape, done)
        done += len(frames)
    judge.finish()


class _Job:
    """A decoder, and the options that say how to read its input."""

    def __init__(
        self,
        code: Any,
        decoder: OneDecoder,
        workers: int | None,
        isolated: bool,
        interval: int | None,
        options: dict[str, Any],
    ) -> None:
        from sogrand_sim.decoders.registry import check_name, of_our_codes
        from sogrand_sim.decoders.users import is_users

        if not is_users(decoder) or (isinstance(decoder, str) and "," in decoder):
            check_name(decoder, of_our_codes())
        if workers is not None:
            check_int("workers", workers, 1, 4096)
        self.chosen = Options(code, options, SETTINGS, HARDWARE, READING)
        self.workers = workers
        (self.decoder,) = self.chosen.decoders(decoder, isolated, interval)

    def capture(self, llr: Any, streamed: bool) -> "Capture":
        from .captures.capture import Capture

        return Capture(llr, self.chosen.structure, self.chosen.given, streamed)

    def open(self, llr: Any, streamed: bool) -> tuple["Capture", "Judge"]:
        from .captures.judge import Judge

        capture = self.capture(llr, streamed)
        return capture, Judge(capture, self.decoder)

    def decode_endless(self, llr: Any, frame: int | None, waveform: PathLike | None) -> Result:
        """Even one frame needs the stream around it."""
        from sogrand_support.storage import whole_file

        from .streams import Reception

        code = self.chosen.structure.endless
        assert code
        capture = self.capture(llr, streamed=False)
        frames, _ = capture.whole()
        if frame is not None:
            check_int("frame", frame, 0, len(frames) - 1)
        shown = slice(None) if frame is None else slice(frame, frame + 1)
        with whole_file(waveform) if waveform else nullcontext() as draft:
            return Result(**Reception(capture, self.decoder, code, draft).whole(frames, shown))

    def decode(
        self,
        capture: "Capture",
        judge: "Judge",
        frames: Frames,
        shape: tuple[int, ...],
        first: int,
        waveform: PathLike | None = None,
    ) -> Result:
        """Decode the capture's frames from number `first` on."""
        from sogrand_sim.runs.batch import decode_frames, stream_frames
        from sogrand_support.storage import whole_file

        structure = self.chosen.structure
        decoder = self.decoder
        clocks: dict[str, Any] = {}
        if decoder.name == "rtl":
            with whole_file(waveform) if waveform else nullcontext() as draft:
                timed, fits = stream_frames(decoder, frames, capture.llrs, draft)
            out = timed.decoded
            clocks = self._clocks(timed)
            info = structure.message(out.bits)
        else:
            out, info, fits = decode_frames(decoder, frames, capture.llrs, self.workers)
        ok = out.ok if capture.is_trusted else judge.ok(frames, first, out.bits, out.ok, fits)
        shown = structure.sent if frames.shape[1] < structure.n else slice(None)
        bits, app = (x[:, shown].reshape(shape) for x in out.arrays()[:2])
        result = Result(
            bits,
            info.reshape(-1, *structure.info_shape),
            app,
            ok,
            out.half_iterations,
            out.queries,
            None if structure.iterative else out.p_correct,
            **clocks,
        )
        return replace(result, start=capture.start, corrected=fits.corrected, fit=fits.fit)

    def _clocks(self, timed: "Timed") -> dict[str, Any]:
        """Return the fields of a `Result` that only `rtl` has."""
        clocks = timed.clocks
        fields = {"latency_cycles": clocks.latency_cycles, "total_cycles": timed.total_cycles}
        if self.decoder.interval:
            fields["stalls"] = int(clocks.stalled.sum())
            fields["link_latency_cycles"] = clocks.link_latency_cycles
        if self.decoder.interval or self.decoder.hardware.keep_up:
            fields["cut_short"] = clocks.cut_frames
        return fields
