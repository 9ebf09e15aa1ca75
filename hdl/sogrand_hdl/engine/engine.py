"""The engine moves the lanes, their memories and their generators in lock step."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, connect, flipped

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..lane.decision import decision_of
from ..lane.landslide import Landslide
from ..lane.lane import Lane
from ..lane.soft_output import LABEL_CLOCK
from ..logic import Taps, delay, gate, reg, select, swap, wire
from .apriori import AprioriMemory
from .geometry import geometry_of
from .handover import engine_signature
from .memory import READ_CLOCKS, Addressing, Ram, channel_banks, result_banks
from .ticks import BUFFERS, SearchTicker, Ticker, is_first_pass, late_ticks
from .timing import ISSUE_CLOCKS, PREFIX_CLOCKS, READ_SWAP_CLOCKS, Timing
from .validity import Validity

SWAPS = 3  # levels of the lane-to-bank swap that get a clock to themselves; any more share one
RECALL_CLOCKS = READ_CLOCKS - LABEL_CLOCK  # by which a kept input is read before its emitting tick


class Engine(Coded):
    """Runs a job through three phases: receive and sort, search, emit and write.

    Each phase counts its clocks as *ticks*. A step of the pipeline takes the tick as many clocks
    late as the data that it goes with; `Timing` has those delays.
    """

    def __init__(self, design: Design) -> None:
        self.timing = Timing(design)
        self.geometry = geometry_of(design)
        ports: Ports = {
            "control": (In(engine_signature(design)), "jobs in, and verdicts out"),
            "llrs": (In(channel_banks(design).writing), "the loader's writes of channel LLRs"),
            "results": (In(result_banks(design).reading), "the unloader's reads of results"),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        timing = self.timing
        control = self.control
        channel = self.add(m, "channel_banks", channel_banks(design))
        results = self.add(m, "result_banks", result_banks(design))
        connect(m, flipped(self.llrs), channel.write)
        connect(m, flipped(self.results), results.read)
        notes = None
        if self.geometry.extrinsic_rams:
            notes = self.add(m, "apriori_memory", AprioriMemory(design))
        lane = Lane(design)
        lanes = [self.add(m, f"lane{i}", lane) for i in range(design.lanes)]

        receive = self._phase(m, "receive", Ticker(design), control.start, control.job)
        end = receive[timing.to_search]
        search = self._phase(m, "search", SearchTicker(design), end.last, end.job)
        end = search[timing.to_emit - RECALL_CLOCKS]
        recall = self._phase(m, "recall", Ticker(design), end.last, end.job)
        emit = late_ticks(m, recall[RECALL_CLOCKS], "emit")

        self._receive(m, receive, lanes, channel, notes)
        self._search(m, receive, search, lanes)
        kept = self._remember(m, receive, recall, lanes, notes)
        self._emit(m, emit, lanes, results, notes, kept)
        self._report(m, emit, lanes)
        return m

    def _phase(self, m: Module, name: str, block: Ticker, start: Value, job: Value) -> Taps:
        ticker = self.add(m, f"{name}_ticker", block)
        m.d.comb += [ticker.start.eq(start), ticker.job.eq(job)]
        return late_ticks(m, ticker.o, name)

    def _addressing(self, m: Module, name: str, tick: data.View) -> Any:
        addressing = self.add(m, name, Addressing(self.design))
        m.d.comb += addressing.tick.eq(tick)
        return addressing

    def _receive(self, m: Module, ticks: Taps, lanes: list[Any], channel: Any, notes: Any) -> None:
        """Each lane gets a bit of its word: the channel's LLR, plus the other layer's extrinsic."""
        timing = self.timing
        addresses = self._addressing(m, "read_addressing", ticks[0]).addresses
        # No RAM may be read where it is being written. A pass that was begun in vain could meet
        # the slot's next frame as it is loaded, and that frame's first pass could meet its writes.
        tick = ticks[Addressing.latency]
        current = self._current(m, ticks, Addressing.latency, 1) if self.design.overlapped else 1
        reading = wire(m, tick.valid & current)
        m.d.comb += [channel.read.addresses.eq(addresses), channel.read.enable.eq(reading)]
        llrs = [llr.as_signed() for llr in channel.read.data]
        early = ticks[timing.read - 1]  # for what passes a register of its own
        if notes:
            m.d.comb += notes.read.addresses.eq(addresses)
            m.d.comb += notes.read.enable.eq(reading & ~is_first_pass(tick.job))
            m.d.comb += notes.job.eq(ticks[Addressing.latency + 1].job)
            llrs = [llr + note.apriori for llr, note in zip(llrs, notes.notes, strict=True)]
        read_turn = reg(m, self.geometry.turn(early))
        llrs = [reg(m, llr, name="summed") for llr in swap(llrs, read_turn[SWAPS:], SWAPS)]
        llrs = [reg(m, llr, name="llr") for llr in swap(llrs, delay(m, read_turn, 1)[:SWAPS])]

        early = ticks[timing.receive - 1]
        tick = ticks[timing.receive]
        labels = self.labels_at(early.job.layer, early.t)
        present = self.present(early)
        columns = self.columns_at(early.job.layer, early.t)
        for i, lane in enumerate(lanes):
            m.d.comb += [
                lane.receive.first.eq(tick.first),
                lane.receive.last.eq(tick.last),
                lane.receive.present.eq(reg(m, present[i], name="present")),
                lane.receive.buffer.eq(tick.job.buffer[0]),
                lane.receive.position.eq(tick.t ^ i),
                lane.receive.layer.eq(tick.job.layer),
                lane.receive.label.eq(reg(m, labels[i], name="receive_label")),
                lane.receive.llr.eq(llrs[i]),
            ]
            if len(lane.receive.column):
                m.d.comb += lane.receive.column.eq(reg(m, columns[i], name="receive_column"))

    def _search(self, m: Module, receive: Taps, ticks: Taps, lanes: list[Any]) -> None:
        """All lanes get the same prefixes."""
        # The generators fill while the word's last bits are being sorted, or sooner if they must.
        spare = self.timing.to_search + Ticker.latency - self.timing.priming
        cue = receive[max(spare, 0)]
        restart = cue.valid & (cue.t == self.design.span - 1 + min(spare, 0))
        tick = ticks[PREFIX_CLOCKS]
        twins = self.timing.generators
        prefixes = []
        live = []
        for share in range(self.design.prefixes if self.design.capacity.searches else 0):
            model = Landslide(self.design, share)
            generators = [self.add(m, f"landslide{share}{x}", model) for x in "ab"[:twins]]
            for i, generator in enumerate(generators):
                m.d.comb += [
                    generator.restart.eq(restart & (cue.job.buffer[: twins - 1] == i)),
                    generator.layer.eq(cue.job.layer),
                    generator.step.eq(ticks[0].valid & (ticks[0].job.buffer[: twins - 1] == i)),
                    generator.taken.eq(ticks[0].t),
                ]
            made = select([each.prefix for each in generators], ticks[Landslide.latency].job.buffer)
            prefixes.append(reg(m, made, name="prefix"))
            live.append(reg(m, Cat(each.live for each in generators).any(), name="live"))
        for lane in lanes:
            m.d.comb += [
                lane.search.first.eq(tick.first),
                lane.search.layer.eq(tick.job.layer),
                lane.search.buffer.eq(tick.job.buffer[0]),
                lane.search.prefixes.eq(Cat(prefixes)),
                lane.search.live.eq(Cat(live)),
            ]

    def _remember(
        self, m: Module, receive: Taps, recall: Taps, lanes: list[Any], notes: Any
    ) -> Value:
        """Keeps the lanes' inputs until they emit, so that the frame memory and the table of labels
        are read only once. Returns each bank's kept decision, at `LABEL_CLOCK`."""
        write = receive[self.timing.receive + Lane.ECHO_CLOCKS]
        read = recall[0]
        kept = Cat(note.kept for note in notes.notes) if notes else Cat()
        kept = delay(m, kept, READ_SWAP_CLOCKS + Lane.ECHO_CLOCKS, "kept")
        inputs = Cat(*(lane.received for lane in lanes), kept)
        ram = self.add(m, "inputs", Ram(len(write.t) + (BUFFERS - 1).bit_length(), len(inputs)))
        m.d.comb += [
            ram.write_address.eq(Cat(write.t, write.job.buffer)),
            ram.write_enable.eq(write.valid),
            ram.write_data.eq(inputs),
            ram.read_address.eq(Cat(read.t, read.job.buffer)),
            ram.read_enable.eq(read.valid),
        ]
        recalled = delay(m, ram.read_data, READ_CLOCKS - 1, "recalled")
        m.d.comb += Cat(lane.emit.bit for lane in lanes).eq(recalled)
        return recalled[len(inputs) - len(kept) :]

    def _emit(
        self, m: Module, ticks: Taps, lanes: list[Any], results: Any, notes: Any, kept: Value
    ) -> None:
        """Each lane gives a bit's result, which goes back to where the bit was read."""
        design = self.design
        timing = self.timing
        job = ticks[timing.alpha - 1].job
        alpha = reg(m, self.source.alpha(m, self, job.layer, job.stage))
        for lane in lanes:
            m.d.comb += [lane.emit.load.eq(ticks[0].first), lane.emit.alpha.eq(alpha)]
            m.d.comb += lane.emit.layer.eq(ticks[LABEL_CLOCK].job.layer)

        write_turn = reg(m, self.geometry.turn(ticks[timing.result - 1]))
        outputs = swap([lane.result.as_value() for lane in lanes], write_turn[:SWAPS])
        outputs = [reg(m, output, name="result") for output in outputs]
        outputs = swap(outputs, delay(m, write_turn, 1)[SWAPS:], SWAPS)
        outputs = [lanes[0].result.shape()(output) for output in outputs]
        place = self._addressing(m, "write_addressing", ticks[timing.write - Addressing.latency])
        wanted = self._current(m, ticks, timing.write, 2) if design.overlapped else 1
        enable = wire(m, gate(place.used, wanted))
        # Once a second look has begun, each bit's decision from before it is passed on unchanged.
        before = delay(m, kept, timing.write - LABEL_CLOCK, "kept_before")
        decided = Cat(output.bit for output in outputs)[: len(kept)]
        kept = wire(m, Mux(ticks[timing.write].job.looked, before, decided), "kept_now")
        decision = decision_of(design)
        m.d.comb += [
            results.write.addresses.eq(place.addresses),
            results.write.enable.eq(enable),
            results.write.data.eq(
                Cat(decision.stored(x, kept[bank : bank + 1]) for bank, x in enumerate(outputs))
            ),
        ]
        if notes:
            each = [Cat(x.apriori, x.doubtful, kept[i : i + 1]) for i, x in enumerate(outputs)]
            m.d.comb += [
                notes.write.addresses.eq(place.addresses),
                notes.write.enable.eq(enable),
                notes.write.data.eq(Cat(each)),
            ]

    def _current(self, m: Module, ticks: Taps, clock: int, lead: int) -> Value:
        """Returns whether the frame of `ticks[clock]` was still unfinished, `lead` clocks ago."""
        job = ticks[clock - lead].job
        return delay(m, select(list(self.control.epochs), job.slot) == job.epoch, lead, "current")

    def _report(self, m: Module, ticks: Taps, lanes: list[Any]) -> None:
        timing = self.timing
        control = self.control
        validity = self.add(m, "validity", Validity(self.design))
        m.d.comb += validity.tick.eq(ticks[timing.result - Validity.lead])
        m.d.comb += validity.bits.eq(Cat(lane.result.bit for lane in lanes))
        m.d.comb += validity.doubts.eq(Cat(lane.result.very_doubtful for lane in lanes))
        if self.design.capacity.labels_are_columns:
            labels = Cat(lane.emit.bit.label for lane in lanes)
            m.d.comb += validity.columns.eq(
                delay(m, labels, timing.result - LABEL_CLOCK, "columns")
            )
        # The next pass spends a clock on its address, so it may start as this one writes.
        cue = ticks[timing.write - ISSUE_CLOCKS]
        end = ticks[timing.verdict]
        m.d.comb += [
            control.written.eq(cue.first),
            control.written_job.eq(cue.job),
            control.verdict.eq(end.last & end.job.last_group),
            control.verdict_job.eq(end.job),
            control.ok.eq(delay(m, validity.ok, timing.verdict - timing.checked)),
            control.in_doubt.eq(validity.in_doubt),
        ]
        waited = max(timing.verdict - timing.confidence, 0)
        m.d.comb += control.confidence.eq(delay(m, lanes[0].confidence, waited))
