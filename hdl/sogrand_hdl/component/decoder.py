"""The component decoder takes words with a descriptor, and gives extrinsics and decisions."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import ALPHA_BITS

from ..block import Ports
from ..codes import Coded, Codes
from ..lane_map import LaneMap
from ..logic import DelayLine, delay, gate, record, reg, xor_of
from ..ram import READ_CLOCKS, Ram
from .columns import look_up, look_up_clocks, whole_column, whole_columns
from .prefixes import prefix_source
from .tags import PhaseCounter, TagLine, tag_layout
from .team import Team
from .timing import PREFIX_CLOCKS, SYNDROME_CLOCKS, DecoderTiming


class ComponentDecoder(Coded):
    """Decodes a job, which is a word for each team of lanes, in a fixed time.

    It keeps its own time. While one job is emitted, the next is searched and a third is received.

    1. Pulse `start` with a descriptor. Each job may have another code, and another α.
    2. The decoder asks for the job's LLRs through `input_tag`, early enough to address a RAM.
    3. It announces their results in the same way, through `output_tag`.
    4. `failed`, `syndromes` and `confidence` follow the job's last results.

    Model: `fixed.decode_word`.

    Parameters:
        codes: the codes that a descriptor chooses from
        lane_map: the lanes, their teams, and the order in which they take a word's bits
        prefixes: the prefixes that each team's search tries in a clock
        by_codeword: decide the likeliest codeword, and not each bit by the sign of its APP LLR
        user: the layout of the descriptor's `user`, which comes back in each tag as its `job`
        sideband: the layout of what comes with the LLRs, and goes back unchanged with their results
        input_lead: the clocks by which `input_tag` comes before the LLRs; 3 or more
        output_lead: the clocks by which `output_tag` comes before the results; from 0 to 6
        start_lead: the clocks by which `start` comes before its descriptor
    """

    def __init__(
        self,
        codes: Codes,
        lane_map: LaneMap,
        prefixes: int,
        *,
        by_codeword: bool,
        user: data.StructLayout,
        sideband: data.StructLayout,
        input_lead: int,
        output_lead: int,
        start_lead: int = 0,
    ) -> None:
        self.lane_map = lane_map
        self.prefixes = prefixes
        self.output_lead = output_lead
        self.teams = [Team(codes, lane_map, prefixes, by_codeword) for _ in range(lane_map.teams)]
        self.prefix_sources = [prefix_source(codes, prefixes, i) for i in range(prefixes)]
        team = self.teams[0]
        self.timing = timing = DecoderTiming(team, self.prefix_sources[0], input_lead, start_lead)
        assert input_lead > look_up_clocks(codes, lane_map) and output_lead <= timing.results

        descriptor = record(
            code=codes.number_bits,
            alpha=ALPHA_BITS + 1,  # in sixteenths: one of `codes.alphas`
            active=lane_map.teams,  # the teams that have a word
            staggers=lane_map.staggers_layout,
            user=user,
        )
        # Inside, each job also has its place in the input buffer.
        self.job = record(**descriptor.members, buffer=range(timing.buffered_jobs))
        tag = tag_layout(user, lane_map.word_clocks)
        llrs = data.ArrayLayout(signed(codes.widths.magnitude_bits + 1), lane_map.lanes)
        results = data.ArrayLayout(team.results.shape().elem_shape, lane_map.lanes)
        confidences = data.ArrayLayout(team.confidence.shape(), lane_map.teams)
        syndromes = data.ArrayLayout(codes.capacity.syndrome_bits + 1, lane_map.teams)
        after_last = f"{timing.summary} clocks after a job's last results"
        ports: Ports = {
            "ready": (Out(1), "a job may start in the next clock"),
            "start": (In(1), "begins a job"),
            "descriptor": (In(descriptor), f"the job's, {start_lead} clocks after `start`"),
            "input_tag": (Out(tag), f"asks for LLRs, {input_lead} clocks ahead"),
            "llrs": (In(llrs), "a bit for each lane; padding may be anything"),
            "sideband_in": (In(sideband), "with `llrs`"),
            "output_tag": (Out(tag), f"announces results, {output_lead} clocks ahead"),
            "results": (Out(results), "each lane's decision, APP LLR and α × extrinsic"),
            "present": (Out(lane_map.lanes), "with `results`: low for padding and between jobs"),
            "sideband_out": (Out(sideband), "with `results`: what came with the same bits' LLRs"),
            "failed": (Out(lane_map.teams), f"{after_last}: the words that are no codewords"),
            "syndromes": (Out(syndromes), "with `failed`: each with its parity check on top"),
            "confidence": (Out(confidences), "with `failed`: in each word's decided codeword"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timing = self.timing
        for number, team in enumerate(self.teams):
            m.submodules[f"team{number}"] = team
        self.pass_codes(m, *self.teams)

        search_clocks = self.codes.search_clocks(m, self.prefixes)
        self._pace(m, search_clocks)
        buffer = Signal(range(timing.buffered_jobs))
        start = DelayLine(m, self.start, "start", flag_bits=1)[timing.start_lead]
        m.d.sync += buffer.eq(buffer + start)
        word_clocks = self.lane_map.word_clocks
        receive = self._phase(m, "receive", start, Cat(self.descriptor, buffer), word_clocks)
        received = receive[timing.to_search]
        search = self._phase(m, "search", received.last, received.job, search_clocks)
        searched = search[timing.to_emit]
        emit = self._phase(m, "emit", searched.last, searched.job, word_clocks)

        labels = self._receive(m, receive)
        self._search(m, search)
        if self.codes.capacity.searches:
            self._give_prefixes(m, receive, search)
        buffered = self._buffer_inputs(m, receive, emit, labels)
        self._emit(m, emit, buffered)
        self._summarise(m, emit, buffered.labels)
        return m

    def _pace(self, m: Module, search_clocks: Value) -> None:
        """Holds `ready` low until a period after each start. Model: `DecoderTiming.period`."""
        timing = self.timing
        shortest = timing.shortest_period
        searching = self.codes.registered(m, search_clocks + timing.search_gap, "searching")
        period = self.codes.registered(m, Mux(searching < shortest, shortest, searching), "period")
        longest = timing.period(self.codes.search_clocks_for(self.prefixes))
        clocks_left = Signal(range(longest), reset_less=True)
        idle = Signal(init=1)
        m.d.sync += clocks_left.eq(clocks_left - 1)
        with m.If(self.start):
            m.d.sync += [idle.eq(0), clocks_left.eq(period - 2)]
        with m.Elif(clocks_left == 1):
            m.d.sync += idle.eq(1)
        m.d.comb += self.ready.eq(idle & ~self.start)

    def _phase(
        self, m: Module, name: str, start: Value, job: Value, clocks: Value | int
    ) -> TagLine:
        """Returns the tags of a phase, at any delay."""
        longest = clocks if isinstance(clocks, int) else self.codes.search_clocks_for(self.prefixes)
        m.submodules[f"{name}_counter"] = counter = PhaseCounter(self.job, longest)
        m.d.comb += [counter.start.eq(start), counter.job.eq(job), counter.clocks.eq(clocks)]
        return TagLine(m, counter.o, name, self.timing.shortest_period)

    def _present(self, m: Module, tags: TagLine, clock: int) -> Value:
        """Returns the lanes that are at a real bit of a real word, `clock` clocks after a tag."""
        lane_map = self.lane_map
        code = tags[clock - 1 - self.codes.clocks].job.code
        n = self.codes.registered(m, self.codes[code].n, "length")
        tag = tags[clock - 1]
        present = Cat(
            tag.valid
            & tag.job.active[lane_map.team_of(lane)]
            & (lane_map.position(lane, tag.count, tag.job) < n)
            for lane in range(lane_map.lanes)
        )
        return reg(m, present, name="present")

    def _receive(self, m: Module, tags: TagLine) -> Value:
        """Gives each lane its LLR, and says which bit that is. Returns those bits' labels."""
        codes = self.codes
        lane_map = self.lane_map
        m.d.comb += self.input_tag.eq(_for_user(tags[0]))
        early = tags[self.timing.llrs - 1 - look_up_clocks(codes, lane_map)]
        code = codes[early.job.code]
        columns = look_up(m, codes, lane_map, code.columns, early.count, early.job)
        labels = columns = [reg(m, column, name="column") for column in columns]
        if not codes.capacity.labels_are_columns:
            labels = look_up(m, codes, lane_map, code.labels, early.count, early.job)
            labels = [reg(m, label, name="label") for label in labels]
        present = self._present(m, tags, self.timing.llrs)

        tag = tags[self.timing.llrs]
        for number, team in enumerate(self.teams):
            m.d.comb += [
                team.receive.valid.eq(tag.valid),
                team.receive.first.eq(tag.first),
                team.receive.last.eq(tag.last),
                team.receive.buffer.eq(tag.job.buffer[0]),
                team.receive.code.eq(tag.job.code),
            ]
            for lane, bit in zip(lane_map.lanes_of(number), team.receive.bits, strict=True):
                m.d.comb += [
                    bit.present.eq(present[lane]),
                    bit.position.eq(lane_map.position(lane, tag.count, tag.job)),
                    bit.label.eq(labels[lane_map.offset(lane)]),
                    bit.column.eq(columns[lane_map.offset(lane)]),
                    bit.llr.eq(self.llrs[lane]),
                ]
        return Cat(labels)

    def _search(self, m: Module, tags: TagLine) -> None:
        """Even with no prefixes to try, this phase tells the teams when to hold a word's ranks."""
        tag = tags[PREFIX_CLOCKS]
        for team in self.teams:
            m.d.comb += [
                team.search.first.eq(tag.first),
                team.search.code.eq(tag.job.code),
                team.search.buffer.eq(tag.job.buffer[0]),
            ]

    def _give_prefixes(self, m: Module, receive: TagLine, tags: TagLine) -> None:
        """Gives all teams the same prefixes."""
        # A generator of prefixes must fill its pipeline first. It does so while the word's last
        # bits are being sorted, and starts while they are still coming in if that is too short.
        slack = self.timing.to_search + PhaseCounter.latency - self.prefix_sources[0].priming
        early = receive[max(slack, 0)]
        restart = early.valid & (early.count == self.lane_map.word_clocks - 1 + min(slack, 0))
        prefixes = []
        live = []
        for number, source in enumerate(self.prefix_sources):
            m.submodules[f"landslide{number}"] = source
            m.d.comb += [
                source.restart.eq(restart),
                source.code.eq(early.job.code),
                source.step.eq(tags[0].valid),
                source.taken.eq(tags[0].count),
            ]
            prefixes.append(reg(m, source.prefix, name="prefix"))
            live.append(reg(m, source.live, name="live"))
        self.pass_codes(m, *self.prefix_sources)
        for team in self.teams:
            m.d.comb += [team.search.prefixes.eq(Cat(prefixes)), team.search.live.eq(Cat(live))]

    def _buffer_inputs(
        self, m: Module, receive: TagLine, emit: TagLine, labels: Value
    ) -> data.View:
        """Holds the lanes' inputs until they emit, so that the user's memory and the table of
        labels are read only once. Returns them at `timing.labels`."""
        lane_map = self.lane_map
        entry = record(
            llrs=data.ArrayLayout(self.teams[0].received.shape(), lane_map.teams),
            labels=data.ArrayLayout(self.codes.capacity.label_bits, lane_map.chunk),
            sideband=self.sideband_in.shape(),
        )
        llrs = Cat(team.received for team in self.teams)
        others = delay(m, Cat(labels, self.sideband_in), Team.INPUT_CLOCKS, "beside_llrs")
        write = receive[self.timing.llrs + Team.INPUT_CLOCKS]
        read = emit[self.timing.buffer_read]
        address_bits = len(write.count) + len(write.job.buffer)
        m.submodules.input_buffer = ram = Ram(address_bits, entry.size)
        m.d.comb += [
            ram.write_address.eq(Cat(write.count, write.job.buffer)),
            ram.write_enable.eq(write.valid),
            ram.write_data.eq(Cat(llrs, others)),
            ram.read_address.eq(Cat(read.count, read.job.buffer)),
            ram.read_enable.eq(read.valid),
        ]
        return delay(m, entry(ram.read_data), READ_CLOCKS - 1, "buffered")

    def _emit(self, m: Module, tags: TagLine, buffered: data.View) -> None:
        """Asks each lane for its bit's result, in the order in which the bits came."""
        timing = self.timing
        lane_map = self.lane_map
        tag = tags[timing.list_ready]
        for number, team in enumerate(self.teams):
            labels = [buffered.labels[lane_map.offset(x)] for x in lane_map.lanes_of(number)]
            m.d.comb += [
                team.emit.load.eq(tag.first),
                team.emit.code.eq(tag.job.code),
                team.emit.buffer.eq(tag.job.buffer[0]),
                team.emit.labels.eq(Cat(labels)),
                team.emit.llrs.eq(buffered.llrs[number]),
                team.emit.alpha.eq(tags[timing.alpha].job.alpha),
            ]
        sideband = delay(m, buffered.sideband, timing.results - timing.labels, "sideband")
        m.d.comb += [
            self.output_tag.eq(_for_user(tags[timing.results - self.output_lead])),
            self.results.eq(Cat(team.results for team in self.teams)),
            self.present.eq(self._present(m, tags, timing.results)),
            self.sideband_out.eq(sideband),
        ]

    def _summarise(self, m: Module, tags: TagLine, labels: data.View) -> None:
        """Sums the syndrome of each word's decisions, and gives its confidence with the outcome."""
        codes = self.codes
        timing = self.timing
        lane_map = self.lane_map
        tag = tags[timing.results]
        if codes.capacity.labels_are_columns:
            labels = delay(m, labels, timing.results - timing.labels, "result_labels")
            columns = [whole_column(label, codes[tag.job.code]) for label in labels]
        else:
            early = tags[timing.results - 1 - look_up_clocks(codes, lane_map)]
            columns = whole_columns(m, codes, lane_map, early.job.code, early.count, early.job)

        ones = Cat(result.bit for result in self.results) & self.present
        for number, team in enumerate(self.teams):
            terms = [gate(columns[lane_map.offset(x)], ones[x]) for x in lane_map.lanes_of(number)]
            syndrome = Signal(len(columns[0]), reset_less=True)
            m.d.sync += syndrome.eq(gate(syndrome, ~tag.first) ^ xor_of(terms))
            waited = timing.summary - SYNDROME_CLOCKS + 1
            failed = delay(m, syndrome.any(), waited, "failed")
            m.d.comb += self.syndromes[number].eq(delay(m, syndrome, waited))
            confidence = delay(m, team.confidence, max(timing.summary - timing.confidence, 0))
            m.d.comb += [self.failed[number].eq(failed), self.confidence[number].eq(confidence)]


def _for_user(tag: data.View) -> Value:
    """Returns the tag with only the user's part of its descriptor."""
    return Cat(tag.valid, tag.first, tag.last, tag.count, tag.job.user)
