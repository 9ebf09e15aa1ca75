"""The engine moves the teams of lanes, their memories and their prefixes in lock step."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, connect, flipped

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..lane.decision import decision_of
from ..lane.prefixes import prefix_source
from ..lane.team import Team
from ..logic import Taps, delay, gate, record, reg, select, wire
from .apriori import AprioriMemory
from .corrections import Corrections
from .geometry import geometry_of
from .handover import engine_signature
from .memory import (
    READ_CLOCKS,
    Addressing,
    Ram,
    channel_banks,
    channel_layout,
    heard_layout,
    result_banks,
)
from .ticks import SearchTicker, Ticker, is_first_pass, late_ticks
from .timing import ISSUE_CLOCKS, PREFIX_CLOCKS, READ_SWAP_CLOCKS, Timing
from .validity import Validity

# Three levels of the network between lanes and banks get a clock to themselves. Any more share one.
NEAR_LANES = slice(3)
NEAR_BANKS = slice(3, None)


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
        team = Team(design)
        teams = [self.add(m, f"team{i}", team) for i in range(design.teams)]

        receive = self._phase(m, "receive", Ticker(design), control.start, control.job)
        end = receive[timing.to_search]
        search = self._phase(m, "search", SearchTicker(design), end.last, end.job)
        # The kept inputs take time to read, so their ticks may have to lead those of the phase.
        lead = max(READ_CLOCKS - timing.label, 0)
        end = search[timing.to_emit - lead]
        ticks = self._phase(m, "recall", Ticker(design), end.last, end.job)
        emit = late_ticks(m, ticks[lead], "emit")
        recall = ticks[0] if lead else emit[timing.label - READ_CLOCKS]

        labels, heard = self._receive(m, receive, teams, channel, notes)
        self._search(m, receive, search, teams)
        recalled = self._remember(m, receive, recall, teams, labels, heard, notes)
        self._emit(m, emit, teams, results, notes, recalled.kept)
        self._report(m, emit, teams, recalled)
        return m

    def _by_lane(self, by_team: list[Any]) -> list[Any]:
        """Puts in the lanes' order what each team has for each of its own."""
        design = self.design
        return [by_team[design.team_of(lane)][lane % design.team] for lane in range(design.lanes)]

    def _phase(self, m: Module, name: str, block: Ticker, start: Value, job: Value) -> Taps:
        ticker = self.add(m, f"{name}_ticker", block)
        m.d.comb += [ticker.start.eq(start), ticker.job.eq(job)]
        return late_ticks(m, ticker.o, name)

    def _addressing(self, m: Module, name: str, tick: data.View) -> Any:
        addressing = self.add(m, name, Addressing(self.design))
        m.d.comb += addressing.tick.eq(tick)
        return addressing

    def _receive(
        self, m: Module, ticks: Taps, teams: list[Any], channel: Any, notes: Any
    ) -> tuple[Value, Value]:
        """Each lane gets a bit of its word: the channel's LLR, plus the other layer's extrinsic.

        Returns the labels that go with them, and what the channel alone said of each.
        """
        design = self.design
        timing = self.timing
        addresses = self._addressing(m, "read_addressing", ticks[0]).addresses
        # No RAM may be read where it is being written. A pass that was begun in vain could meet
        # the slot's next frame as it is loaded, and that frame's first pass could meet its writes.
        tick = ticks[Addressing.latency]
        current = self._current(m, ticks, Addressing.latency, 1) if design.overlapped else 1
        reading = wire(m, tick.valid & current)
        m.d.comb += [channel.read.addresses.eq(addresses), channel.read.enable.eq(reading)]
        stored = [channel_layout(design)(value) for value in channel.read.data]
        llrs = [value.llr for value in stored]
        heard = [value.heard if len(value.heard) else value.llr[-1] for value in stored]
        early = ticks[timing.read - 1]  # for what passes a register of its own
        if notes:
            m.d.comb += notes.read.addresses.eq(addresses)
            m.d.comb += notes.read.enable.eq(reading & ~is_first_pass(tick.job))
            m.d.comb += notes.job.eq(ticks[Addressing.latency + 1].job)
            llrs = [llr + note.apriori for llr, note in zip(llrs, notes.notes, strict=True)]
        read_turn = reg(m, self.geometry.turn(early))
        llrs = self._to_lanes(m, llrs, read_turn, "llr")
        heard = self._to_lanes(m, heard, read_turn, "heard")

        early = ticks[timing.receive - 1 - self.source.clocks]
        tick = ticks[timing.receive]
        labels = [reg(m, x, name="label") for x in self.labels_at(m, early.job.layer, early.t)]
        columns = [reg(m, x, name="column") for x in self.columns_at(m, early.job.layer, early.t)]
        present = self.present(m, early)
        for team in teams:
            m.d.comb += [
                team.receive.valid.eq(tick.valid),
                team.receive.first.eq(tick.first),
                team.receive.last.eq(tick.last),
                team.receive.buffer.eq(tick.job.buffer[0]),
                team.receive.layer.eq(tick.job.layer),
            ]
        for lane, bit in enumerate(self._by_lane([team.receive.bits for team in teams])):
            m.d.comb += [
                bit.present.eq(reg(m, present[lane], name="present")),
                bit.position.eq(design.position(lane, tick.t)),
                bit.label.eq(labels[lane % design.teams]),
                bit.column.eq(columns[lane % design.teams]),
                bit.llr.eq(llrs[lane]),
            ]
        return Cat(labels), Cat(heard)

    def _to_lanes(self, m: Module, values: list[Value], turn: Value, name: str) -> list[Value]:
        """Takes `READ_SWAP_CLOCKS`."""
        values = self.geometry.to_lanes(values, turn, NEAR_BANKS)
        values = [reg(m, value, name=f"bank_{name}") for value in values]
        values = self.geometry.to_lanes(values, delay(m, turn, 1), NEAR_LANES)
        return [reg(m, value, name=name) for value in values]

    def _search(self, m: Module, receive: Taps, ticks: Taps, teams: list[Any]) -> None:
        """All teams get the same prefixes."""
        # A generator fills while the word's last bits are being sorted, or sooner if it must.
        spare = self.timing.to_search + Ticker.latency - self.timing.priming
        cue = receive[max(spare, 0)]
        restart = cue.valid & (cue.t == self.design.span - 1 + min(spare, 0))
        tick = ticks[PREFIX_CLOCKS]
        prefixes = []
        live = []
        for share in range(self.design.prefixes if self.design.capacity.searches else 0):
            source = self.add(m, f"landslide{share}", prefix_source(self.design, share))
            m.d.comb += [
                source.restart.eq(restart),
                source.layer.eq(cue.job.layer),
                source.step.eq(ticks[0].valid),
                source.taken.eq(ticks[0].t),
            ]
            prefixes.append(reg(m, source.prefix, name="prefix"))
            live.append(reg(m, source.live, name="live"))
        for team in teams:
            m.d.comb += [
                team.search.first.eq(tick.first),
                team.search.layer.eq(tick.job.layer),
                team.search.buffer.eq(tick.job.buffer[0]),
                team.search.prefixes.eq(Cat(prefixes)),
                team.search.live.eq(Cat(live)),
            ]

    def _remember(
        self,
        m: Module,
        receive: Taps,
        read: data.View,
        teams: list[Any],
        labels: Value,
        heard: Value,
        notes: Any,
    ) -> data.View:
        """Keeps the lanes' inputs until they emit, so that the frame memory and the table of labels
        are read only once. Returns them at `Timing.label`."""
        design = self.design
        write = receive[self.timing.receive + Team.ECHO_CLOCKS]
        kept = Cat(note.kept for note in notes.notes) if notes else Cat()
        entry = record(
            llrs=data.ArrayLayout(teams[0].received.shape(), design.teams),
            labels=data.ArrayLayout(design.capacity.label_bits, design.teams),
            heard=data.ArrayLayout(heard_layout(design), design.lanes),
            kept=len(kept),  # each bank's decision, from its note
        )
        inputs = Cat(
            Cat(team.received for team in teams),
            delay(m, Cat(labels, heard), Team.ECHO_CLOCKS, "echoed"),
            delay(m, kept, READ_SWAP_CLOCKS + Team.ECHO_CLOCKS, "kept"),
        )
        ram = self.add(m, "inputs", Ram(len(write.t) + len(write.job.buffer), entry.size))
        m.d.comb += [
            ram.write_address.eq(Cat(write.t, write.job.buffer)),
            ram.write_enable.eq(write.valid),
            ram.write_data.eq(inputs),
            ram.read_address.eq(Cat(read.t, read.job.buffer)),
            ram.read_enable.eq(read.valid),
        ]
        recalled = delay(m, entry(ram.read_data), READ_CLOCKS - 1, "recalled")
        m.d.comb += Cat(team.emit.llrs for team in teams).eq(recalled.llrs)
        for lane, label in enumerate(self._by_lane([team.emit.labels for team in teams])):
            m.d.comb += label.eq(recalled.labels[lane % design.teams])
        return recalled

    def _emit(
        self, m: Module, ticks: Taps, teams: list[Any], results: Any, notes: Any, kept: Value
    ) -> None:
        """Each lane gives a bit's result, which goes back to where the bit was read."""
        design = self.design
        timing = self.timing
        job = ticks[timing.alpha - 1].job
        alpha = reg(m, self.source.alpha(m, self, job.layer, job.stage))
        for team in teams:
            m.d.comb += [
                team.emit.load.eq(ticks[0].first),
                team.emit.layer.eq(ticks[0].job.layer),
                team.emit.buffer.eq(ticks[0].job.buffer[0]),
                team.emit.alpha.eq(alpha),
            ]

        given = self._by_lane([team.results for team in teams])
        write_turn = reg(m, self.geometry.turn(ticks[timing.result - 1]))
        outputs = self.geometry.to_banks([x.as_value() for x in given], write_turn, NEAR_LANES)
        outputs = [reg(m, output, name="result") for output in outputs]
        outputs = self.geometry.to_banks(outputs, delay(m, write_turn, 1), NEAR_BANKS)
        outputs = [given[0].shape()(output) for output in outputs]
        place = self._addressing(m, "write_addressing", ticks[timing.write - Addressing.latency])
        wanted = self._current(m, ticks, timing.write, 2) if design.overlapped else 1
        enable = wire(m, gate(place.used, wanted))
        # Once a second look has begun, each bit's decision from before it is passed on unchanged.
        before = delay(m, kept, timing.write - timing.label, "kept_before")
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

    def _report(self, m: Module, ticks: Taps, teams: list[Any], recalled: data.View) -> None:
        timing = self.timing
        control = self.control
        checks = Validity(self.design)
        validity = self.add(m, "validity", checks)
        m.d.comb += validity.tick.eq(ticks[timing.result - checks.lead])
        results = self._by_lane([team.results for team in teams])
        m.d.comb += validity.bits.eq(Cat(result.bit for result in results))
        m.d.comb += validity.doubts.eq(Cat(result.very_doubtful for result in results))
        waited = timing.result - timing.label
        if self.design.capacity.labels_are_columns:
            m.d.comb += validity.columns.eq(delay(m, recalled.labels, waited, "columns"))
        opening = ticks[timing.result]
        corrections = self.add(m, "corrections", Corrections(self.design))
        m.d.comb += [
            corrections.first.eq(opening.first & (opening.job.group == 0)),
            corrections.present.eq(validity.real),
            corrections.bits.eq(validity.bits),
            corrections.heard.eq(delay(m, recalled.heard, waited, "heard")),
        ]
        # The next pass spends a clock on its address, so it may start as this one writes.
        cue = ticks[timing.write - ISSUE_CLOCKS]
        end = ticks[timing.verdict]
        m.d.comb += [
            control.written.eq(cue.first),
            control.written_job.eq(cue.job),
            control.verdict.eq(end.last & end.job.last_group),
            control.verdict_job.eq(end.job),
            control.ok.eq(delay(m, validity.ok, timing.verdict - timing.checked)),
            control.in_doubt.eq(delay(m, validity.in_doubt, timing.verdict - timing.checked)),
            control.corrected.eq(delay(m, corrections.o, timing.verdict - timing.counted)),
        ]
        waited = max(timing.verdict - timing.confidence, 0)
        m.d.comb += control.confidence.eq(delay(m, teams[0].confidence, waited))
