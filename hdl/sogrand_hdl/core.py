"""The top level."""

from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from .block import Block
from .design import Design
from .engine.engine import Engine
from .engine.scheduler import Scheduler
from .ports.axi import axi_lite, axi_stream
from .ports.fields import WORD_BITS
from .ports.loader import Loader, llrs_signature
from .ports.registers import Registers
from .ports.unloader import Unloader, results_signature


class Core(Block):
    """The SOGRAND decoder. The manual's integration guide describes its ports."""

    def __init__(self, design: Design) -> None:
        self.design = design
        super().__init__({
            "s_axis_llr": (In(llrs_signature(design)), "a frame's LLRs"),
            "s_axis_ctrl": (In(axi_stream(WORD_BITS)), "one control word for each frame"),
            "m_axis_data": (Out(results_signature(design)), "a frame's results"),
            "m_axis_status": (Out(axi_stream(WORD_BITS)), "one status word for each frame"),
            "s_axil": (In(axi_lite()), "the registers; the core works without any access"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        loader = self.add(m, "loader", Loader(self.design))
        scheduler = self.add(m, "scheduler", Scheduler(self.design))
        engine = self.add(m, "engine", Engine(self.design))
        unloader = self.add(m, "unloader", Unloader(self.design))
        registers = self.add(m, "registers", Registers(self.design))

        connect(m, flipped(self.s_axis_llr), loader.llrs)
        connect(m, flipped(self.s_axis_ctrl), loader.control)
        connect(m, flipped(self.m_axis_data), unloader.data)
        connect(m, flipped(self.m_axis_status), unloader.status)
        connect(m, flipped(self.s_axil), registers.bus)
        connect(m, loader.frame, scheduler.loader)
        connect(m, loader.write, engine.llrs)
        connect(m, scheduler.engine, engine.control)
        connect(m, unloader.read, engine.results)
        connect(m, scheduler.unloader, unloader.frame)

        status = unloader.status
        m.d.comb += [
            loader.hold.eq(registers.hold),
            loader.iterations.eq(registers.iterations),
            registers.busy.eq(loader.busy | scheduler.busy | unloader.busy),
            registers.sent.eq(status.tvalid & status.tready),
            registers.status.eq(status.tdata),
        ]
        if self.design.programmable:
            m.d.comb += [x.codes.eq(registers.codes) for x in (loader, scheduler, engine, unloader)]
        return m
