"""The core is the top level. It joins the AXI ports to the engines, through a list of stages."""

import math
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.config import FixedConfig

from .block import Block, Ports
from .codes import Coded
from .design import Design
from .engine.engine import Engine, Engines
from .engine.timing import LOAD_CLOCKS, UNLOAD_CLOCKS
from .logic import or_of
from .ports.axi import axi_lite, inner_bus, inner_stream
from .ports.crc import CrcChecker
from .ports.register_map import identity
from .ports.registers import Registers
from .ports.stage import Stage, through
from .ports.style import port_style
from .streams import forward, transfers

# From a frame's last check result to a free slot, beyond its beats: done, and active. One more
# allows for a first beat that meets the loader's idle clock.
TURNAROUND_CLOCKS = 3
MODE_CLOCKS = 8  # for which a frame may wait for its control word to be taken


def stages_of(design: Design) -> list[Stage]:
    """Returns the blocks around the engines, from the ports inwards."""
    stages = port_style(design).stages()
    if design.frame.has_crc:
        stages.append(CrcChecker(design.config.widths, design.geometry, design.frame.modes))
    return stages


def engines_of(design: Design) -> Engine | Engines:
    parts = (design.codes, design.geometry, design.frame, design.prefixes)
    carried = port_style(design).carried
    several = design.engines > 1
    engines = [Engine(*parts, carried, keep_hierarchy=several) for _ in range(design.engines)]
    return Engines(engines) if several else engines[0]


class Core(Block):
    """This is the SOGRAND decoder. The manual's integration guide describes its ports.

    Parameters:
        design: the codes, the arithmetic and the sizes
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        style = port_style(design)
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
        registers = Registers(
            design.codes,
            design.geometry,
            identity(design),
            iterations=design.config.iterations,
            keep_up=design.keep_up,
        )
        stages = stages_of(design)
        engine = place(m, design, registers, stages)
        for name, port in (("llrs", "s_axis_llr"), ("control", "s_axis_ctrl")):
            source = through(m, name, inner_stream(m, self, port), stages)
            forward(m, source, getattr(engine, name))
        results = through(m, "results", engine.results, reversed(stages))
        status = through(m, "status", engine.status, reversed(stages))
        forward(m, results, inner_stream(m, self, "m_axis_data"))
        forward(m, status, inner_stream(m, self, "m_axis_status"))
        join_registers(m, self, registers, [*stages, engine], status)
        return m


def place(m: Module, design: Design, registers: Registers, stages: list[Stage]) -> Block:
    """Places a top level's blocks, and returns its engines."""
    m.submodules.engine = engine = engines_of(design)
    m.submodules.registers = registers
    for stage in stages:
        m.submodules[stage.module] = stage
    return engine


def join_registers(
    m: Module, top: Block, registers: Registers, blocks: list[Block], status: Any
) -> None:
    """`blocks` go from the ports inwards, to the engines. `status` is the stream that leaves."""
    connect(m, flipped(inner_bus(m, top, "s_axil")), registers.bus)
    for block in blocks:
        if isinstance(block, Coded):
            m.d.comb += block.code_registers.eq(registers.code_registers)
    outermost = next(block for block in blocks if block.has("hold"))
    engine = blocks[-1]
    m.d.comb += [
        outermost.hold.eq(registers.hold),
        engine.iterations.eq(registers.iterations),
        engine.keep_up.eq(registers.keep_up),
        registers.busy.eq(or_of([block.busy for block in blocks if block.has("busy")])),
        registers.sent.eq(transfers(status)),
        registers.status.eq(status.p.data),
        registers.corrections.eq(status.p.corrected),
        top.irq.eq(registers.irq),
    ]


def latency_around(design: Design) -> int:
    """Returns the most clocks that the blocks around an engine add to a frame's latency."""
    stages = sum(stage.latency for stage in stages_of(design))
    return stages + Engines.latency * (design.engines > 1) + design.geometry.sub_beats - 1


def latency(
    design: Design, half_iterations: int, looked: bool = True, config: FixedConfig | None = None
) -> int:
    """Returns the clocks from a lone frame's last input beat to its first output beat.

    It is exact on plain ports, given what the core decodes and whether the frame had a second look,
    if no pass leaves a job out. Else it is the most that it can be.
    """
    return design.timing.latency(half_iterations, looked, config) + latency_around(design)


def shortest_interval(design: Design, config: FixedConfig) -> int:
    """Returns the fewest clocks from frame to frame for which a core that keeps up is sure never to
    stall, if its outputs are read.

    A frame is told to make room as a later one starts. It must have stopped `spare_slots` intervals
    after that, when its slot gets the LLRs of another, and must have left in one interval more.
    Each part of the core must also take a frame in each interval. Only a frame's first beat counts,
    so the others may come at any pace.
    """
    if len(design.modes) > 1:
        return max(_shortest_interval(design, mode, MODE_CLOCKS) for mode in design.modes)
    return _shortest_interval(design, config)


def _shortest_interval(design: Design, config: FixedConfig, wait: int = 0) -> int:
    structure = config.structure
    timing = design.timing
    beats = structure.n // structure.code.n * math.ceil(structure.code.n / design.beat)
    transfer = beats * design.geometry.sub_beats + TURNAROUND_CLOCKS + latency_around(design) + wait
    # A block has one pass, so it is as if told to make room as the very next frame starts.
    spare = timing.spare_slots if structure.iterative else design.slots - 1
    stopping = timing.stopping(config)
    stopped = stopping + UNLOAD_CLOCKS + latency_around(design)
    leaving = max(stopped / spare, (stopping + transfer + LOAD_CLOCKS) / (spare + 1))
    # Engines take the frames in rotation, so each has as many intervals for a frame.
    return max(transfer, math.ceil(max(timing.between_stops(config), leaving) / design.engines))
