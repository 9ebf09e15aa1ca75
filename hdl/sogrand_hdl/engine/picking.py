"""In this datapath, a settled word takes no time: its team takes another."""

from amaranth import Cat, Const, Module, Mux, Value

from ..codes import Codes
from ..component.columns import team_run
from ..component.tags import TagLine
from ..logic import delay, gate, reg, select, wire
from .datapath import LLRS_CLOCK, RESULTS_CLOCK, Datapath
from .frames import FrameFormat
from .geometry import PickedProduct, code_of, is_full
from .picker import Picker
from .slot_table import SlotTable
from .syndromes import UpdatedChecks

PICKER, LAST_PASS = range(2)  # the readers of the masks


class PickingDatapath(Datapath):
    """Reads each job's words from the memories, has them decoded, and writes the results back.

    A job has the next words that are not settled. The others are neither read nor written, so the
    syndromes and the count of corrections are kept up from the decisions that change.

    Parameters:
        codes: the layers' codes
        geometry: the lanes, and where each bit of a frame is
        frame: which bits are sent
        prefixes: the prefixes that each search tries in a clock
    """

    geometry: PickedProduct
    crossing: UpdatedChecks
    mask_readers = 2

    def __init__(
        self, codes: Codes, geometry: PickedProduct, frame: FrameFormat, prefixes: int
    ) -> None:
        self.picker = Picker(codes, geometry)
        self.start_lead = self.picker.latency
        self.updates = geometry.skips
        super().__init__(codes, geometry, frame, prefixes)

    def _crossing_checks(self, codes: Codes) -> UpdatedChecks:
        return UpdatedChecks(codes, self.geometry, self.decoder.timing.summary)

    def _choose_words(self, m: Module) -> None:
        m.submodules.picker = picker = self.picker
        self.pass_codes(m, picker)
        descriptor = self.decoder.descriptor
        job = self.jobs.job
        teams = range(self.geometry.lane_map.teams)
        m.d.comb += [
            picker.start.eq(self.jobs.start),
            picker.job.eq(job),
            picker.unsettled.eq(self._mask(m, PICKER, job.slot, job.layer, picker.chunk)),
            descriptor.active.eq(Cat(word.active for word in picker.o.words)),
            descriptor.staggers.eq(Cat(self.geometry.stagger_of(x, picker.o) for x in teams)),
            descriptor.user.eq(picker.o),
        ]

    def _mask(self, m: Module, reader: int, slot: Value, layer: Value, chunk: Value) -> Value:
        """Returns a chunk of the mask of a layer's words that were not settled."""
        if not self.updates:
            return Const(-1, self.geometry.lanes)
        address = self.unsettled.addresses[reader]
        m.d.comb += [address.slot.eq(slot), address.layer.eq(layer), address.chunk.eq(chunk)]
        return self.unsettled.masks[reader]

    def _left_out(self, m: Module, tags: TagLine) -> Value:
        if not self.updates:
            return Const(0)
        geometry = self.geometry
        lane_map = geometry.lane_map
        low = lane_map.chunk_clock_bits
        job = tags[0].job
        unsettled = self._mask(m, LAST_PASS, job.slot, ~job.layer, tags[0].count[low:])
        decoded = list(
            reg(m, Mux(job.follows_full, -1, unsettled)[: geometry.lanes], name="decoded")
        )

        # A word's positions are the numbers of the words that cross it.
        tag = tags[1]
        run = team_run(lane_map, decoded, tag.count[:low])
        n = self.codes.by_code(m, code_of(job), lambda code: code.n, "length")
        numbers = [Cat(Const(lane, lane_map.team_bits), tag.count) for lane in range(len(run))]
        real = Cat(number < n for number in numbers)
        in_order = delay(m, Cat(run) & real, LLRS_CLOCK - 1, "crossing_decoded")
        m.d.comb += self.decoder.sideband_in.crossing_decoded.eq(in_order)

        places = [geometry.position_at(tags[0], bank) for bank in range(geometry.lanes)]
        places = [reg(m, place[: lane_map.lane_bits], name="place") for place in places]
        return reg(m, Cat(~select(decoded, place) for place in places), name="left_out")

    def _count(self, m: Module, tags: TagLine, bits: Value, counted: Value) -> None:
        if not self.updates:
            return super()._count(m, tags, bits, counted)
        decoder = self.decoder
        sideband = decoder.sideband_out
        check = self.check
        job = tags[RESULTS_CLOCK].job
        partial = wire(m, ~is_full(job))
        channel = Cat(decision.sign for decision in sideband.channel)
        totals = SlotTable(m, "corrections_so_far", check.corrected, check.job.slot, check.valid)
        m.d.comb += [
            self.crossing.bits.eq((bits ^ gate(sideband.before, partial)) & decoder.present),
            self.crossing.decoded.eq(sideband.crossing_decoded),
            self.crossing.syndromes.eq(decoder.syndromes),
            self.corrections.differed.eq(gate((sideband.before ^ channel) & counted, partial)),
            self.corrections.earlier.eq(gate(totals[job.slot], partial)),
        ]
        return None
