"""The `rtl` decoder: the generated Verilog, compiled by Verilator on first use and then cached."""

import ctypes
import platform
import shutil
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, cached_property, partial
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sogrand_hdl import fields
from sogrand_hdl.core import latency
from sogrand_hdl.design import Design
from sogrand_hdl.export.verilog import core_verilog
from sogrand_hdl.hardware import Hardware
from sogrand_hdl.ports.register_map import BY_NAME, setup_writes
from sogrand_hdl.ports.style import port_style
from sogrand_model import fixed
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.types import Flags, Ints
from sogrand_support.scratch import scratch_folder
from sogrand_support.storage import cached, digest
from sogrand_support.tables import counted
from sogrand_support.tools import core_count, run_tool

from ..kernels.decoded import Decoded
from ..kernels.fixed import Quantised, count_queries
from . import verilator

FAULTS = {1: "stopped answering", 2: "sent a frame of the wrong length", 3: "refused its code"}


class RtlError(SograndError):
    """The Verilog broke its protocol."""


class Clocks(NamedTuple):
    """This is how each frame of a stream fared."""

    latency_cycles: Ints  # from its last input beat to its first output beat
    link_latency_cycles: Ints  # from when it was due to start, to that same beat
    stalled: Flags  # the core held it up
    cut_frames: Flags  # it was ended early, which the status word calls `cut_short`

    @classmethod
    def of(cls, interval: int, last_in: Ints, first_out: Ints, cut_frames: Flags) -> "Clocks":
        """Frame 0 is due at clock 0, and meets an empty core. Packed ports make even that one
        wait, so a frame has stalled if it takes longer to come in."""
        due = interval * np.arange(len(last_in))
        coming_in = last_in - due
        return cls(first_out - last_in, first_out - due, coming_in > coming_in[:1], cut_frames)

    def part(self, frames: slice) -> "Clocks":
        arrays: tuple[NDArray[Any], ...] = self
        return Clocks(*(each[frames] for each in arrays))


class Timed(NamedTuple):
    decoded: Decoded
    clocks: Clocks
    total_cycles: int  # from the first input beat to the last output beat


_NUMBERS = "frames in_beats in_bytes last_bytes out_beats out_bytes"
_NUMBERS += " isolated interval patience control write_count"
_ARRAYS = "writes llrs results status last_in first_out"


class _Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in _NUMBERS.split()),
        *((name, ctypes.c_void_p) for name in _ARRAYS.split()),
        ("waveform", ctypes.c_char_p),
        ("total", ctypes.c_int64),
    )


class Rtl:
    """Each call powers up a core of its own, so threads may share this."""

    def __init__(
        self, config: FixedConfig, hardware: Hardware, library: Path | None = None
    ) -> None:
        """`library` is a harness from `compile_harness`, to run in place of the usual one."""
        self.config = config
        # One build serves with `keep_up` and without, since a register can be written.
        self.design = Design.of(config, replace(hardware, keep_up=False))
        self.mode = hardware.framing.modes.index(config.structure) if hardware.framing else 0
        verilog = partial(core_verilog, self.design)
        build = partial(built_harness, verilog, f"{self.design.name}_decoder", "harness.cpp")
        # Finding the harness and working out a latency each take as long as many frames do.
        self._harness = cache(lambda trace: ctypes.CDLL(str(library or build(trace))))
        self._latency = cache(partial(latency, self.design))
        self.writes = setup_writes(self.design, config)
        if hardware.keep_up:
            self.writes.append((BY_NAME["KEEP_UP"].offset, 1))
        self.style = port_style(self.design)
        self.carried = self.style.positions(config.structure)  # the bits that it gives

    @cached_property
    def label(self) -> str:
        """Tells this core from any other, so that none is credited with another's run."""
        verilog = digest([core_verilog(self.design)])
        return f"{counted(self.design.lanes, 'lane')}, Verilog {verilog[:8]}"

    def decode(
        self,
        q: Quantised,
        isolated: bool = False,
        waveform: Path | None = None,
        iterations: int = 0,
        interval: int = 0,
    ) -> Timed:
        """`iterations` is the limit in each control word. A frame is due every `interval` clocks,
        and one that is held up does not put off those after it."""
        design = self.design
        structure = self.config.structure
        frames = len(q)
        library = self._harness(waveform is not None)
        llrs, keep = self.style.llr_beats(structure, q)
        nothing = np.zeros(structure.n, np.uint8)
        shown = self.style.result_beats(structure, nothing, nothing, True, False).keep
        llrs = np.ascontiguousarray(llrs)
        results = np.empty((frames, *shown.shape), np.uint8)
        status = np.empty(frames, np.uint32)
        last_in, first_out = np.empty((2, frames), np.int64)
        writes = np.array(self.writes, np.uint32)
        worst_latency = self._latency(2 * (iterations or self.config.iterations))
        patience = 2 * worst_latency * design.frames_held
        control = fields.pack(fields.CONTROL, soft=1, iterations=iterations, mode=self.mode)
        sizes = (frames, *keep.shape, keep[-1].sum(), *shown.shape)
        manner = (isolated, interval, patience, control, len(writes))
        arrays = (x.ctypes.data for x in (writes, llrs, results, status, last_in, first_out))
        job = _Job(*sizes, *manner, *arrays, bytes(waveform or Path()))
        if fault := library.decode(ctypes.byref(job)):
            raise RtlError(f"the RTL for {structure.name} {FAULTS[fault]} at clock {job.total}")
        values = np.ascontiguousarray(results[:, shown]).view(f"<i{design.result_bytes}")
        field = fields.unpack(fields.STATUS, status)
        if (field["tag"] != np.arange(frames) % 256).any():
            raise RtlError(f"the RTL for {structure.name} lost a frame")
        clocks = Clocks.of(interval, last_in, first_out, field["cut_short"] == 1)
        return Timed(self.results_of(values, field), clocks, job.total)

    def results_of(self, values: Any, field: dict[str, Any]) -> Decoded:
        """From [frames, bits carried] soft results, and the fields of their status words."""
        config = self.config
        structure = config.structure
        if field["bad_length"].any() or (field["mode"] != self.mode).any():
            raise RtlError(f"the RTL for {structure.name} misread a frame")
        out = Decoded.empty(len(values), structure.n, np.int16)
        out.bits[:], out.app[:], out.ok[:] = 0, 0, field["ok"]
        out.bits[:, self.carried], out.app[:, self.carried] = values & 1, values >> 1
        if not structure.iterative:
            out.half_iterations[:] = 1
            confidence = field["confidence"].astype(np.int16)
            out.p_correct[:] = fixed.p_correct(confidence.astype(np.int64), config.widths) * out.ok
        else:
            out.half_iterations[:] = field["half_iterations"]
        count_queries(config, out)
        return out


def _source(harness: str) -> str:
    return "".join((resources.files(__package__) / x).read_text() for x in ("chip.cpp", harness))


def compile_harness(
    verilog: str,
    top: str,
    library: Path,
    options: Iterable[str] = (),
    more: str = "",
    harness: str = "harness.cpp",
) -> None:
    """Build the harness around a module that has the core's ports, with `more` C++ after it."""
    with scratch_folder() as folder:
        env = verilator.environment(folder)
        (folder / "core.v").write_text(verilog)
        (folder / "harness.cpp").write_text(_source(harness) + more)
        command = [
            str(verilator.program()), "--cc", "--exe", "--build", "-j", str(core_count()),
            "--prefix", "Vcore", "--top-module", top, "-O3", "--x-initial", "unique",
            "--no-timing", *(f"-Wno-{waiver}" for waiver in verilator.WAIVERS),
            "-CFLAGS", f"-fPIC -DPACKED={int('s_axis_llr_tkeep' in verilog)}",
            "-CFLAGS", f"-DSAMPLE_CLOCK={int('sample_aclk' in verilog)}",
            "-LDFLAGS", "-shared -Wl,-Bsymbolic", "-o", "harness.so",
            "-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0", *options, "core.v", "harness.cpp",
        ]  # fmt: skip
        run_tool("Verilator", command, folder, env)
        shutil.copyfile(folder / "obj_dir" / "harness.so", library)


def built_harness(write: Callable[[], str], top: str, harness: str, trace: bool) -> Path:
    version = verilator.version()  # first, so that its absence is told at once
    verilog = write()

    def build(library: Path) -> None:
        options = ["--trace"] if trace else []
        compile_harness(verilog, top, library, options, harness=harness)

    # Unlike machines may share a home, and so a cache.
    machine = [platform.system(), platform.machine()]
    parts = [verilog, _source(harness), version, str(trace), *machine]
    return cached(f"harness-{digest(parts)}.so", build)
