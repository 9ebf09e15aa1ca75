"""The engine: the lanes, their memories and their generators, moving in lock step."""

from typing import Any

from amaranth import Cat, Module, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, connect, flipped

from ..codes import Coded
from ..design import Design
from ..lane.landslide import Landslide
from ..lane.lane import Lane
from ..lane.soft_output import SoftOutput
from ..logic import delay, gate, reg, select, swap
from .handover import engine_signature
from .memory import READ_CLOCKS, Addressing, Banks, Ram, channel_banks, result_banks, turn
from .ticks import BUFFERS, Taps, Ticker
from .timing import ISSUE_CLOCKS, Timing
from .validity import Validity

SWAPS = 3  # levels of the lane-to-bank swap that get a clock to themselves; any more share one


class Engine(Coded):
    """Runs a job through three phases: receive and sort, search, emit and write.

    Each phase counts its clocks as *ticks*. A step of the pipeline takes the tick as many clocks
    late as the data that it goes with; `Timing` has those delays.
    """

    def __init__(self, design: Design) -> None:
        self.timing = Timing(design)
        super().__init__(design, {
            "control": (In(engine_signature(design)), "jobs in, and verdicts out"),
            "llrs": (In(channel_banks(design).writing), "the loader's writes of channel LLRs"),
            "results": (In(result_banks(design).reading), "the unloader's reads of results"),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, timing, control = self.design, self.timing, self.control
        channel = self.add(m, "channel_banks", channel_banks(design))
        results = self.add(m, "result_banks", result_banks(design))
        connect(m, flipped(self.llrs), channel.write)
        connect(m, flipped(self.results), results.read)
        extrinsics = None
        if design.kind != "block":
            rams = design.lanes if design.kind == "gldpc" else 1
            banks = Banks(design, self.widths.extrinsic_bits, rams, whole=True, zeros=True)
            extrinsics = self.add(m, "extrinsic_banks", banks)
        lane = Lane(design)
        lanes = [self.add(m, f"lane{i}", lane) for i in range(design.lanes)]

        receive = self._phase(m, "receive", design.span, control.start, control.job)
        end = receive[timing.to_search]
        search = self._phase(m, "search", design.search_clocks, end.last, end.job)
        end = search[timing.to_emit]
        emit = self._phase(m, "emit", design.span, end.last, end.job)

        self._receive(m, receive, lanes, channel, extrinsics)
        self._search(m, receive, search, lanes)
        self._remember(m, receive, emit, lanes)
        self._emit(m, emit, lanes, results, extrinsics)
        self._report(m, emit, lanes)
        return m

    def _phase(self, m: Module, name: str, length: int, start: Value, job: Value) -> Taps:
        variable = name == "search" and self.design.programmable
        ticker = self.add(m, f"{name}_ticker", Ticker(self.design, length, variable))
        m.d.comb += [ticker.start.eq(start), ticker.job.eq(job)]
        if variable:
            m.d.comb += ticker.length.eq(self.control.search_clocks)
        return Taps(m, ticker.o, name)

    def _addressing(self, m: Module, name: str, tick: data.View) -> Any:
        addressing = self.add(m, name, Addressing(self.design))
        m.d.comb += addressing.tick.eq(tick)
        return addressing

    def _receive(
        self, m: Module, ticks: Taps, lanes: list[Any], channel: Any, extrinsics: Any
    ) -> None:
        """Each lane gets a bit of its word: the channel's LLR, plus the other layer's extrinsic."""
        timing = self.timing
        addresses = self._addressing(m, "read_addressing", ticks[0]).addresses
        reading = ticks[Addressing.latency]
        m.d.comb += [channel.read.addresses.eq(addresses), channel.read.enable.eq(reading.valid)]
        llrs = [llr.as_signed() for llr in channel.read.data]
        early = ticks[timing.read - 1]  # for what passes a register of its own
        if extrinsics:
            m.d.comb += extrinsics.read.addresses.eq(addresses)
            m.d.comb += extrinsics.read.enable.eq(reading.valid)
            m.d.comb += extrinsics.read.zero.eq(early.job.fresh)
            llrs = [a + b.as_signed() for a, b in zip(llrs, extrinsics.read.data, strict=True)]
        read_turn = reg(m, turn(self.design, early))
        llrs = [reg(m, llr, name="summed") for llr in swap(llrs, read_turn[SWAPS:], SWAPS)]
        llrs = [reg(m, llr, name="llr") for llr in swap(llrs, delay(m, read_turn, 1)[:SWAPS])]

        early, tick = ticks[timing.receive - 1], ticks[timing.receive]
        columns, present = self.columns_at(early.job.layer, early.t), self.present(early)
        for i, lane in enumerate(lanes):
            m.d.comb += [
                lane.receive.first.eq(tick.first),
                lane.receive.last.eq(tick.last),
                lane.receive.present.eq(reg(m, present[i], name="present")),
                lane.receive.buffer.eq(tick.job.buffer[0]),
                lane.receive.position.eq(tick.t ^ i),
                lane.receive.column.eq(reg(m, columns[i], name="receive_column")),
                lane.receive.llr.eq(llrs[i]),
            ]

    def _search(self, m: Module, receive: Taps, ticks: Taps, lanes: list[Any]) -> None:
        """All lanes get the same prefixes."""
        # The generators fill while the word's last bits are being sorted, or sooner if they must.
        spare = self.timing.to_search + Ticker.latency - self.timing.priming
        cue = receive[max(spare, 0)]
        restart = cue.valid & (cue.t == self.design.span - 1 + min(spare, 0))
        generators = []
        for share in range(self.design.prefixes):
            generator = self.add(m, f"landslide{share}", Landslide(self.design, share))
            m.d.comb += [generator.restart.eq(restart), generator.layer.eq(cue.job.layer)]
            m.d.comb += [generator.step.eq(ticks[0].valid), generator.taken.eq(ticks[0].t)]
            generators.append(generator)
        tick = ticks[Landslide.latency]
        for lane in lanes:
            m.d.comb += [
                lane.search.first.eq(tick.first),
                lane.search.layer.eq(tick.job.layer),
                lane.search.buffer.eq(tick.job.buffer[0]),
                lane.search.prefixes.eq(Cat(each.prefix for each in generators)),
                lane.search.live.eq(Cat(each.live for each in generators)),
            ]

    def _remember(self, m: Module, receive: Taps, emit: Taps, lanes: list[Any]) -> None:
        """Keep the lanes' inputs until they emit, so that the frame memory is read only once."""
        write = receive[self.timing.receive + Lane.ECHO_CLOCKS]
        read = emit[SoftOutput.LLR_CLOCK - READ_CLOCKS]
        inputs = Cat(lane.received for lane in lanes)
        ram = self.add(m, "inputs", Ram(len(write.t) + (BUFFERS - 1).bit_length(), len(inputs)))
        m.d.comb += [
            ram.write_address.eq(Cat(write.t, write.job.buffer)),
            ram.write_enable.eq(write.valid),
            ram.write_data.eq(inputs),
            ram.read_address.eq(Cat(read.t, read.job.buffer)),
            ram.read_enable.eq(read.valid),
            Cat(lane.emit.llr for lane in lanes).eq(reg(m, ram.read_data, name="remembered")),
        ]

    def _emit(
        self, m: Module, ticks: Taps, lanes: list[Any], results: Any, extrinsics: Any
    ) -> None:
        """Each lane gives a bit's result, which goes back to where the bit was read."""
        design, timing = self.design, self.timing
        columns = self.columns_at(ticks[0].job.layer, ticks[0].t)
        for lane, column in zip(lanes, columns, strict=True):
            m.d.comb += [lane.emit.load.eq(ticks[0].first), lane.emit.layer.eq(ticks[1].job.layer)]
            m.d.comb += lane.emit.column.eq(reg(m, column, name="emit_column"))

        write_turn = reg(m, turn(design, ticks[timing.result - 1]))
        outputs = swap([lane.result.as_value() for lane in lanes], write_turn[:SWAPS])
        outputs = [reg(m, output, name="result") for output in outputs]
        outputs = swap(outputs, delay(m, write_turn, 1)[SWAPS:], SWAPS)
        outputs = [lanes[0].result.shape()(output) for output in outputs]
        place = self._addressing(m, "write_addressing", ticks[timing.write - Addressing.latency])
        wanted = self._current(m, ticks, timing.write) if design.overlapped else 1
        kept = [Cat(x.bit, x.app) if design.kind == "block" else x.app for x in outputs]
        m.d.comb += [
            results.write.addresses.eq(place.addresses),
            results.write.enable.eq(gate(place.used, wanted)),
            results.write.data.eq(Cat(kept)),
        ]
        if extrinsics:
            m.d.comb += [
                extrinsics.write.addresses.eq(place.addresses),
                extrinsics.write.enable.eq(place.used),
                extrinsics.write.data.eq(Cat(output.apriori for output in outputs)),
            ]

    def _current(self, m: Module, ticks: Taps, clock: int) -> Value:
        """Whether the frame of `ticks[clock]` is still being decoded."""
        lead = 2  # one clock to look, and one to reach every bank
        job = ticks[clock - lead].job
        return delay(m, select(list(self.control.epochs), job.slot) == job.epoch, lead, "current")

    def _report(self, m: Module, ticks: Taps, lanes: list[Any]) -> None:
        timing, control = self.timing, self.control
        validity = self.add(m, "validity", Validity(self.design))
        m.d.comb += validity.tick.eq(ticks[timing.result - Validity.lead])
        m.d.comb += validity.bits.eq(Cat(lane.result.bit for lane in lanes))
        # The next pass spends a clock on its address, so it may start as this one writes.
        cue, end = ticks[timing.write - ISSUE_CLOCKS], ticks[timing.verdict]
        m.d.comb += [
            control.written.eq(cue.first),
            control.written_job.eq(cue.job),
            control.verdict.eq(end.last & end.job.last_group),
            control.verdict_job.eq(end.job),
            control.ok.eq(delay(m, validity.ok, timing.verdict - timing.checked)),
        ]
        if self.design.kind == "block":
            waited = max(timing.verdict - timing.confidence, 0)
            m.d.comb += control.confidence.eq(delay(m, lanes[0].confidence, waited))
