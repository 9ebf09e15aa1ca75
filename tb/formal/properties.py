"""The order of lists and patterns, the memory's banks, and the bound on a frame's time.

Each class's docstring is its line in the report.
"""

import itertools

from amaranth import Cat, Const, Mux, ResetSignal, Signal, Value
from amaranth.lib import data

from sogrand_hdl.component.landslide import Landslide
from sogrand_hdl.component.merger import Merger
from sogrand_hdl.component.ranking import Ranking
from sogrand_hdl.component.sorter import key_layout
from sogrand_hdl.core import Core
from sogrand_hdl.engine.geometry import PickedProduct
from sogrand_hdl.engine.memory import Addressing
from sogrand_hdl.logic import select, swap
from sogrand_hdl.ports.style import port_style

from .handshakes import DATAPATH
from .prover import Proof


class SorterOrder(Proof):
    """A ranking is in order, and no key that came in and is less than its last is missing from it.
    It holds no key that did not come in."""

    depth = 3
    cover_depth = 12
    assumes = "The keys of one clock come least first. Entries are keys alone."

    def __init__(self, design, of="sorter"):
        if of == "sorter":
            ranking = Ranking(
                data.StructLayout({"key": key_layout(design.codes).size}), design.capacity.ranks
            )
        else:
            entry = data.StructLayout({"key": design.config.widths.cost_bits})
            ranking = Ranking(entry, design.capacity.list_size, design.prefixes)
        super().__init__(ranking, anything=ranking.entry.size)
        self.subject = f"the {of}'s ranking"

    def properties(self, m, dut):
        new, kept = [x.key for x in dut.i], [x.key for x in dut.o]
        begun, seen, watched = Signal(), Signal(), self.constant(len(new[0]))
        m.d.sync += [
            begun.eq(begun | dut.first),
            seen.eq(seen & ~dut.first | Cat(x == watched for x in new).any()),
        ]
        for a, b in itertools.pairwise(new):
            self.assume(1, a <= b)
        for a, b in itertools.pairwise(kept):
            self.check(begun, a <= b)
        listed = Cat(x == watched for x in kept).any()
        self.check(begun & seen & (watched < kept[-1]), listed)
        self.check(begun & listed & ~watched.all(), seen)
        self.cover(begun & seen & (watched > kept[-1]) & (kept[0] < kept[-1]))


class MergerOrder(Proof):
    """From two sorted lists, the merger gives a sorted one. No key of theirs that is less than its
    last is missing from it, and it holds no other."""

    method = "BMC"
    assumes = "One merge, of lists that are in order. Entries are keys alone."

    def __init__(self, design):
        ranks = design.capacity.ranks
        entry = data.StructLayout({"key": key_layout(design.codes).size})
        merger = Merger(entry, ranks, ranks // 2)
        self.depth = self.cover_depth = merger.latency + 3
        super().__init__(merger, anything=entry.size)

    def properties(self, m, dut):
        longer, shorter, merged = (
            [x.key for x in each] for each in (dut.longer, dut.shorter, dut.o)
        )
        watched = self.constant(len(self.anything))
        self.assume(1, (dut.load == ~self.past(Const(1))) & ~ResetSignal())
        for keys in (longer, shorter):
            for a, b in itertools.pairwise(keys):
                self.assume(1, a <= b)
        done = self.past(dut.load, self.block.latency)
        seen = self.past(Cat(x == watched for x in longer + shorter).any(), self.block.latency)
        listed = Cat(x == watched for x in merged).any()
        for a, b in itertools.pairwise(merged):
            self.check(done, a <= b)
        self.check(done & seen & (watched < merged[-1]), listed)
        self.check(done & listed & ~watched.all(), seen)
        self.cover(done & seen & (watched > merged[-1]) & (merged[0] < merged[-1]))


class Patterns(Proof):
    """The generator's prefixes stay within the code's ranks, have the parity that an even code
    needs, and strictly advance in landslide order, over a whole search from any state."""

    method = "BMC"
    cover_depth = 24
    assumes = "One restart, for the first code, and then a step in every clock once it is primed."

    def __init__(self, design, index=0):
        generator = Landslide(design.codes, design.prefixes, index)
        self.design = design
        # The state before the restart is free, so one search to its end stands for them all.
        self.depth = generator.priming + generator.search_clocks + 4
        super().__init__(generator)
        self.subject = f"landslide {index + 1} of {design.prefixes}"

    def properties(self, m, dut):
        part, priming = self.design.config.components[0], self.block.priming
        age, taken = Signal(range(priming + 1)), Signal(range(self.block.search_clocks + 1))
        before, second = Signal.like(dut.prefix), Signal()
        with m.If(dut.restart):
            m.d.sync += [age.eq(1), taken.eq(0), second.eq(0)]
        with m.Else():
            m.d.sync += [age.eq(age + ((age > 0) & (age < priming))), taken.eq(taken + dut.step)]
            with m.If(dut.live & (age == priming)):
                m.d.sync += [before.eq(dut.prefix), second.eq(1)]
        allowed = (age == priming) & (taken < self.block.search_clocks) & ~dut.restart
        self.assume(1, (dut.step == allowed) & (dut.taken == taken[: len(dut.taken)]))
        self.assume(1, (dut.code == 0) & ~ResetSignal() & (dut.restart == (age == 0)))

        def place(prefix):
            ranks = prefix[part.code.even :]
            weight = sum(Mux(bit, rank, 0) for rank, bit in enumerate(ranks, 1))
            return Cat(~ranks[::-1], sum(ranks), weight)

        live = dut.live & (age == priming)
        self.check(live, dut.prefix >> part.search.ranks == 0)
        self.check(live & part.code.even, dut.prefix.xor() == part.search.flips % 2)
        self.check(live & second, place(dut.prefix) > place(before))
        self.cover(
            live & second & (sum(dut.prefix) > 1) & (taken >= min(6, self.block.search_clocks))
        )


class Banks(Proof):
    """In every clock, no two lanes need the same bank, and the swap and the addresses bring each
    lane the very bit that the model's structure gives it."""

    depth = 3
    cover_depth = 5

    def __init__(self, design):
        self.design = design
        super().__init__(Addressing(design.codes, design.geometry))

    def properties(self, m, dut):
        design, structure = self.design, self.design.config.structure
        geometry = design.geometry
        lane_map = geometry.lane_map
        tag = dut.tag.shape()(self.past(dut.tag))
        numbers = [Const(bank) for bank in range(design.lanes)]
        reached = swap(numbers, geometry.setting(tag), lane_map.team_bits)
        picked = isinstance(geometry, PickedProduct)
        job = Signal(data.StructLayout({"staggers": lane_map.staggers_layout}))
        if picked:
            m.d.comb += job.eq(Cat(geometry.stagger_of(x, tag.job) for x in range(lane_map.teams)))
        banks = []
        for lane in range(design.lanes):
            word = geometry.word(lane_map.team_of(lane), tag.job)
            position = lane_map.position(lane, tag.count, job)
            active = tag.job.words[lane_map.team_of(lane)].active if picked else 1
            each = []
            for layer in structure.layers:
                real = (word < len(layer.checks)) & (position < layer.code.n)
                places = [
                    [int(i // structure.code.n << 8 | i % structure.code.n) for i in x]
                    for x in layer.checks
                ]
                each.append(
                    Cat(real, select([select(x, position) for x in places], word), Const(0, 16))
                )
            found = Signal(17)
            m.d.comb += found.eq(select(each, tag.job.layer))
            real, column, row = tag.valid & active & found[0], found[1:9], found[9:]
            bank = geometry.bank(row, column)
            self.check(real, (bank == reached[lane]) & select(list(dut.used), bank))
            where = select([Value.cast(x) for x in dut.addresses], bank)
            self.check(real, where == geometry.address(tag.job.slot, row, column))
            if geometry.banks_are_paired:
                partner = select([Value.cast(x) for x in dut.addresses], bank ^ 1)
                self.check(real, where[1:] == partner[1:])
            for other, other_bank in banks:
                self.check(real & other, bank != other_bank)
            banks.append((real, bank))
        self.cover(Cat(real for real, _ in banks).all() & tag.job.layer & (tag.count > 0))


class FramesEnd(Proof):
    """Whatever the data and the check results, each lone frame's first result beat comes within the
    datasheet's worst case for the iteration limit."""

    method = "BMC"
    cut = DATAPATH
    assumes = (
        "One reset. Frames have the right length and no gaps, their control words are zero, no "
        "output stalls, and no register is accessed."
    )

    def __init__(self, design):
        self.design = design
        self.worst = design.timing.latency(2 * design.config.iterations, looked=True)
        self.beats = port_style(design).frame_beats(design.config.structure)
        self.depth = self.cover_depth = 2 * self.beats + self.worst + 10
        super().__init__(Core(design))

    def properties(self, m, dut):
        llrs, control, out, bus = dut.s_axis_llr, dut.s_axis_ctrl, dut.m_axis_data, dut.s_axil
        inside, answered = Signal(), Signal()
        waited, sent = Signal(range(self.worst + 2)), Signal(range(self.beats))
        # Driven, not assumed, so that the solver need not rediscover them in every clock.
        m.d.comb += [llrs.tvalid.eq(~inside), llrs.tlast.eq(sent == self.beats - 1)]
        m.d.comb += [
            control.tvalid.eq(1),
            control.tdata.eq(0),
            bus.awvalid.eq(0),
            bus.arvalid.eq(0),
        ]
        m.d.comb += [out.tready.eq(1), dut.m_axis_status.tready.eq(1)]
        self.assume(1, ~ResetSignal())
        with m.If(llrs.tvalid & llrs.tready):
            m.d.sync += [sent.eq(Mux(llrs.tlast, 0, sent + 1)), inside.eq(llrs.tlast)]
            m.d.sync += [answered.eq(0), waited.eq(1)]
        with m.Elif(out.tvalid):
            m.d.sync += [answered.eq(1), inside.eq(~out.tlast)]
        with m.Elif(inside & ~answered):
            m.d.sync += waited.eq(waited + 1)
        self.check(inside, waited <= self.worst)
        self.check(out.tvalid, inside)
        self.cover(inside & out.tvalid & (waited == self.worst))
