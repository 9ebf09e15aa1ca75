"""The core is the top level, which joins the ports to the engine."""

import math
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.config import FixedConfig

from .block import Block, Ports
from .design import Design
from .engine.engine import Engine
from .engine.scheduler import Scheduler
from .engine.timing import Timing
from .logic import or_of
from .ports.axi import axi_lite, forward, join
from .ports.loader import Loader
from .ports.registers import Registers
from .ports.style import Ends, port_style
from .ports.unloader import Unloader

# From a verdict to a free slot, beyond the frame's beats: done, and active. One more allows for a
# first beat that meets the loader's idle clock.
TURNAROUND_CLOCKS = 3


class Core(Block):
    """This is the SOGRAND decoder. The manual's integration guide describes its ports."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.style = style = port_style(design)
        ports: Ports = {
            "s_axis_llr": (In(style.llrs), "a frame's LLRs"),
            "s_axis_ctrl": (In(style.words), "one control word for each frame"),
            "m_axis_data": (Out(style.results), "a frame's results"),
            "m_axis_status": (Out(style.words), "one status word for each frame"),
            "s_axil": (In(axi_lite()), "the registers; the core works without any access"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        loader = self.add(m, "loader", Loader(self.design, self.style.carried))
        scheduler = self.add(m, "scheduler", Scheduler(self.design))
        engine = self.add(m, "engine", Engine(self.design))
        unloader = self.add(m, "unloader", Unloader(self.design, self.style.carried))
        registers = self.add(m, "registers", Registers(self.design))

        llrs, control, data, status, bus = (join(m, self, name) for name in self.meanings)
        around = self.style.join(m, self, loader, unloader, Ends(llrs, data), registers.hold)
        forward(m, control, loader.control)
        forward(m, unloader.status, status, tlast=1)
        connect(m, flipped(bus), registers.bus)
        connect(m, loader.frame, scheduler.loader)
        connect(m, loader.write, engine.llrs)
        connect(m, scheduler.engine, engine.control)
        connect(m, unloader.read, engine.results)
        connect(m, scheduler.unloader, unloader.frame)

        busy = or_of([part.busy for part in (scheduler, unloader, *around)])
        m.d.comb += [
            loader.iterations.eq(registers.iterations),
            scheduler.keep_up.eq(registers.keep_up),
            registers.busy.eq(busy),
            registers.sent.eq(status.tvalid & status.tready),
            registers.status.eq(status.tdata),
        ]
        for part in (loader, scheduler, engine, unloader, *around):
            if "codes" in part.signature.members:
                m.d.comb += part.codes.eq(registers.codes)
        return m


def latency(design: Design, half_iterations: int, looked: bool = True) -> int:
    """Returns the clocks from a lone frame's last input beat to its first output beat.

    It is exact for a square code on plain ports, given whether the frame had a second look. Else it
    is the most that it can be.
    """
    return Timing(design).latency(half_iterations, looked) + port_style(design).latency


def shortest_interval(design: Design, config: FixedConfig) -> int:
    """Returns the fewest clocks from frame to frame for which a core that keeps up is sure never to
    stall, if its outputs are read.

    A frame is told to end as a later one starts. It must have left its slot `spare_slots` intervals
    after that, and each part of the core must take a frame in each interval. Only a frame's first
    beat counts, so the others may come at any pace.
    """
    structure = config.structure
    beats = structure.n // structure.code.n * math.ceil(structure.code.n / design.beat)
    transfer = beats + TURNAROUND_CLOCKS + port_style(design).latency
    timing = Timing(design)
    # A block has one pass, so it is as if told to end as the very next frame starts.
    spare = design.spare_slots if structure.iterative else design.slots - 1
    leaving = math.ceil((timing.ending(config) + transfer) / spare)
    return max(transfer, timing.between_endings(config), leaving)
