"""The datapath is the frame memories, joined to a component decoder."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Ports
from ..codes import Coded, Codes
from ..component.decoder import ComponentDecoder
from ..component.tags import TagLine
from ..logic import delay, gate, record, reg, wire
from ..ram import READ_CLOCKS
from .apriori import AprioriMemory
from .corrections import Corrections
from .crossing import CrossingChecks
from .frames import FrameFormat
from .geometry import Geometry, code_of, is_first_pass
from .interfaces import check_layout, jobs_signature
from .memory import Addressing, channel_banks, result_banks
from .network import TO_BANKS_CLOCKS, TO_LANES_CLOCKS, to_banks, to_lanes
from .scheduler import CHOICE_CLOCKS, is_current, passes_overlap
from .unsettled import Unsettled
from .validity import Validity

# After the decoder's input tag: the memories give their entries, and the lanes have their LLRs.
ENTRIES_CLOCK = Addressing.latency + READ_CLOCKS
LLRS_CLOCK = ENTRIES_CLOCK + TO_LANES_CLOCKS
# From a frame's becoming ready to the first input tag of its next pass: the scheduler's choice,
# its start pulse, and the decoder's counter.
RESTART_CLOCKS = CHOICE_CLOCKS + 2
# After the output tag: the results reach the memories, and before that they leave the lanes. The
# tag comes so early that a pass which it calls for reads each extrinsic just after it is written.
WRITE_CLOCK = RESTART_CLOCKS
RESULTS_CLOCK = WRITE_CLOCK - TO_BANKS_CLOCKS


class Results(NamedTuple):
    """This is what the lanes have to say of their bits, at `RESULTS_CLOCK`."""

    values: list[data.View]  # as the component decoder gives them
    decoded: Value  # low for the bits of a settled word, which keep their APP LLRs
    failed: Value  # when the component decoder gives its own: the words that are no codewords


class Datapath(Coded):
    """Reads each job's words from the memories, has them decoded, and writes the results back.

    At the end of each pass, it reports whether the decisions pass every check. Its two subclasses
    differ in what becomes of a settled word.

    Parameters:
        codes: the layers' codes
        geometry: the lanes, and where each bit of a frame is
        frame: which bits are sent
        prefixes: the prefixes that each search tries in a clock
    """

    module = "datapath"
    start_lead = 0  # from a job's start, until its words are known
    mask_readers = 1  # of `unsettled`
    updates = False  # a pass may see only some of the frame's bits

    def __init__(self, codes: Codes, geometry: Geometry, frame: FrameFormat, prefixes: int) -> None:
        self.geometry = geometry
        self.overlaps = passes_overlap(codes, geometry)
        lane_map = geometry.lane_map
        lanes = geometry.lanes
        tag = geometry.tag_layout(codes)
        self.channel_banks = channel_banks(codes.widths, geometry, frame)
        self.result_banks = result_banks(codes, geometry)
        # What must wait for a bit's result goes through the decoder, to save a second read.
        sideband = record(
            channel=data.ArrayLayout(frame.channel_decision, lanes),  # by lane
            before=lanes * geometry.skips,  # by lane: the decisions so far
            saved=lanes * codes.has_second_look,  # by bank: the last pass's saved decisions
            crossing_decoded=lane_map.team * self.updates,  # for `UpdatedChecks.decoded`
        )
        self.decoder = ComponentDecoder(
            codes,
            lane_map,
            prefixes,
            by_codeword=not geometry.iterative,
            user=tag["job"].shape,
            sideband=sideband,
            input_lead=LLRS_CLOCK,
            output_lead=RESULTS_CLOCK,
            start_lead=self.start_lead,
        )
        self.crossing = self._crossing_checks(codes) if geometry.iterative else None
        crossing_clock = self.crossing.latency if self.crossing else 0
        self.validity = Validity(codes, geometry, self.decoder.timing.summary, crossing_clock)
        self.corrections = Corrections(lanes, geometry.bit_count, self.updates)
        self.unsettled = Unsettled(lane_map, tag, self.mask_readers)
        self.counted_clock = (crossing_clock + Unsettled.latency) * self.updates
        # From a pass's last results to its check result.
        self.check_clocks = max(self.validity.latency, self.corrections.latency, self.counted_clock)
        ports: Ports = {
            "jobs": (In(jobs_signature(geometry)), "from the scheduler"),
            "check": (Out(check_layout(geometry)), "at the end of each pass"),
            "llrs": (In(self.channel_banks.writing), "the loader's writes of channel LLRs"),
            "results": (In(self.result_banks.reading), "the unloader's reads of results"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        codes = self.codes
        m.submodules.decoder = decoder = self.decoder
        m.submodules.channel_banks = self.channel_banks
        m.submodules.result_banks = self.result_banks
        self.pass_codes(m, decoder)
        connect(m, flipped(self.llrs), self.channel_banks.write)
        connect(m, flipped(self.results), self.result_banks.read)
        apriori = None
        if self.geometry.iterative:
            m.submodules.apriori_memory = apriori = AprioriMemory(codes, self.geometry)
            self.pass_codes(m, apriori)

        number = code_of(self.jobs.job)
        m.d.comb += [
            self.jobs.ready.eq(decoder.ready),
            decoder.start.eq(self.jobs.start),
            decoder.descriptor.code.eq(number),
            decoder.descriptor.alpha.eq(codes.alpha(m, number, self.jobs.job.stage)),
        ]
        self._choose_words(m)
        period = decoder.timing.shortest_period
        self._read(m, TagLine(m, decoder.input_tag, "input_tag", period), apriori)
        output_tags = TagLine(m, decoder.output_tag, "output_tag", period)
        results = self._results(m, output_tags)
        self._write(m, output_tags, results, apriori)
        self._check(m, output_tags, results)
        return m

    # What the subclasses provide.

    def _crossing_checks(self, codes: Codes) -> CrossingChecks:
        raise NotImplementedError

    def _choose_words(self, m: Module) -> None:
        """Gives the descriptor its active teams, their staggers, and the job."""
        raise NotImplementedError

    def _left_out(self, m: Module, tags: TagLine) -> Value:
        """Returns, for `AprioriMemory`, the banks whose entries the last pass did not write."""
        return Const(0)

    def _results(self, m: Module, tags: TagLine) -> Results:
        decoder = self.decoder
        return Results(list(decoder.results), Const(-1, self.geometry.lanes), decoder.failed)

    def _count(self, m: Module, tags: TagLine, bits: Value, counted: Value) -> None:
        """Gives the decisions to the crossing words' checks. `counted` marks the bits sent."""
        if self.crossing:
            m.d.comb += self.crossing.bits.eq(bits & self.decoder.present)

    # What they share.

    def _read(self, m: Module, tags: TagLine, apriori: AprioriMemory | None) -> None:
        """Gives each lane a bit of its word: the channel's LLR, plus the a priori term."""
        decoder = self.decoder
        channel = self.channel_banks
        lane_map = self.geometry.lane_map
        place = self._addressing(m, "read_addressing", tags[0])
        tag = tags[Addressing.latency]
        read_setting = reg(m, self.geometry.setting(tags[ENTRIES_CLOCK - 1]))
        # No RAM may be read where it is being written. A cancelled pass could meet the slot's next
        # frame as it is loaded, and that frame's first pass could meet the cancelled one's writes.
        wanted = self._not_cancelled(m, tags, Addressing.latency, lead=1)
        reading = wire(m, gate(place.used, wanted))
        m.d.comb += [channel.read.addresses.eq(place.addresses), channel.read.enable.eq(reading)]
        llrs = [entry.llr for entry in channel.read.data]
        decisions = [
            entry.decision.as_value() if entry.decision.shape().size else entry.llr[-1]
            for entry in channel.read.data
        ]
        if apriori:
            m.d.comb += [
                apriori.read.addresses.eq(place.addresses),
                apriori.read.enable.eq(gate(reading, ~is_first_pass(tag.job))),
                apriori.job.eq(tags[Addressing.latency + 1].job),
                apriori.left_out.eq(self._left_out(m, tags)),
            ]
            llrs = [llr + entry.apriori for llr, entry in zip(llrs, apriori.entries, strict=True)]
            saved = Cat(entry.saved for entry in apriori.entries)
            m.d.comb += decoder.sideband_in.saved.eq(delay(m, saved, TO_LANES_CLOCKS, "saved"))
            before = [entry.decision for entry in apriori.entries]
            before = to_lanes(m, lane_map, before, read_setting, "decision")
            m.d.comb += decoder.sideband_in.before.eq(Cat(before))

        llrs = to_lanes(m, lane_map, llrs, read_setting, "llr")
        decisions = to_lanes(m, lane_map, decisions, read_setting, "channel_decision")
        m.d.comb += [lane.eq(llr) for lane, llr in zip(decoder.llrs, llrs, strict=True)]
        m.d.comb += decoder.sideband_in.channel.eq(Cat(decisions))

    def _write(
        self, m: Module, tags: TagLine, results: Results, apriori: AprioriMemory | None
    ) -> None:
        """Takes each lane's result back to where its bit was read."""
        lane_map = self.geometry.lane_map
        write_setting = reg(m, self.geometry.setting(tags[RESULTS_CLOCK - 1]))
        by_lane = [result.as_value() for result in results.values]
        by_bank = to_banks(m, lane_map, by_lane, write_setting, "result")
        values = [results.values[0].shape()(result) for result in by_bank]
        decoded = results.decoded
        if not isinstance(decoded, Const):
            decoded = Cat(to_banks(m, lane_map, list(decoded), write_setting, "decoded"))
        place = self._addressing(m, "write_addressing", tags[WRITE_CLOCK - Addressing.latency])
        enable = wire(m, gate(place.used, self._not_cancelled(m, tags, WRITE_CLOCK, lead=2)))

        saving = Cat(result.bit for result in values)
        if self.codes.has_second_look:
            # Once a second look has begun, each bit's decision from before it is passed on.
            saved = delay(m, self.decoder.sideband_out.saved, TO_BANKS_CLOCKS, "saved_before")
            saving = wire(m, Mux(tags[WRITE_CLOCK].job.in_second_look, saved, saving))

        write = self.result_banks.write
        m.d.comb += [write.addresses.eq(place.addresses), write.enable.eq(enable & decoded)]
        for entry, result, bit in zip(write.data, values, saving, strict=True):
            m.d.comb += [entry.app.eq(result.app), entry.saved.eq(bit)]
        if apriori:
            write = apriori.write
            m.d.comb += [write.addresses.eq(place.addresses), write.enable.eq(enable)]
            for entry, result, bit in zip(write.data, values, saving, strict=True):
                m.d.comb += [entry.apriori.eq(result.apriori), entry.doubtful.eq(result.doubtful)]
                m.d.comb += [entry.saved.eq(bit), entry.decision.eq(result.bit)]
        m.d.comb += [self.jobs.writing.eq(tags[0].first), self.jobs.writing_job.eq(tags[0].job)]

    def _check(self, m: Module, tags: TagLine, results: Results) -> None:
        """Gathers each pass's check result."""
        decoder = self.decoder
        m.submodules.validity = validity = self.validity
        m.submodules.corrections = corrections = self.corrections
        self.pass_codes(m, validity)
        bits = Cat(result.bit for result in results.values)
        doubts = Cat(result.very_doubtful for result in results.values) & decoder.present
        channel = decoder.sideband_out.channel
        counted = wire(m, decoder.present & Cat(~decision.unsent.any() for decision in channel))
        tag = tags[RESULTS_CLOCK]
        m.d.comb += [
            validity.tag.eq(tag),
            validity.doubts.eq(doubts),
            validity.failed.eq(results.failed),
            corrections.first.eq(tag.first & (tag.job.group == 0)),
            corrections.differ.eq((bits ^ Cat(decision.sign for decision in channel)) & counted),
        ]
        self._count(m, tags, bits, counted)
        if self.crossing:
            self._check_crossing(m, tags, self.crossing, doubts)

        def at_end(value: Value, clock: int) -> Value:
            return delay(m, value, self.check_clocks - clock)

        end = tags[RESULTS_CLOCK + self.check_clocks]
        m.d.comb += [
            self.check.valid.eq(end.last & end.job.last_group),
            self.check.job.eq(end.job),
            self.check.ok.eq(at_end(validity.ok, validity.latency)),
            self.check.in_doubt.eq(at_end(validity.in_doubt, validity.latency)),
            self.check.corrected.eq(at_end(corrections.o, corrections.latency)),
        ]
        if self.updates:
            last_group = at_end(self.unsettled.last_group, self.counted_clock)
            m.d.comb += self.check.last_group.eq(last_group)
        if not self.geometry.iterative:
            confidence = at_end(decoder.confidence[0], decoder.timing.summary)
            m.d.comb += self.check.confidence.eq(confidence)

    def _check_crossing(
        self, m: Module, tags: TagLine, crossing: CrossingChecks, doubts: Value
    ) -> None:
        m.submodules.crossing = crossing
        self.pass_codes(m, crossing)
        m.d.comb += [
            crossing.tag.eq(tags[RESULTS_CLOCK - crossing.lead]),
            crossing.doubts.eq(doubts),
            self.validity.crossing_failed.eq(crossing.failed),
        ]
        if self.geometry.skips:
            m.submodules.unsettled = unsettled = self.unsettled
            m.d.comb += [
                unsettled.tag.eq(tags[RESULTS_CLOCK + crossing.latency]),
                unsettled.failed.eq(crossing.failed),
                unsettled.doubtful.eq(crossing.doubtful),
                unsettled.heed_doubt.eq(self.jobs.heed_doubt),
            ]

    def _addressing(self, m: Module, name: str, tag: data.View) -> Addressing:
        m.submodules[name] = addressing = Addressing(self.codes, self.geometry)
        self.pass_codes(m, addressing)
        m.d.comb += addressing.tag.eq(tag)
        return addressing

    def _not_cancelled(self, m: Module, tags: TagLine, clock: int, lead: int) -> Value:
        """Returns whether the job of `tags[clock]` was still wanted, `lead` clocks ago."""
        if not self.overlaps:
            return Const(1)
        return delay(m, is_current(tags[clock - lead].job, self.jobs.epochs), lead, "current")
