"""Decode a user's frames: all at once, or as they come."""

import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sogrand_model.errors import SograndError, SograndWarning, check_int

from .coding import PathLike
from .options import HARDWARE, LINK, MODE, READING, SETTINGS, OneDecoder, Options, warn_of_no_effect
from .outputs import check_outputs, code_files
from .readers.shapes import Frames
from .results import Fields, Result, clock_fields, joined, padded

if TYPE_CHECKING:
    from .captures.capture import Capture
    from .captures.judge import Judge
    from .link.scrambled import ScrambledJudge


def decode(
    llr: Any,
    code: Any = None,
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
    if job.chosen.structure.endless or job.chosen.hardware.has_link:
        return job.decode_whole_stream(llr, frame, waveform)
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
    code: Any = None,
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
    if job.chosen.structure.endless or job.chosen.hardware.has_link:
        yield from (Result(**fields) for fields in job.pieces(llr, streamed=True))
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
        self.chosen = Options(code, options, SETTINGS, HARDWARE, READING, LINK, MODE)
        if self.chosen.hardware.has_link:
            for name in self.chosen.given.keys() & {"scale", "frame_axis", "mode"}:
                if str(self.chosen.given[name]) != "auto":
                    warn_of_no_effect(name, "a stream with markers")
            if isolated:
                raise SograndError("--isolated is for frames that stand alone: leave out --marker")
        else:
            self.chosen.one_mode()
        self.workers = workers
        (self.decoder,) = self.chosen.decoders(decoder, isolated, interval)

    def capture(self, llr: Any, streamed: bool) -> "Capture":
        from .captures.capture import Capture

        return Capture(llr, self.chosen.structure, self.chosen.given, streamed)

    def open(self, llr: Any, streamed: bool) -> tuple["Capture", "Judge | ScrambledJudge"]:
        from .captures.judge import Judge
        from .link.scrambled import ScrambledJudge

        capture = self.capture(llr, streamed)
        return capture, (ScrambledJudge if capture.scrambler else Judge)(capture, self.decoder)

    def pieces(self, llr: Any, streamed: bool, waveform: Path | None = None) -> Iterator[Fields]:
        """Decode a stream whose frames do not stand alone: it has markers, or no end."""
        from .link.reception import LinkReception
        from .streams import Reception

        if code := self.chosen.structure.endless:
            capture = self.capture(llr, streamed)
            chunks = capture.chunks() if streamed else [capture.whole()]
            reception = Reception(capture, self.decoder, code, waveform)
            return reception.pieces(frames for frames, _ in chunks)
        link = LinkReception(llr, self.decoder, self.chosen.given, self.workers, waveform)
        return link.pieces(at_once=not streamed and self.decoder.name == "rtl")

    def decode_whole_stream(self, llr: Any, frame: int | None, waveform: PathLike | None) -> Result:
        """Even one frame needs the stream around it."""
        from sogrand_support.storage import whole_file

        with whole_file(waveform) if waveform else nullcontext() as draft:
            pieces = list(self.pieces(llr, False, draft))
            if frame is not None:
                check_int("frame", frame, 0, sum(len(x["ok"]) for x in pieces) - 1)
        return Result(**joined(pieces, slice(None) if frame is None else slice(frame, frame + 1)))

    def decode(
        self,
        capture: "Capture",
        judge: "Judge | ScrambledJudge",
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
            clocks = clock_fields(decoder, timed)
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
        result = replace(result, start=capture.start, corrected=fits.corrected, fit=fits.fit)
        return Result(**padded(vars(result), self.chosen.framing, self.chosen.mode))
