"""The datapath is the frame memories, joined to a component decoder."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Ports
from ..codes import Coded, Codes
from ..component.decoder import ComponentDecoder
from ..component.tags import delayed_tags
from ..logic import DelayLine, delay, gate, record, reg, wire
from ..ram import READ_CLOCKS
from .apriori import AprioriMemory
from .corrections import Corrections
from .frames import FrameFormat
from .geometry import Geometry, is_first_pass
from .interfaces import check_layout, jobs_signature
from .memory import Addressing, channel_banks, result_banks
from .network import TO_BANKS_CLOCKS, TO_LANES_CLOCKS, SwapNetwork
from .scheduler import CHOICE_CLOCKS, is_current, passes_overlap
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


class Datapath(Coded):
    """Reads each job's words from the memories, has them decoded, and writes the results back.

    At the end of each pass, it reports whether the decisions pass every check.

    Parameters:
        codes: the layers' codes
        geometry: the lanes, and where each bit of a frame is
        frame: which bits are sent
        prefixes: the prefixes that each search tries in a clock
    """

    def __init__(self, codes: Codes, geometry: Geometry, frame: FrameFormat, prefixes: int) -> None:
        self.geometry = geometry
        self.overlaps = passes_overlap(codes, geometry)
        self.network = SwapNetwork(geometry)
        lanes = geometry.lane_map.lanes
        self.channel_banks = channel_banks(codes.widths, geometry, frame)
        self.result_banks = result_banks(codes, geometry)
        # What must wait for a bit's result goes through the decoder, to save a second read.
        sideband = record(
            channel=data.ArrayLayout(frame.channel_decision, lanes),  # by lane
            saved=lanes * codes.has_second_look,  # by bank: the last pass's saved decisions
        )
        self.decoder = ComponentDecoder(
            codes,
            geometry.lane_map,
            prefixes,
            by_codeword=not geometry.iterative,
            user=geometry.job_layout,
            sideband=sideband,
            input_lead=LLRS_CLOCK,
            output_lead=RESULTS_CLOCK,
        )
        self.validity = Validity(codes, geometry, self.decoder.timing.summary)
        self.corrections = Corrections(lanes, geometry.bit_count)
        # From a pass's last results to its check result.
        self.check_clocks = max(self.validity.latency, self.corrections.latency)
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
            bits = codes.widths.extrinsic_bits
            apriori = AprioriMemory(self.geometry, bits, codes.has_second_look)
            m.submodules.apriori_memory = apriori

        self._start(m)
        self._read(m, delayed_tags(m, decoder.input_tag, "input_tag"), apriori)
        output_tags = delayed_tags(m, decoder.output_tag, "output_tag")
        self._write(m, output_tags, apriori)
        self._check(m, output_tags)
        return m

    def _start(self, m: Module) -> None:
        """Describes the scheduler's job to the decoder."""
        decoder = self.decoder
        job = self.jobs.job
        words = self.geometry.crossing_code(self.codes, job.layer).n
        teams = range(self.geometry.lane_map.teams)
        m.d.comb += [
            self.jobs.ready.eq(decoder.ready),
            decoder.start.eq(self.jobs.start),
            decoder.descriptor.code.eq(job.layer),
            decoder.descriptor.alpha.eq(self.codes.alpha(m, job.layer, job.stage)),
            decoder.descriptor.active.eq(
                Cat(self.geometry.word(x, job.group) < words for x in teams)
            ),
            decoder.descriptor.user.eq(job),
        ]

    def _read(self, m: Module, tags: DelayLine, apriori: AprioriMemory | None) -> None:
        """Gives each lane a bit of its word: the channel's LLR, plus the a priori term."""
        decoder = self.decoder
        channel = self.channel_banks
        addresses = self._addressing(m, "read_addressing", tags[0]).addresses
        tag = tags[Addressing.latency]
        # No RAM may be read where it is being written. A cancelled pass could meet the slot's next
        # frame as it is loaded, and that frame's first pass could meet the cancelled one's writes.
        reading = wire(m, tag.valid & self._not_cancelled(m, tags, Addressing.latency, lead=1))
        m.d.comb += [channel.read.addresses.eq(addresses), channel.read.enable.eq(reading)]
        llrs = [entry.llr for entry in channel.read.data]
        decisions = [
            entry.decision.as_value() if entry.decision.shape().size else entry.llr[-1]
            for entry in channel.read.data
        ]
        if apriori:
            m.d.comb += [
                apriori.read.addresses.eq(addresses),
                apriori.read.enable.eq(reading & ~is_first_pass(tag.job)),
                apriori.job.eq(tags[Addressing.latency + 1].job),
            ]
            llrs = [llr + entry.apriori for llr, entry in zip(llrs, apriori.entries, strict=True)]
            saved = Cat(entry.saved for entry in apriori.entries)
            m.d.comb += decoder.sideband_in.saved.eq(delay(m, saved, TO_LANES_CLOCKS, "saved"))

        read_setting = reg(m, self.geometry.network_setting(tags[ENTRIES_CLOCK - 1]))
        llrs = self.network.to_lanes(m, llrs, read_setting, "llr")
        decisions = self.network.to_lanes(m, decisions, read_setting, "channel_decision")
        m.d.comb += [lane.eq(llr) for lane, llr in zip(decoder.llrs, llrs, strict=True)]
        m.d.comb += decoder.sideband_in.channel.eq(Cat(decisions))

    def _write(self, m: Module, tags: DelayLine, apriori: AprioriMemory | None) -> None:
        """Takes each lane's result back to where its bit was read."""
        decoder = self.decoder
        write_setting = reg(m, self.geometry.network_setting(tags[RESULTS_CLOCK - 1]))
        by_lane = [result.as_value() for result in decoder.results]
        by_bank = self.network.to_banks(m, by_lane, write_setting, "result")
        results = [decoder.results.shape().elem_shape(result) for result in by_bank]
        place = self._addressing(m, "write_addressing", tags[WRITE_CLOCK - Addressing.latency])
        enable = wire(m, gate(place.used, self._not_cancelled(m, tags, WRITE_CLOCK, lead=2)))

        saving = Cat(result.bit for result in results)
        if self.codes.has_second_look:
            # Once a second look has begun, each bit's decision from before it is passed on.
            saved = delay(m, decoder.sideband_out.saved, TO_BANKS_CLOCKS, "saved_before")
            saving = wire(m, Mux(tags[WRITE_CLOCK].job.in_second_look, saved, saving))

        write = self.result_banks.write
        m.d.comb += [write.addresses.eq(place.addresses), write.enable.eq(enable)]
        for entry, result, bit in zip(write.data, results, saving, strict=True):
            m.d.comb += entry.eq(Cat(result.app, bit))
        if apriori:
            write = apriori.write
            m.d.comb += [write.addresses.eq(place.addresses), write.enable.eq(enable)]
            for entry, result, bit in zip(write.data, results, saving, strict=True):
                m.d.comb += entry.eq(Cat(result.apriori, result.doubtful, bit))
        m.d.comb += [self.jobs.writing.eq(tags[0].first), self.jobs.writing_job.eq(tags[0].job)]

    def _check(self, m: Module, tags: DelayLine) -> None:
        """Gathers each pass's check result."""
        decoder = self.decoder
        m.submodules.validity = validity = self.validity
        m.submodules.corrections = corrections = self.corrections
        self.pass_codes(m, validity)
        bits = Cat(result.bit for result in decoder.results)
        channel = decoder.sideband_out.channel
        sent = Cat(~decision.unsent.any() for decision in channel)
        tag = tags[RESULTS_CLOCK]
        m.d.comb += [
            validity.tag.eq(tags[RESULTS_CLOCK - validity.lead]),
            validity.bits.eq(bits),
            validity.doubts.eq(Cat(result.very_doubtful for result in decoder.results)),
            validity.present.eq(decoder.present),
            validity.failed.eq(decoder.failed),
            corrections.first.eq(tag.first & (tag.job.group == 0)),
            corrections.bits.eq(bits),
            corrections.channel.eq(Cat(decision.sign for decision in channel)),
            corrections.counted.eq(decoder.present & sent),
        ]

        def at_end(value: Value, clock: int) -> Value:
            return delay(m, value, self.check_clocks - clock)

        end = tags[RESULTS_CLOCK + self.check_clocks]
        m.d.comb += [
            self.check.valid.eq(end.last & end.job.last_group),
            self.check.job.eq(end.job),
            self.check.ok.eq(at_end(validity.ok, validity.latency)),
            self.check.in_doubt.eq(at_end(validity.in_doubt, validity.latency)),
            self.check.corrected.eq(at_end(corrections.o, corrections.latency)),
            self.check.confidence.eq(at_end(decoder.confidence[0], decoder.timing.summary)),
        ]

    def _addressing(self, m: Module, name: str, tag: data.View) -> Addressing:
        m.submodules[name] = addressing = Addressing(self.codes, self.geometry)
        self.pass_codes(m, addressing)
        m.d.comb += addressing.tag.eq(tag)
        return addressing

    def _not_cancelled(self, m: Module, tags: DelayLine, clock: int, lead: int) -> Value:
        """Returns whether the job of `tags[clock]` was still wanted, `lead` clocks ago."""
        if not self.overlaps:
            return Const(1)
        return delay(m, is_current(tags[clock - lead].job, self.jobs.epochs), lead, "current")
