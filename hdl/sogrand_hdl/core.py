"""The top level."""

from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from .block import Block
from .design import Design
from .engine.engine import Engine
from .engine.scheduler import Scheduler
from .engine.timing import Timing
from .ports.axi import axi_lite, axi_stream, join
from .ports.fields import WORD_BITS
from .ports.loader import Loader
from .ports.packing import Packer, Unpacker, packing_clocks
from .ports.registers import Registers
from .ports.unloader import Unloader, results_signature


class Core(Block):
    """The SOGRAND decoder. The manual's integration guide describes its ports."""

    def __init__(self, design: Design) -> None:
        self.design = design
        llrs = axi_stream(8 * design.beat * design.llr_bytes, last=True, keep=design.packed)
        words = axi_stream(WORD_BITS, last=design.packed)
        super().__init__({
            "s_axis_llr": (In(llrs), "a frame's LLRs"),
            "s_axis_ctrl": (In(words), "one control word for each frame"),
            "m_axis_data": (Out(results_signature(design)), "a frame's results"),
            "m_axis_status": (Out(words), "one status word for each frame"),
            "s_axil": (In(axi_lite()), "the registers; the core works without any access"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        loader = self.add(m, "loader", Loader(self.design))
        scheduler = self.add(m, "scheduler", Scheduler(self.design))
        engine = self.add(m, "engine", Engine(self.design))
        unloader = self.add(m, "unloader", Unloader(self.design))
        registers = self.add(m, "registers", Registers(self.design))

        llrs, control, data, status, bus = (flipped(join(m, self, name)) for name in self.meanings)
        coded, busy = (
            [loader, scheduler, engine, unloader],
            loader.busy | scheduler.busy | unloader.busy,
        )
        if self.design.packed:
            unpacker = self.add(m, "unpacker", Unpacker(self.design))
            packer = self.add(m, "packer", Packer(self.design))
            connect(m, llrs, unpacker.i)
            connect(m, packer.o, data)
            m.d.comb += unpacker.hold.eq(registers.hold)
            llrs, data, busy = unpacker.o, packer.i, busy | unpacker.busy | packer.busy
            coded.append(unpacker)
        else:
            m.d.comb += loader.hold.eq(registers.hold)
        connect(m, llrs, loader.llrs)
        connect(m, control, loader.control)
        connect(m, unloader.data, data)
        connect(m, unloader.status, status)
        connect(m, bus, registers.bus)
        connect(m, loader.frame, scheduler.loader)
        connect(m, loader.write, engine.llrs)
        connect(m, scheduler.engine, engine.control)
        connect(m, unloader.read, engine.results)
        connect(m, scheduler.unloader, unloader.frame)

        m.d.comb += [
            loader.iterations.eq(registers.iterations),
            registers.busy.eq(busy),
            registers.sent.eq(status.tvalid & status.tready),
            registers.status.eq(status.tdata),
        ]
        if self.design.programmable:
            m.d.comb += [x.codes.eq(registers.codes) for x in coded]
        return m


def latency(design: Design, half_iterations: int) -> int:
    """From a lone frame's last input beat to its first output beat.

    It is exact for a square code on plain ports, and else the most that it can be.
    """
    return Timing(design).latency(half_iterations) + packing_clocks(design)
