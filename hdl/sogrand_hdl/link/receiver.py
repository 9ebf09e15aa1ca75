"""The receiver is a top level: the core, with a stage that finds and scales the frames."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out

from sogrand_model.errors import SograndError
from sogrand_model.link.framing import Framing
from sogrand_model.link.level import SAMPLE_BITS
from sogrand_model.link.synchroniser import LATE

from ..block import Block, Ports
from ..core import Core, join_registers, place, stages_of
from ..design import Design
from ..engine.unloader import QUEUE_DEPTH
from ..fields import WORD_BITS
from ..hardware import Hardware
from ..ports.axi import axi_stream, inner_stream
from ..ports.packing import Unpacker
from ..ports.stage import Stage, through
from ..streams import forward
from .deframer import Deframer
from .ring import samples_stream
from .sizes import LinkSizes
from .words import ReceiverRegisters

STATUS_WORDS = 3  # the core's, `LINK`, and the position
SAMPLE_DOMAIN = "sample"


def link_sizes(design: Design, framing: Framing) -> LinkSizes:
    if framing.marker and framing.marker.qpsk and design.beat < 2:
        raise SograndError("a receiver for QPSK takes I and Q together: say --beat 2, or more")
    return LinkSizes(framing, design.beat)


def trailing_samples(sizes: LinkSizes) -> int:
    """Returns how many samples must follow a frame's last, for its status to leave."""
    return (sizes.beats(2 * len(sizes.marker) + LATE) + 4) * sizes.beat


class Receiver(Block):
    """This is the SOGRAND receiver: it finds the frames in a stream of samples, and decodes them.

    The manual's link guide describes its ports.

    Parameters:
        design: the core
        framing: the marker, the scrambler and the modes
        sample_clock: the samples come with a clock and a reset of their own
    """

    def __init__(self, design: Design, framing: Framing, sample_clock: bool = False) -> None:
        self.design = design
        self.sizes = link_sizes(design, framing)
        self.sample_clock = sample_clock
        self.domains = ("sync", SAMPLE_DOMAIN) if sample_clock else ("sync",)
        core = Core(design)
        status = axi_stream(STATUS_WORDS * WORD_BITS, last=design.packed)
        ports: Ports = {
            "s_axis_samples": (In(axi_stream(SAMPLE_BITS * design.beat)), "signed, with no end"),
            "m_axis_data": core.port("m_axis_data"),
            "m_axis_status": (Out(status), "for each frame: its status, link word and position"),
            **{name: core.port(name) for name in ("s_axil", "irq")},
        }
        super().__init__(ports)

    @classmethod
    def of(cls, design: Design, hardware: Hardware) -> "Receiver":
        assert hardware.framing
        return cls(design, hardware.framing, hardware.sample_clock)

    def _stages(self) -> list[Stage]:
        """The LLRs are dense, whatever the results are. Most frames are in rows as they are."""
        design = self.design
        stages = [x for x in stages_of(design) if not isinstance(x, Unpacker)]
        if design.frame.has_unsent or any(x.code.n % design.beat for x in design.frame.modes):
            stages.insert(0, Unpacker(design.codes, design.geometry, design.frame))
        return stages

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        registers = ReceiverRegisters(design)
        deframer = Deframer(design, self.sizes)
        stages = self._stages()
        engine = place(m, design, registers, [deframer, *stages])
        forward(m, self._samples(m), deframer.samples)
        for name in ("llrs", "control"):
            source = through(m, name, getattr(deframer, f"{name}_out"), stages)
            forward(m, source, getattr(engine, name))
        results = through(m, "results", engine.results, reversed(stages))
        status = through(m, "status", engine.status, reversed([deframer, *stages]))
        forward(m, results, inner_stream(m, self, "m_axis_data"))
        words = Cat(status.p.data, status.p.more)
        forward(m, status, inner_stream(m, self, "m_axis_status"), data=words)
        join_registers(m, self, registers, [deframer, *stages, engine], status)
        m.d.comb += [x.hold.eq(0) for x in [*stages, engine] if x.has("hold")]
        for name in ("marker", "frame_lost", "lock_lost"):
            m.d.comb += getattr(registers, name).eq(getattr(deframer, name))
        m.d.comb += [deframer.soft.eq(registers.soft), deframer.info_only.eq(registers.info_only)]
        return m

    def _samples(self, m: Module) -> Any:
        if not self.sample_clock:
            return inner_stream(m, self, "s_axis_samples")
        m.submodules.crossing = crossing = SampleCrossing(self.sizes)
        forward(m, inner_stream(m, self, "s_axis_samples", SAMPLE_DOMAIN), crossing.i)
        return crossing.o


class SampleCrossing(Block):
    """Takes the samples from their own clock to the core's, by a queue with Gray-coded pointers.

    Parameters:
        sizes: the samples in a beat
    """

    domains = ("sync", SAMPLE_DOMAIN)

    def __init__(self, sizes: LinkSizes) -> None:
        ports: Ports = {
            "i": (In(samples_stream(sizes)), "on the samples' clock"),
            "o": (Out(samples_stream(sizes)), "on the core's"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = len(self.i.p.data)
        m.submodules.queue = queue = AsyncFIFO(
            width=width, depth=QUEUE_DEPTH, w_domain=SAMPLE_DOMAIN, r_domain="sync"
        )
        m.d.comb += [
            queue.w_en.eq(self.i.valid),
            queue.w_data.eq(self.i.p.data),
            self.i.ready.eq(queue.w_rdy),
            queue.r_en.eq(self.o.ready),
            self.o.p.data.eq(queue.r_data),
            self.o.valid.eq(queue.r_rdy),
        ]
        return m
