"""The `rtl` receiver: the generated Verilog finds the frames, and decodes them."""

import ctypes
import weakref
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from sogrand_hdl.core import latency
from sogrand_hdl.export.verilog import receiver_verilog
from sogrand_hdl.fields import STATUS, WORD_BITS, pack, unpack
from sogrand_hdl.link import receiver, words
from sogrand_model.link.level import FULL_SCALE
from sogrand_model.link.synchroniser import Found, Start
from sogrand_model.types import Ints

from .choices import Choices
from .decoder import Decoder
from .receivers import Received, Receiver, Samples
from .rtl import FAULTS, Clocks, RtlError, Timed, built_harness

RESULTS = next(register for register in words.REGISTERS if register.name == "RESULTS")


class _Piece(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("beats", "patience")),
        *((name, ctypes.c_void_p) for name in ("samples", "clocks")),
        *((name, ctypes.c_int64) for name in ("clock", "result_bytes", "frames")),
        *((name, ctypes.c_void_p) for name in ("results", "statuses")),
    )


@lru_cache(maxsize=16)
def _harness(choices: Choices, trace: bool) -> ctypes.CDLL:
    block = choices.receiver
    verilog, top = partial(receiver_verilog, block), f"{block.design.name}_receiver"
    library = ctypes.CDLL(str(built_harness(verilog, top, "receiver_harness.cpp", trace)))
    library.power_up.restype = ctypes.c_void_p
    return library


class RtlReceiver(Receiver):
    """It has one chip for the whole stream. With an interval, the samples come at the pace at which
    the longest frames would be so many clocks apart.

    The model only cuts out the samples of the frames that the Verilog names, for their fit.
    """

    def __init__(self, decoder: Decoder, waveform: Path | None = None) -> None:
        super().__init__(decoder)
        block: receiver.Receiver = decoder.choices.receiver
        design = block.design
        self.beat = design.beat
        self.result_type = np.dtype(f"<i{design.result_bytes}")
        self.clocks_a_beat = decoder.interval * self.beat / max(self.framing.spans)
        self.held = 2**block.sizes.position.width  # samples, among which the next frame must start
        self.library = _harness(decoder.choices, waveform is not None)
        self.chip = ctypes.c_void_p(self.library.power_up(bytes(waveform or Path())))
        self._power_down = weakref.finalize(self, self.library.power_down, self.chip)
        whole_and_soft = RESULTS.offset, pack(RESULTS.fields, soft=1)
        for offset, value in (*decoder.rtl.writes, whole_and_soft):
            self._check(self.library.write_register(self.chip, offset, value))
        worst = latency(design, design.config.most_half_iterations)
        self.piece = _Piece(patience=2 * worst + self.held)
        self.first = 0  # the position of the first of `samples`
        self.samples: Samples = np.empty(0, np.int8)
        self.due: Ints = np.empty(0, np.int64)  # for each of their beats that has been sent
        self.taken: Ints = np.empty(0, np.int64)
        self.results = bytearray()
        self.last_clock = 0  # of the last status

    def close(self) -> None:
        self._power_down()

    def _check(self, fault: int) -> None:
        if fault:
            raise RtlError(f"the receiver's RTL {FAULTS[fault]} at clock {self.piece.clock}")

    def push(self, samples: Samples) -> list[Received]:
        needless = max(len(self.taken) - self.held // self.beat, 0)
        self.first += needless * self.beat
        self.samples = np.concatenate([self.samples[needless * self.beat :], samples])
        self.due, self.taken = self.due[needless:], self.taken[needless:]
        statuses = self._run()

        status = unpack(STATUS, statuses[:, 0])
        link = unpack(words.LINK, statuses[:, 1])
        positions = self.first + (statuses[:, 2] - self.first) % 2**WORD_BITS
        fields = {"position": positions, "mode": status["mode"]} | link
        columns = zip(*(x.tolist() for x in fields.values()), strict=True)
        frames = [self._found(**dict(zip(fields, row, strict=True))) for row in columns]
        values = [self._values(frame.mode) for frame in frames]
        before, self.last_clock = self.last_clock, int(statuses[:, 3].max(initial=self.last_clock))

        each = []
        for part in self.by_mode(frames):
            own = {name: x[part.places] for name, x in status.items()}
            out = part.decoder.rtl.results_of(np.array([values[x] for x in part.places]), own)
            clocks = self._clocks(part.found, statuses[part.places, 3], own["cut_short"] == 1)
            each.append(part._replace(timed=Timed(out, clocks, self.last_clock - before)))
        return each

    def _run(self) -> Ints:
        """Send the whole beats that are new. Return each status's words, and its clock."""
        piece = self.piece
        new = np.ascontiguousarray(self.samples[len(self.taken) * self.beat :])
        piece.beats = len(new) // self.beat
        due = piece.clock + np.ceil(np.arange(piece.beats) * self.clocks_a_beat).astype(np.int64)
        taken = due.copy()
        piece.samples, piece.clocks = new.ctypes.data, taken.ctypes.data
        self._check(self.library.run(self.chip, ctypes.byref(piece)))
        self.due, self.taken = np.append(self.due, due), np.append(self.taken, taken)
        self.results += ctypes.string_at(piece.results, piece.result_bytes)
        statuses = ctypes.string_at(piece.statuses, 4 * 8 * piece.frames)
        return np.frombuffer(statuses, np.int64).reshape(-1, 4)

    def _found(self, position: int, mode: int, phase: int, level: int, **flags: int) -> Found:
        framing = self.framing
        assert framing.marker
        end = position + framing.spans[mode]
        begin = position + framing.preambles.shape[1] - self.first
        symbols = self.samples[begin - begin % 2 : (end - self.first + 1) // 2 * 2]
        sent = framing.marker.undo(phase, np.maximum(symbols, -FULL_SCALE).astype(np.float32))
        start = Start(position, phase, level, bool(flags.pop("locked")))
        samples = sent[begin % 2 :][: len(framing.modes[mode].sent)]
        return Found(start, mode, end, samples, bool(flags["followed"]), bool(flags["disturbed"]))

    def _values(self, mode: int) -> Any:
        size = len(self.decoders[mode].rtl.carried) * self.result_type.itemsize
        if len(self.results) < size:
            raise RtlError(f"the receiver's RTL {FAULTS[2]}")
        values = np.frombuffer(self.results[:size], self.result_type)
        del self.results[:size]
        return values

    def _clocks(self, found: list[Found], out: Ints, cut_frames: Any) -> Clocks:
        """A frame's latency runs to its status, which waits for the next marker."""
        bounds = np.array([(frame.start.position, frame.end - 1) for frame in found])
        first, last = ((bounds - self.first) // self.beat).T
        waits = np.cumsum(self.taken > self.due)
        stalled = waits[last] > waits[first]
        return Clocks(out - self.taken[last], out - self.due[first], stalled, cut_frames)
