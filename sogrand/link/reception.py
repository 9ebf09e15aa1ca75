"""Find a user's frames by their marker, and decode them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_model.errors import SograndError, warn
from sogrand_sim.decoders.decoder import Decoder
from sogrand_sim.decoders.receivers import Received, Samples, receiver_of
from sogrand_sim.kernels.fit import Fits
from sogrand_sim.runs.batch import decode_frames
from sogrand_support.tables import counted

from ..captures.capture import open_input
from ..captures.level_checks import check_values
from ..readers.frames import CHUNK, checked_start
from ..results import Fields, clock_fields, padded
from .converter import Converter
from .judge import ScramblerCheck, believed

ENOUGH = 48  # values, to tell whether they have both signs
HUGE = 1e30  # so that no sum overflows


class LinkReception:
    """One stream on its way through a receiver."""

    def __init__(
        self,
        given: Any,
        decoder: Decoder,
        options: dict[str, Any],
        workers: int | None,
        waveform: Path | None = None,
    ) -> None:
        self.decoder = decoder
        self.workers = workers
        self.values, levels = open_input(given, options)
        self.levels = levels.unscaled
        self.name = self.values.name
        start = options.get("start", 0)
        self.start = checked_start(0 if start == "auto" else start, self.values.per_symbol)
        if self.start % self.values.per_symbol:
            raise SograndError(f"with --marker, --start is a whole symbol, not {start}")
        self.is_trusted = options.get("trust_input", False)
        self.receiver = receiver_of(decoder, waveform)
        self.framing = self.receiver.framing
        self.scramblers = ScramblerCheck(self.name, self.framing.scrambler)
        self.length = 0  # of the samples so far
        self.totals = Counter[str]()

    def pieces(self, at_once: bool = False) -> Iterator[Fields]:
        """Yield each run of frames as it is done. `at_once`, the clocks are those of one stream."""
        pieces = self._samples()
        for samples in [np.concatenate(list(pieces))] if at_once else pieces:
            if parts := self.receiver.push(samples):
                yield from self._joined(parts)
        self.receiver.close()
        self._finish()

    def _values(self) -> Iterator[NDArray[Any]]:
        values = self.values
        pieces: Any = values.pieces(CHUNK) if values.raw_file else None
        if pieces is None:
            run = values.array(False).reshape(-1)
            pieces = (run[first : first + CHUNK] for first in range(0, len(run), CHUNK))
        seen = 0
        is_checked = False
        for piece in pieces:
            kept = piece[max(self.start - seen, 0) :]
            seen += len(piece)
            if kept.dtype.kind == "f" and np.isnan(kept).any():
                index = (seen - len(kept) + int(np.isnan(kept).argmax())) // values.per_symbol
                raise SograndError(f"{self.name}: the value at index [{index}] is NaN")
            # Silence, or a constant, may come before the signal.
            if not is_checked and len(kept) >= ENOUGH and kept.min() < kept.max():
                is_checked = True
                check_values(self.levels, kept[int((kept != kept[0]).argmax()) :])
            yield kept

    def _samples(self) -> Iterator[Samples]:
        """Signed bytes are what the hardware takes, so they go to it as they are."""
        converter = Converter(self.framing)
        for values in self._values():
            self.length += len(values)
            signed = self.levels.llrs(values).clip(-HUGE, HUGE)
            is_bytes = values.dtype == np.int8 and self.levels.midpoint is None
            yield signed.clip(-127, 127).astype(np.int8) if is_bytes else converter.push(signed)
        yield np.concatenate([converter.finish(), self.receiver.silence])

    def _joined(self, parts: list[Received]) -> Iterator[Fields]:
        """Put the modes' frames back in order, without any that the input's end cut short."""
        each = [self._decoded(part) for part in parts]
        order = np.argsort(np.concatenate([part.places for part in parts]))
        frames = [frame for part in parts for frame in part.found]
        is_whole = np.array([frames[place].end <= self.length for place in order])
        self.totals["cut"] += sum(
            x.start.locked and x.start.position < self.length < x.end for x in frames
        )
        if not is_whole.any():
            return
        fields = dict(each[0])
        for name, value in each[0].items():
            if isinstance(value, np.ndarray):
                fields[name] = np.concatenate([x[name] for x in each])[order[is_whole]]
        if "stalls" in fields:
            fields["stalls"] = sum(x["stalls"] for x in each)
        whole = [frames[place] for place in order[is_whole]]
        self.totals.update(frames=len(whole), ok=int(fields["ok"].sum()))
        self.totals.update(followed=sum(frame.followed for frame in whole))
        yield fields

    def _decoded(self, part: Received) -> Fields:
        decoder, found = part.decoder, part.found
        structure = decoder.structure
        clocks: Fields = {}
        if part.timed:
            out = part.timed.decoded
            out = out._replace(app=decoder.llrs(out.app))
            info = structure.message(out.bits)
            fits = Fits.of(part.llr, out.bits.take(structure.sent, axis=1), structure.k)
            clocks = clock_fields(decoder, part.timed)
        else:
            out, info, fits = decode_frames(decoder, part.llr, np.asarray, self.workers)
        # As in the hardware: a CRC tells better than the next marker whether a frame was spoilt.
        ok = out.ok & np.array([structure.crc > 0 or not frame.disturbed for frame in found])
        if not self.is_trusted:
            ok = believed(structure, ok, fits, np.array([frame.samples == 0 for frame in found]))
            # A lone marker that fails is most likely noise, once there have been frames in lock.
            telling = ok | np.array([x.followed or not self.totals["followed"] for x in found])
            self.scramblers.add(decoder, part.llr[telling], ok[telling])
        positions = np.array([frame.start.position for frame in found])
        bits, app = (x[:, structure.sent] for x in out.arrays()[:2])
        fields = {
            "bits": bits.reshape(-1, *structure.sent_shape),
            "info": info.reshape(-1, *structure.info_shape),
            "app": app.reshape(-1, *structure.sent_shape),
            "ok": ok,
            "half_iterations": out.half_iterations,
            "queries": out.queries,
            "p_correct": None if structure.iterative else out.p_correct,
            "corrected": fits.corrected,
            "fit": fits.fit,
            "position": (self.start + positions) // self.values.per_symbol,
            "phase": np.array([frame.start.phase for frame in found]),
        }
        return clocks | padded(fields, self.framing, part.mode)

    def _finish(self) -> None:
        totals, marker = self.totals, self.framing.marker
        assert marker
        frames = totals["frames"]
        if not self.is_trusted:
            self.scramblers.check()
        absent = f"no marker {marker.digits} was found in {self.name}"
        advice = "check --marker, and how the values are read (--iq, --raw)"
        if not frames:
            values = counted(self.length // self.values.per_symbol, "value")
            if self.length < min(self.framing.spans):
                raise SograndError(f"{self.name} has {values}, too few for a marker and its frame")
            raise SograndError(f"{absent}, which has {values}: {advice}")
        is_sparse = 2 * frames * min(self.framing.spans) < self.length
        if not totals["ok"] and 4 * totals["followed"] < frames and is_sparse:
            raise SograndError(
                f"{absent} before a frame that decodes. It matched in "
                f"{counted(frames, 'lone place')}, as noise can: {advice}"
            )
        if not totals["ok"]:
            warn(
                f"{self.name} has {counted(frames, 'marker')}, but no frame decodes: the signal "
                "may be too weak, or have another code or scrambler"
            )
        if totals["cut"]:
            warn(f"{self.name} ends inside a frame, which was left out")
