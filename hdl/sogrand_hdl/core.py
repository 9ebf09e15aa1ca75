"""The core is the top level, which joins the ports to the engine."""

import math
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.config import FixedConfig

from .block import Block, Ports
from .design import Design
from .engine.timing import Timing
from .logic import or_of
from .ports.axi import axi_lite, forward, join
from .ports.crc import CrcChecker
from .ports.registers import Registers
from .ports.style import Ends, port_style
from .unit import unit_kind

# From a verdict to a free slot, beyond the frame's beats: done, and active. One more allows for a
# first beat that meets the loader's idle clock.
TURNAROUND_CLOCKS = 3
AXI_PORTS = ("s_axis_llr", "s_axis_ctrl", "m_axis_data", "m_axis_status", "s_axil")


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
            "irq": (Out(1), "high while an enabled interrupt is pending; it may be left open"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        unit = self.add(m, "unit", unit_kind(design)(design, self.style.carried))
        registers = self.add(m, "registers", Registers(design))
        llrs, control, data, status, bus = (join(m, self, name) for name in AXI_PORTS)
        busy = [unit.busy]

        results = unit.data
        verdicts = unit.status
        if design.config.structure.crc:
            checker = self.add(m, "crc_checker", CrcChecker(design))
            connect(m, results, checker.i)
            connect(m, verdicts, checker.unchecked)
            results = checker.o
            verdicts = checker.status
            busy.append(checker.busy)

        joint = self.style.join(m, self, Ends(llrs, data), Ends(unit.llrs, results))
        forward(m, control, unit.control)
        forward(m, verdicts, status, tlast=1)
        connect(m, flipped(bus), registers.bus)
        for part in (unit, *joint.blocks):
            if "codes" in part.signature.members:
                m.d.comb += part.codes.eq(registers.codes)
        m.d.comb += [
            (unit.hold if joint.hold is None else joint.hold).eq(registers.hold),
            unit.iterations.eq(registers.iterations),
            unit.keep_up.eq(registers.keep_up),
            registers.busy.eq(or_of([*busy, *(part.busy for part in joint.blocks)])),
            registers.sent.eq(status.tvalid & status.tready),
            registers.status.eq(status.tdata),
            registers.corrections.eq(verdicts.corrected),
            self.irq.eq(registers.irq),
        ]
        return m


def _around(design: Design) -> int:
    """Returns the most clocks that the blocks around an engine add to a frame's latency."""
    return port_style(design).latency + unit_kind(design).latency + design.pieces - 1


def latency(
    design: Design, half_iterations: int, looked: bool = True, config: FixedConfig | None = None
) -> int:
    """Returns the clocks from a lone frame's last input beat to its first output beat.

    It is exact on plain ports, given what the core decodes and whether the frame had a second look.
    Else it is the most that it can be.
    """
    return Timing(design).latency(half_iterations, looked, config) + _around(design)


def shortest_interval(design: Design, config: FixedConfig) -> int:
    """Returns the fewest clocks from frame to frame for which a core that keeps up is sure never to
    stall, if its outputs are read.

    A frame is told to end as a later one starts. It must have left its slot `spare_slots` intervals
    after that, and each part of the core must take a frame in each interval. Only a frame's first
    beat counts, so the others may come at any pace.
    """
    structure = config.structure
    beats = structure.n // structure.code.n * math.ceil(structure.code.n / design.beat)
    transfer = beats * design.pieces + TURNAROUND_CLOCKS + _around(design)
    timing = Timing(design)
    # A block has one pass, so it is as if told to end as the very next frame starts.
    spare = design.spare_slots if structure.iterative else design.slots - 1
    leaving = (timing.ending(config) + transfer) / spare
    # Engines take turns, so each has as many intervals for a frame.
    return max(transfer, math.ceil(max(timing.between_endings(config), leaving) / design.engines))
