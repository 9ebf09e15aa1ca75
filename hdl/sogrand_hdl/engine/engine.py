"""The engine: the lanes, their memories and their generators, moving in lock step."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..export.verilog import Shared
from ..lane.confidence import Confidence
from ..lane.landslide import Landslide
from ..lane.lane import Lane
from ..lane.soft_output import SoftOutput
from ..logic import delay, gate, reg, select, swap
from .memory import READ_CLOCKS, Addressing, Banks, Ram, turn
from .ticks import BUFFERS, Sweep, Taps, job_layout
from .timing import ISSUE_CLOCKS, Timing
from .validity import Validity

SWAPS = 3  # levels of the lane-to-bank swap that get a clock to themselves; any more share one


def engine_signature(design: Design) -> wiring.Signature:
    """As the scheduler sees it."""
    job = job_layout(design)
    return wiring.Signature({
        "start": Out(1),
        "job": Out(job),
        "epochs": Out(design.slots),  # a job of an earlier epoch leaves the results alone
        "search_clocks": Out(range(design.search_clocks + 1)),
        "written": In(1),  # a cue now lets the next pass read each extrinsic as soon as it can
        "written_job": In(job),
        "verdict": In(1),
        "verdict_job": In(job),  # steady from 3 clocks before
        "ok": In(1),
        "confidence": In(Confidence.shape(design) if design.kind == "block" else 0),
    })  # fmt: skip


def result_bits(design: Design) -> int:
    """In the result memory: the APP LLR, above the decided bit where that is not its sign."""
    return design.config.widths.app_bits + (design.kind == "block")


def port_rams(design: Design) -> int:
    """The channel and result memories need an address for each LLR of a beat."""
    return design.lanes if design.kind == "gldpc" else design.beat


class Engine(Coded):
    """Runs a job through three sweeps: read and sort, search, emit and write.

    The loader writes `channel`, and the unloader reads `results`.
    """

    def __init__(self, design: Design) -> None:
        self.timing = Timing(design)
        self.channel = Banks(design, design.config.widths.llr_bits, port_rams(design))
        self.results = Banks(design, result_bits(design), port_rams(design))
        super().__init__(design, {"control": In(engine_signature(design))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, timing, control = self.design, self.timing, self.control
        m.submodules.channel, m.submodules.results = self.channel, self.results
        extrinsics = None
        if design.kind != "block":
            rams = design.lanes if design.kind == "gldpc" else 1
            extrinsics = Banks(design, self.widths.extrinsic_bits, rams, whole=True)
            m.submodules.extrinsics = extrinsics
        lane = Lane(design)
        lanes = [self.add(m, f"lane{i}", Shared(lane, "lane")) for i in range(design.lanes)]

        read = self._sweep(m, "read", design.span, control.start, control.job)
        end = read[timing.to_search]
        steps = control.search_clocks
        search = self._sweep(m, "search", design.search_clocks, end.last, end.job, steps)
        end = search[timing.to_emit]
        emit = self._sweep(m, "emit", design.span, end.last, end.job)

        self._receive(m, read, lanes, extrinsics)
        self._search(m, read, search, lanes)
        self._remember(m, read[timing.receive + 1], emit[SoftOutput.LLR_CLOCK - READ_CLOCKS], lanes)
        self._emit(m, emit, lanes, extrinsics)
        self._report(m, emit, lanes)
        return m

    def _sweep(
        self, m: Module, name: str, longest: int, start: Value, job: Value, length: Value = None
    ) -> Taps:
        m.submodules[name] = sweep = Sweep(self.design, longest)
        m.d.comb += [sweep.start.eq(start), sweep.job.eq(job)]
        m.d.comb += sweep.length.eq(length if length is not None else longest)
        return Taps(m, sweep.o, name)

    def _addressing(self, m: Module, name: str, tick: data.View) -> Addressing:
        addressing: Addressing = self.add(m, name, Addressing(self.design))
        m.d.comb += addressing.tick.eq(tick)
        return addressing

    def _receive(
        self, m: Module, read: Taps, lanes: list[Shared], extrinsics: Banks | None
    ) -> None:
        addresses = self._addressing(m, "read_addressing", read[0]).addresses
        m.d.comb += self.channel.read_addresses.eq(addresses)
        llrs = [llr.as_signed() for llr in self.channel.read_data]
        if extrinsics:
            m.d.comb += extrinsics.read_addresses.eq(addresses)
            m.d.comb += extrinsics.read_zero.eq(read[READ_CLOCKS].job.fresh)
            llrs = [a + b.as_signed() for a, b in zip(llrs, extrinsics.read_data, strict=True)]
        turned = reg(m, turn(self.design, read[READ_CLOCKS]))
        llrs = [reg(m, llr, name="llr") for llr in swap(llrs, turned[SWAPS:], SWAPS)]
        llrs = [
            reg(m, llr, name="llr") for llr in swap(llrs, reg(m, turned[:SWAPS], name="turned"))
        ]

        early, tick = read[self.timing.receive - 1], read[self.timing.receive]
        columns, present = self.columns_at(early.job.layer, early.t), self.present(early)
        for i, lane in enumerate(lanes):
            m.d.comb += [
                lane.receive_first.eq(tick.first),
                lane.receive_last.eq(tick.last),
                lane.receive_present.eq(reg(m, present[i], name="present")),
                lane.receive_buffer.eq(tick.job.buffer[0]),
                lane.receive_position.eq(tick.t ^ i),
                lane.receive_column.eq(reg(m, columns[i], name="column")),
                lane.receive_llr.eq(llrs[i]),
            ]

    def _search(self, m: Module, read: Taps, search: Taps, lanes: list[Shared]) -> None:
        # The generators fill while the word's last bits are being sorted.
        spare = self.timing.to_search + 1 - self.timing.priming
        cue = read[max(spare, 0)]
        restart = cue.valid & (cue.t == self.design.span - 1 + min(spare, 0))
        generators = []
        for share in range(self.design.prefixes):
            generators.append(self.add(m, f"landslide{share}", Landslide(self.design, share)))
            m.d.comb += [generators[-1].restart.eq(restart), generators[-1].layer.eq(cue.job.layer)]
            m.d.comb += [
                generators[-1].step.eq(search[0].valid),
                generators[-1].taken.eq(search[0].t),
            ]
        for lane in lanes:
            m.d.comb += [
                lane.search_first.eq(search[1].first),
                lane.search_layer.eq(search[1].job.layer),
                lane.search_buffer.eq(search[1].job.buffer[0]),
                lane.search_prefixes.eq(Cat(each.prefix for each in generators)),
                lane.search_live.eq(Cat(each.live for each in generators)),
            ]

    def _remember(self, m: Module, write: data.View, read: data.View, lanes: list[Shared]) -> None:
        """Keep the lanes' inputs until they emit, so that the frame memory is read only once."""
        inputs = Cat(lane.received for lane in lanes)
        model = Ram(len(write.t) + (BUFFERS - 1).bit_length(), len(inputs))
        m.submodules.inputs = ram = Shared(model, model.name)
        m.d.comb += [
            ram.write_address.eq(Cat(write.t, write.job.buffer)),
            ram.write_enable.eq(write.valid),
            ram.write_data.eq(inputs),
            ram.read_address.eq(Cat(read.t, read.job.buffer)),
            ram.read_enable.eq(1),
            Cat(lane.emit_llr for lane in lanes).eq(reg(m, ram.read_data, name="inputs")),
        ]

    def _emit(self, m: Module, emit: Taps, lanes: list[Shared], extrinsics: Banks | None) -> None:
        design, timing = self.design, self.timing
        for lane, column in zip(lanes, self.columns_at(emit[0].job.layer, emit[0].t), strict=True):
            m.d.comb += [lane.emit_load.eq(emit[0].first), lane.emit_layer.eq(emit[1].job.layer)]
            m.d.comb += lane.emit_column.eq(reg(m, column, name="column"))

        turned = reg(m, turn(design, emit[timing.result - 1]))
        results = swap([lane.result.as_value() for lane in lanes], turned[:SWAPS])
        results = [reg(m, result, name="result") for result in results]
        results = swap(results, reg(m, turned[SWAPS:], name="turned"), SWAPS)
        results = [lanes[0].result.shape()(result) for result in results]
        early = emit[timing.write - 1]
        addressing = self._addressing(m, "write_addressing", early)
        wanted = self._current(m, emit[timing.write - 2].job) if design.overlapped else 1
        kept = [Cat(x.bit, x.app) if design.kind == "block" else x.app for x in results]
        m.d.comb += [
            self.results.write_addresses.eq(addressing.addresses),
            self.results.write_enable.eq(gate(addressing.used, wanted)),
            self.results.write_data.eq(Cat(kept)),
        ]
        if extrinsics:
            m.d.comb += [
                extrinsics.write_addresses.eq(addressing.addresses),
                extrinsics.write_enable.eq(addressing.used),
                extrinsics.write_data.eq(Cat(result.apriori for result in results)),
            ]

    def _current(self, m: Module, job: data.View) -> Value:
        """Whether the job's frame is still being decoded, 2 clocks later."""
        return delay(m, select(list(self.control.epochs), job.slot) == job.epoch, 2)

    def _report(self, m: Module, emit: Taps, lanes: list[Shared]) -> None:
        timing, control = self.timing, self.control
        validity = self.add(m, "validity", Validity(self.design))
        m.d.comb += validity.tick.eq(emit[timing.result - 1])
        m.d.comb += validity.bits.eq(Cat(lane.result.bit for lane in lanes))
        # The next pass spends a clock on its address, so it may start as this one writes.
        cue, end = emit[timing.write - ISSUE_CLOCKS], emit[timing.verdict]
        waited = timing.verdict - (timing.result - 1 + validity.latency)
        m.d.comb += [
            control.written.eq(cue.first),
            control.written_job.eq(cue.job),
            control.verdict.eq(end.last & end.job.last_group),
            control.verdict_job.eq(end.job),
            control.ok.eq(delay(m, validity.ok, waited)),
        ]
        if self.design.kind == "block":
            late = max(timing.verdict - timing.confidence, 0)
            m.d.comb += control.confidence.eq(delay(m, lanes[0].confidence, late))
