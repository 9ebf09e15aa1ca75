"""The top level."""

from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from .block import Block
from .design import Design
from .engine.engine import Engine
from .engine.scheduler import Scheduler
from .ports.fields import WORD_BITS, axi_lite, axi_stream
from .ports.loader import Loader, llrs_signature
from .ports.registers import Registers
from .ports.unloader import Unloader, results_signature


class Core(Block):
    """The decoder. docs/integration.md describes its ports."""

    def __init__(self, design: Design) -> None:
        self.design = design
        super().__init__({
            "s_axis_llr": In(llrs_signature(design)),
            "s_axis_ctrl": In(axi_stream(WORD_BITS)),
            "m_axis_data": Out(results_signature(design)),
            "m_axis_status": Out(axi_stream(WORD_BITS)),
            "s_axil": In(axi_lite()),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.registers = registers = Registers(self.design)
        m.submodules.loader = loader = Loader(self.design)
        m.submodules.scheduler = scheduler = Scheduler(self.design)
        m.submodules.engine = engine = Engine(self.design)
        m.submodules.unloader = unloader = Unloader(self.design)

        connect(m, flipped(self.s_axis_llr), loader.llrs)
        connect(m, flipped(self.s_axis_ctrl), loader.control)
        connect(m, flipped(self.m_axis_data), unloader.data)
        connect(m, flipped(self.m_axis_status), unloader.status)
        connect(m, flipped(self.s_axil), registers.bus)
        connect(m, loader.frame, scheduler.loader)
        connect(m, scheduler.engine, engine.control)
        connect(m, scheduler.unloader, unloader.frame)

        status = unloader.status
        m.d.comb += [
            engine.channel.write_addresses.eq(loader.write_addresses),
            engine.channel.write_enable.eq(loader.write_enable),
            engine.channel.write_data.eq(loader.write_data),
            engine.results.read_addresses.eq(unloader.read_addresses),
            engine.results.read_enable.eq(unloader.read_enable),
            unloader.read_data.eq(engine.results.read_data),
            loader.hold.eq(registers.hold),
            loader.iterations.eq(registers.iterations),
            registers.busy.eq(loader.busy | scheduler.busy | unloader.busy),
            registers.sent.eq(status.tvalid & status.tready),
            registers.status.eq(status.tdata),
        ]
        if self.design.programmable:
            m.d.comb += [x.codes.eq(registers.codes) for x in (loader, scheduler, engine, unloader)]
        return m
