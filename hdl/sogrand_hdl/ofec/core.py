"""The oFEC core is a pipeline of stages, between a loader and an unloader."""

from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Block, Ports
from ..component.tags import PhaseCounter
from ..fields import WORD_BITS, llr_bytes
from ..ports.axi import axi_lite, axi_stream, inner_bus, inner_stream
from ..streams import forward, transfers
from .design import OfecDesign
from .hard_stage import HELD_JOB_BITS, HardStage, LastStage
from .loader import OfecLoader
from .registers import OfecRegisters, identity
from .sequencer import Sequencer
from .soft_stage import DUE_LEAD, SoftStage
from .unloader import OfecUnloader

# From a frame's last beat to its slot's first job; and from the last stage's last tag to a beat.
LOAD_CLOCKS, UNLOAD_CLOCKS = 5, 14


def soft_stage(design: OfecDesign, number: int) -> SoftStage:
    codes = design.codes
    alpha = codes.by_sweep[number]
    decides = number == design.config.iterations - 1
    return SoftStage(codes, design.array, design.prefixes, number, alpha, decides)


class OfecCore(Block):
    """This is the oFEC decoder. The manual's oFEC guide describes its ports.

    Model: `sweeps.fixed_decoder`.

    Parameters:
        design: the code, the arithmetic and the sizes
    """

    def __init__(self, design: OfecDesign) -> None:
        self.design = design
        self.soft = [soft_stage(design, number) for number in range(design.config.iterations)]
        timing = self.soft[0].decoder.timing
        search_clocks = design.codes.search_clocks_for(design.prefixes)
        self.period = timing.period(search_clocks)  # from job to job
        self.stage_clocks = timing.latency(search_clocks)  # from a job's start to its first results
        self.frame_clocks = self.period * design.array.jobs
        beat_bits = 8 * llr_bytes(design.config.widths) * design.beat
        row_bits = design.array.blocks.side
        ports: Ports = {
            "s_axis_llr": (In(axi_stream(beat_bits, last=True)), "a stream's LLRs; TLAST ends it"),
            "m_axis_data": (Out(axi_stream(row_bits, last=True)), "its message; TLAST ends it"),
            "m_axis_status": (
                Out(axi_stream(WORD_BITS, last=True)),
                "a status word for each frame",
            ),
            "s_axil": (In(axi_lite()), "the registers; the core works without any access"),
            "irq": (Out(1), "high while an enabled interrupt is pending; it may be left open"),
        }
        super().__init__(ports)

    @property
    def latency(self) -> int:
        """The clocks from a frame's last beat to its first output beat, at the core's own rate."""
        array = self.design.array
        last_job = (
            self.frame_clocks - self.period + PhaseCounter.latency + array.lane_map.word_clocks
        )
        return LOAD_CLOCKS + array.delay * self.frame_clocks + last_job + UNLOAD_CLOCKS

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        array = design.array
        m.submodules.loader = loader = OfecLoader(design.config.widths, array)
        m.submodules.sequencer = sequencer = Sequencer(array, self.period)
        m.submodules.unloader = unloader = OfecUnloader(array)
        m.submodules.registers = registers = OfecRegisters(identity(design))
        for number, stage in enumerate(self.soft):
            m.submodules[f"soft{number}"] = stage
            m.d.comb += [stage.start.eq(sequencer.start), stage.job.eq(sequencer.job)]
            m.d.comb += (
                stage.i.eq(self.soft[number - 1].o) if number else stage.llrs.eq(loader.llrs)
            )
        last = self._hard_stages(m)

        forward(m, inner_stream(m, self, "s_axis_llr"), loader.i)
        forward(m, unloader.data, inner_stream(m, self, "m_axis_data"))
        status = inner_stream(m, self, "m_axis_status")
        forward(m, unloader.status, status)
        connect(m, flipped(inner_bus(m, self, "s_axil")), registers.bus)
        m.d.comb += [
            loader.hold.eq(registers.hold),
            loader.take.eq(sequencer.take),
            loader.restart.eq(sequencer.restart),
            loader.read.eq(self.soft[0].read),
            sequencer.has_frame.eq(loader.has_frame),
            sequencer.ended.eq(loader.ended),
            sequencer.has_room.eq(unloader.has_room),
            unloader.reserve.eq(sequencer.reserve),
            unloader.tag.eq(last.tag),
            unloader.entries.eq(last.o),
            unloader.failed.eq(last.failed),
            unloader.whole.eq(registers.whole),
            registers.busy.eq(loader.busy | sequencer.busy | unloader.busy),
            registers.sent.eq(transfers(status)),
            registers.status.eq(status.p.data),
            registers.bad_length.eq(loader.bad_length),
            self.irq.eq(registers.irq),
        ]
        return m

    def _hard_stages(self, m: Module) -> LastStage:
        """Places them, and the last stage, after the soft ones."""
        array = self.design.array
        code = self.design.config.structure.code
        leader = self.soft[-1]
        # A stage's results must be written before the next slot but one, and before a hard stage
        # has filled its buffer.
        assert self.stage_clocks + self.period < min(array.jobs, 2**HELD_JOB_BITS) * self.period
        fronts = leader.o
        for number in range(len(self.soft), array.stages - 1):
            m.submodules[f"hard{number - len(self.soft)}"] = stage = HardStage(code, array, number)
            assert DUE_LEAD + array.lane_map.word_clocks + stage.latency < self.stage_clocks
            m.d.comb += [stage.read.eq(leader.read), stage.due.eq(leader.due)]
            m.d.comb += [stage.write.eq(leader.write), stage.i.eq(fronts)]
            fronts = stage.o
        m.submodules.last = last = LastStage(code, array)
        m.d.comb += [last.read.eq(leader.read), last.write.eq(leader.write), last.i.eq(fronts)]
        return last
