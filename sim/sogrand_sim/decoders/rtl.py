"""The `rtl` decoder: the generated Verilog, compiled by Verilator on first use and then cached."""

import ctypes
import platform
import shutil
from collections.abc import Iterable
from functools import cached_property
from importlib import metadata, resources
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sogrand_hdl.core import latency
from sogrand_hdl.design import Design
from sogrand_hdl.export.verilog import core_verilog
from sogrand_hdl.hardware import Hardware
from sogrand_hdl.ports import fields
from sogrand_hdl.ports.register_map import setup_writes
from sogrand_hdl.ports.style import port_style
from sogrand_model import fixed
from sogrand_model.config import FixedConfig
from sogrand_model.errors import SograndError
from sogrand_model.types import Ints
from sogrand_support.scratch import scratch_folder
from sogrand_support.storage import cached, digest
from sogrand_support.tables import counted
from sogrand_support.tools import core_count, run_tool

from ..kernels.decoded import Decoded
from ..kernels.fixed import Quantised, count_queries
from . import verilator

FAULTS = {1: "stopped answering", 2: "sent a frame of the wrong length", 3: "refused its code"}
HARNESS = resources.files(__package__) / "harness.cpp"


class RtlError(SograndError):
    """The Verilog broke its protocol."""


class Timed(NamedTuple):
    decoded: Decoded
    latency_cycles: Ints  # from each frame's last input beat to its first output beat
    total_cycles: int  # from the first input beat to the last output beat


class _Job(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("frames", "in_beats", "in_bytes", "last_bytes")),
        *((name, ctypes.c_int64) for name in ("out_beats", "out_bytes")),
        *((name, ctypes.c_int64) for name in ("isolated", "patience", "control", "write_count")),
        *((name, ctypes.c_void_p) for name in ("writes", "llrs", "results", "status", "latency")),
        ("waveform", ctypes.c_char_p),
        ("total", ctypes.c_int64),
    )  # fmt: skip


class Rtl:
    """Each call powers up a core of its own, so threads may share this."""

    def __init__(
        self, config: FixedConfig, hardware: Hardware, library: Path | None = None
    ) -> None:
        """`library` is a harness from `compile_harness`, to run in place of the usual one."""
        self.config, self.design = config, Design.of(config, hardware)
        self.library = library
        self.writes = setup_writes(self.design, config)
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
    ) -> Timed:
        """`iterations` is the limit in each control word."""
        design, structure, frames = self.design, self.config.structure, len(q)
        library = ctypes.CDLL(str(self.library or _harness(design, trace=waveform is not None)))
        llrs, keep = self.style.llr_beats(structure, q)
        nothing = np.zeros(structure.n, np.uint8)
        shown = self.style.result_beats(structure, nothing, nothing, True, False).keep
        llrs, results = np.ascontiguousarray(llrs), np.empty((frames, *shown.shape), np.uint8)
        status, waited = np.empty(frames, np.uint32), np.empty(frames, np.int64)
        writes = np.array(self.writes, np.uint32)
        patience = 2 * latency(design, 2 * (iterations or self.config.iterations)) * design.slots
        control = fields.pack(fields.CONTROL, soft=1, iterations=iterations)
        job = _Job(
            frames, *keep.shape, keep[-1].sum(), *shown.shape,
            isolated, patience, control, len(writes),
            *(array.ctypes.data for array in (writes, llrs, results, status, waited)),
            bytes(waveform or Path()),
        )  # fmt: skip
        if fault := library.decode(ctypes.byref(job)):
            raise RtlError(f"the RTL for {structure.name} {FAULTS[fault]} at clock {job.total}")
        values = np.ascontiguousarray(results[:, shown]).view(f"<i{design.result_bytes}")
        return Timed(self._unpack(values, status), waited, job.total)

    def _unpack(self, values: Any, status: Any) -> Decoded:
        config, structure = self.config, self.config.structure
        field = {f.name: status >> f.low & (1 << f.width) - 1 for f in fields.STATUS}
        if field["bad_length"].any() or (field["tag"] != np.arange(len(status)) % 256).any():
            raise RtlError(f"the RTL for {structure.name} lost or misread a frame")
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


def compile_harness(
    verilog: str, top: str, library: Path, options: Iterable[str] = (), more: str = ""
) -> None:
    """Build the harness around a module that has the core's ports, with `more` C++ after it."""
    with scratch_folder() as folder:
        env = verilator.environment(folder)
        (folder / "core.v").write_text(verilog)
        (folder / "harness.cpp").write_text(HARNESS.read_text() + more)
        command = [
            str(verilator.program()), "--cc", "--exe", "--build", "-j", str(core_count()),
            "--prefix", "Vcore", "--top-module", top, "-O3", "--x-initial", "unique",
            "--no-timing", *(f"-Wno-{waiver}" for waiver in verilator.WAIVERS),
            "-CFLAGS", f"-fPIC -DPACKED={int('s_axis_llr_tkeep' in verilog)}",
            "-LDFLAGS", "-shared -Wl,-Bsymbolic", "-o", "harness.so",
            "-MAKEFLAGS", "OPT_FAST=-O1 OPT_GLOBAL=-O0", *options, "core.v", "harness.cpp",
        ]  # fmt: skip
        run_tool("Verilator", command, folder, env)
        shutil.copyfile(folder / "obj_dir" / "harness.so", library)


def _harness(design: Design, trace: bool) -> Path:
    verilog = core_verilog(design)

    def build(library: Path) -> None:
        options = ["--trace-vcd"] if trace else []
        compile_harness(verilog, f"{design.name}_decoder", library, options)

    # Unlike machines may share a home, and so a cache.
    machine = [platform.system(), platform.machine()]
    parts = [verilog, HARNESS.read_text(), metadata.version("verilator"), str(trace), *machine]
    return cached(f"harness-{digest(parts)}.so", build)
