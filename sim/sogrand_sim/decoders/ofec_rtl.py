"""The `rtl` decoder of oFEC: the generated Verilog, with a core of its own for each stream."""

import ctypes
import weakref
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sogrand_hdl.export.verilog import core_verilog
from sogrand_hdl.fields import llr_bytes, unpack
from sogrand_hdl.hardware import Hardware
from sogrand_hdl.ofec.core import OfecCore
from sogrand_hdl.ofec.design import OfecDesign
from sogrand_hdl.ofec.registers import BY_NAME
from sogrand_hdl.ofec.unloader import STATUS
from sogrand_model import sweeps
from sogrand_model.config import FixedConfig
from sogrand_model.search import query_count
from sogrand_model.sweeps import Frames
from sogrand_model.types import Ints
from sogrand_support.storage import digest
from sogrand_support.tables import counted

from ..kernels.fixed import Quantised, quantise
from .rtl import FAULTS, RtlError, built_harness

PIECE = 64  # frames that the harness is given at once
_NUMBERS = "frames ends in_beats in_bytes out_beats out_bytes interval patience room"
_ARRAYS = "llrs results status last_in first_out"
_COUNTS = "sent beats statuses clock"


class _Piece(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in _NUMBERS.split()),
        *((name, ctypes.c_void_p) for name in _ARRAYS.split()),
        *((name, ctypes.c_int64) for name in _COUNTS.split()),
    )


class OfecRtl:
    """This is one build of the core. A line has a copy of it for each of its encoders."""

    def __init__(self, config: FixedConfig, hardware: Hardware) -> None:
        structure = config.structure
        self.config = FixedConfig.of(structure.without_line, config.given)
        self.design = OfecDesign.of(self.config, hardware)
        self.core = OfecCore(self.design)
        self.harness = cache(self._harness)

    def _harness(self, trace: bool) -> ctypes.CDLL:
        verilog, top = partial(core_verilog, self.design), f"{self.design.name}_decoder"
        library = ctypes.CDLL(str(built_harness(verilog, top, "ofec_harness.cpp", trace)))
        library.power_up.restype = ctypes.c_void_p
        return library

    @cached_property
    def label(self) -> str:
        """Tells this core from any other, so that none is credited with another's run."""
        verilog = digest([core_verilog(self.design)])
        return f"{counted(self.design.lanes, 'lane')}, Verilog {verilog[:8]}"


class RtlWay:
    """Sends one stream through a core, at the core's own rate, and takes whole frames from it.

    For each frame that has come out, `arrivals` has the clock of its first beat, and `latencies`
    the clocks from its last LLR to that. `clocks` is the time so far.
    """

    def __init__(self, rtl: OfecRtl, waveform: Path | None = None) -> None:
        self.config = config = rtl.config
        assert config.structure.endless
        self.map = config.structure.endless.map
        self.library = rtl.harness(waveform is not None)
        self.bench = ctypes.c_void_p(self.library.power_up(bytes(waveform or Path())))
        self.close = weakref.finalize(self, self.library.power_down, self.bench)
        self.latencies: list[int] = []
        self.arrivals: list[int] = []

        size, side, beat = self.map.size, rtl.design.array.blocks.side, rtl.design.beat
        self.llr_type = np.dtype(f"<i{llr_bytes(config.widths)}")
        room = rtl.design.array.delay + 2 * PIECE
        self.results = np.empty((room, size // 8), np.uint8)
        self.status = np.empty(room, np.uint32)
        self.last_in, self.first_out = np.empty((2, room), np.int64)
        sizes = size // beat, beat * self.llr_type.itemsize, size // side, side // 8
        pace = rtl.core.frame_clocks, 2 * rtl.core.latency
        arrays = (x.ctypes.data for x in (self.results, self.status, self.last_in, self.first_out))
        self.piece = _Piece(0, 0, *sizes, *pace, room, None, *arrays)
        self._check(self.library.write_register(self.bench, BY_NAME["WHOLE"].offset, 1))

        self.unsent = np.empty((0, size), np.int16)  # the newest frame, which may need TLAST
        # The frames that came out, and wait for the later words that decide whether they are ok.
        self.bits = np.empty((0, size), np.uint8)
        self.failed = np.empty(0, np.int64)
        self.done = 0

    @property
    def clocks(self) -> int:
        return int(self.piece.clock)

    def push(self, llr: NDArray[Any]) -> Frames:
        frames = np.concatenate([self.unsent, quantise(llr, self.config.widths)])
        self.unsent = frames[-1:]
        for first in range(0, len(frames) - 1, PIECE):
            self._run(frames[:-1][first : first + PIECE], ends=False)
        return self._settled(max(len(self.bits) - self.map.span, 0), np.inf)

    def finish(self) -> Frames:
        if len(self.unsent):
            self._run(self.unsent, ends=True)
        self.close()  # which ends a waveform
        return self._settled(len(self.bits), self.done + len(self.bits))

    def _check(self, fault: int) -> None:
        if fault:
            name = self.config.structure.name
            raise RtlError(f"the RTL for {name} {FAULTS[fault]} at clock {self.clocks}")

    def _run(self, q: Quantised, ends: bool) -> None:
        piece = self.piece
        llrs = np.ascontiguousarray(q, self.llr_type)
        piece.frames, piece.ends, piece.llrs = len(q), ends, llrs.ctypes.data
        self._check(self.library.run(self.bench, ctypes.byref(piece)))
        whole = min(piece.beats // piece.out_beats, piece.statuses)
        at = np.arange(self.done + len(self.bits), whole) % piece.room
        field = unpack(STATUS, self.status[at])
        bits = np.unpackbits(self.results[at], axis=1, bitorder="little")
        self.bits = np.concatenate([self.bits, bits])
        self.failed = np.concatenate([self.failed, field["failed_words"]])
        self.arrivals += self.first_out[at].tolist()
        self.latencies += (self.first_out[at] - self.last_in[at]).tolist()

    def _settled(self, count: int, length: float) -> Frames:
        """Return the oldest frames that came out, of a stream of this length."""
        first = self.done
        failed = np.pad(self.failed, (0, self.map.span))

        def failed_in(frames: Ints) -> Ints:
            return failed[frames - first]

        ok = sweeps.are_ok(self.map, first + np.arange(count), failed_in, length)
        (part,) = self.config.components
        queries = self.config.iterations * query_count(part.code, part.search)
        counts = np.zeros((count, 4), np.int64)
        counts[:, sweeps.QUERIES] = queries * len(self.map.places)
        counts[:, sweeps.PARALLEL_QUERIES] = queries
        counts[:, sweeps.FAILED_WORDS] = failed[:count]
        frames = Frames(self.bits[:count], ok, counts)
        self.bits, self.failed, self.done = self.bits[count:], self.failed[count:], first + count
        return frames
