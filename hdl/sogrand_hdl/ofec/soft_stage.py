"""A soft stage is one soft sweep: a memory, and a component decoder."""

from typing import Any

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.sweeps import surest
from sogrand_model.widths import Widths

from ..block import Block, Ports
from ..codes import Codes
from ..component.decoder import ComponentDecoder
from ..component.tags import TagLine
from ..logic import delay, gate, record, reg
from ..ram import READ_CLOCKS
from .array import Array
from .memory import READ_LEAD, WRITE_LEAD, StageMemory, array_tag

INPUT_LEAD = READ_LEAD + 1  # and the sum of a channel LLR and its a priori term
RESULT_CLOCKS = 1  # to make an entry of a result
DUE_LEAD = READ_CLOCKS + RESULT_CLOCKS  # in which a hard stage fetches a word that it holds
HARD_ENTRY = record(bit=1, channel=1)  # the decision so far, and the channel's own


def soft_entry(widths: Widths) -> data.StructLayout:
    return record(channel=signed(widths.llr_bits), apriori=signed(widths.extrinsic_bits))


class SoftStage(Block):
    """Decodes each word once, from the channel's LLRs and the last extrinsics of its bits.

    A word that opens a stream, or pads it, is not *linked*. Its front counts as zeros, and the
    bits that stand there go on with no a priori term. Model: `sweeps.soft_sweep`.

    Parameters:
        codes: the component code
        array: the blocks and the lanes
        prefixes: the prefixes that each team's search tries in a clock
        number: of the stage, from 0. The first takes its backs from the loader
        alpha: in sixteenths
        decides: it is the last soft stage, so it passes on decisions
    """

    # The stages keep step. Synthesis would keep one copy of their counters and their tables, which
    # then drives the whole chip and sets the clock.
    keep_hierarchy = True

    def __init__(
        self, codes: Codes, array: Array, prefixes: int, number: int, alpha: int, decides: bool
    ) -> None:
        self.widths = widths = codes.widths
        self.array = array
        self.number = number
        self.alpha = alpha
        self.decides = decides
        self.entry = soft_entry(widths)
        lanes = array.lane_map.lanes
        beside = record(channel=signed(widths.llr_bits), negative=int(decides))
        self.decoder = ComponentDecoder(
            codes,
            array.lane_map,
            prefixes,
            by_codeword=False,
            user=array.job,
            sideband=record(lanes=data.ArrayLayout(beside, lanes)),
            input_lead=INPUT_LEAD,
            output_lead=DUE_LEAD - RESULT_CLOCKS,
        )
        ports: Ports = {
            "start": (In(1), "begins a job, at most once in a period of the component decoder"),
            "job": (In(array.job), "with `start`"),
            "read": (Out(array_tag(array)), "asks for the lanes' bits"),
            "due": (Out(array_tag(array)), f"announces `o`, {DUE_LEAD} clocks ahead"),
            "write": (Out(array_tag(array)), f"the same, {WRITE_LEAD} clock ahead"),
            "o": (
                Out(data.ArrayLayout(HARD_ENTRY if decides else self.entry, lanes)),
                "the fronts, for the next stage",
            ),
        }
        if number:
            ports["i"] = (In(data.ArrayLayout(self.entry, lanes)), "the last stage's `o`")
        else:
            llrs = data.ArrayLayout(signed(widths.llr_bits), lanes)
            ports["llrs"] = (In(llrs), f"of the backs, {READ_LEAD - 1} clocks after `read`")
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.decoder = decoder = self.decoder
        m.submodules.memory = memory = StageMemory(self.array, self.entry)
        m.d.comb += [
            decoder.start.eq(self.start),
            decoder.descriptor.alpha.eq(self.alpha),
            decoder.descriptor.active.eq(-1),
            decoder.descriptor.user.eq(self.job),
            self.read.eq(decoder.input_tag),
            self.due.eq(decoder.output_tag),
            self.write.eq(TagLine(m, self.due, "due")[DUE_LEAD - WRITE_LEAD]),
            memory.read.eq(self.read),
            memory.write.eq(self.write),
            memory.fronts.eq(self.i if self.number else memory.backs),
        ]
        self._feed(m, self._entries(m, memory))
        self._collect(m, memory, self._is_unlinked(m, self.due, DUE_LEAD - RESULT_CLOCKS))
        return m

    def _is_unlinked(self, m: Module, tag: data.View, clocks: int) -> Value:
        """Returns, so many clocks after a tag, whether the lanes are in fronts that are zeros."""
        unlinked = ~self.array.place(tag.count).back & ~tag.job.linked[self.number]
        return delay(m, unlinked, clocks, "unlinked")

    def _entries(self, m: Module, memory: StageMemory) -> list[data.View]:
        if self.number:
            return list(memory.entries)
        back = delay(m, self.array.place(self.read.count).back, READ_LEAD, "back")
        llrs = reg(m, self.llrs)
        each = zip(llrs, memory.entries, strict=True)
        return [self.entry(Mux(back, llr.as_unsigned(), entry)) for llr, entry in each]

    def _feed(self, m: Module, entries: list[data.View]) -> None:
        decoder = self.decoder
        unlinked = self._is_unlinked(m, self.read, READ_LEAD)
        for entry, llr, beside in zip(
            entries, decoder.llrs, decoder.sideband_in.lanes, strict=True
        ):
            total = entry.channel + entry.apriori
            m.d.comb += [
                llr.eq(reg(m, Mux(unlinked, surest(self.widths), total), name="input")),
                beside.channel.eq(reg(m, entry.channel)),
                beside.negative.eq(reg(m, total[-1])),
            ]

    def _collect(self, m: Module, memory: StageMemory, unlinked: Value) -> None:
        decoder = self.decoder
        for lane, (result, beside) in enumerate(
            zip(decoder.results, decoder.sideband_out.lanes, strict=True)
        ):
            entry = reg(m, Cat(beside.channel, gate(result.apriori.as_unsigned(), ~unlinked)))
            m.d.comb += memory.backs[lane].eq(entry)
            if self.decides:
                bit = Mux(unlinked, beside.negative, result.bit)
                entry = reg(m, Cat(bit, beside.channel[-1]), name="decided")
            m.d.comb += self.o[lane].eq(entry)
