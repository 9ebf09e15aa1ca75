"""These blocks check the words that cross those being decoded, as the decisions go by."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..component.columns import whole_columns
from ..component.tags import delayed_tags
from ..lane_map import LaneMap
from ..logic import DelayLine, delay, gate, reg, swap, wrap, xor_of

CHUNK = 16  # bits that are tested for zero in one clock
SUM_CLOCKS = 1  # to add a term to a syndrome
TEST_CLOCKS = 2  # to test chunks of the syndromes for zero, and then all the chunks


class CrossingChecks(Coded):
    """Sums the syndromes of the other layer's words over a whole pass.

    Parameters:
        codes: the two layers' codes
        lane_map: which bit each lane is at
        tag: the layout of the engine's pipeline tags
    """

    module = "crossing_checks"
    term_clock: int  # after `bits`: their terms stand at the adders

    def __init__(self, codes: Codes, lane_map: LaneMap, tag: data.StructLayout) -> None:
        self.lane_map = lane_map
        self.lead = codes.clocks + 1  # to look the columns of H up
        self.latency = self.term_clock + SUM_CLOCKS + TEST_CLOCKS
        ports: Ports = {
            "tag": (In(tag), "`lead` clocks before its bits"),
            "bits": (In(lane_map.lanes), "each lane's decision; low for padding"),
            "failed": (Out(1), "`latency` clocks after a pass's last bits: some syndrome is not 0"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.failed.eq(self._check(m, delayed_tags(m, self.tag, "tag")))
        return m

    def _check(self, m: Module, tags: DelayLine) -> Value:
        raise NotImplementedError


class ColumnChecks(CrossingChecks):
    """Sums the syndromes of a product code's columns during a pass over its rows, or the reverse.

    The bits of P teams fall in the same P crossing words for several clocks. So P adders serve,
    while the other words' sums wait in a ring of registers.
    """

    term_clock = 1

    def _check(self, m: Module, tags: DelayLine) -> Value:
        lane_map = self.lane_map
        low = lane_map.stagger_bits
        # A word's number is its position in the words that cross it.
        word_numbers = Cat(self.tag.count[:low], self.tag.job.group)
        columns = whole_columns(m, self.codes, lane_map, ~self.tag.job.layer, word_numbers)
        tag = tags[self.lead]
        # Undo the teams' stagger, so that each lane stays with one crossing word.
        bits = swap(list(self.bits), tag.count[:low], 2 * lane_map.team_bits)
        by_word: list[list[Value]] = [[] for _ in range(lane_map.offsets)]
        for lane, bit in enumerate(bits):
            by_word[lane_map.offset(lane)].append(gate(columns[lane_map.team_of(lane)], bit))
        terms = reg(m, Cat(xor_of(each) for each in by_word))

        next_words = tag.valid & (tag.count[:low] == 0)
        advance = reg(m, next_words)
        clear = reg(m, next_words & (tag.job.group == 0))
        sums = Signal.like(terms)
        waiting = sums
        for _ in range(lane_map.positions // lane_map.offsets - 1):
            waiting = reg(m, waiting, advance)
        m.d.sync += sums.eq(gate(Mux(advance, waiting, sums), ~clear) ^ terms)

        summed = tags[self.lead + self.term_clock + SUM_CLOCKS]
        complete = summed.valid & summed.job.last_group & summed.count[:low].all()
        return _any_failed(m, sums, complete, first=summed.count[low:] == 0)


class DiagonalChecks(CrossingChecks):
    """Sums the syndromes of a GLDPC code's other layer, each in a register of its own.

    Position b of row j lies in check j - b, and position b of check j lies in row j + b.
    """

    term_clock = 3

    def _check(self, m: Module, tags: DelayLine) -> Value:
        lane_map = self.lane_map
        n = lane_map.n
        tag = tags[self.lead - 1]
        job = tag.job
        columns = whole_columns(m, self.codes, lane_map, ~self.tag.job.layer, self.tag.count)
        terms = []
        targets = []
        for lane, (column, bit) in enumerate(zip(columns, self.bits, strict=True)):
            word = Cat(Const(lane, lane_map.word_bits), job.group)
            position = lane_map.position(lane, tag.count)
            target = reg(m, Mux(job.layer, word + position, word + n - position).as_unsigned())
            target = reg(m, wrap(target, n))
            targets.append([reg(m, target == check, name="aimed") for check in range(n)])
            terms.append(delay(m, gate(column, bit), self.term_clock - 1, "term"))
        early = tags[self.lead + self.term_clock - 1]
        clear = reg(m, early.first & (early.job.group == 0))
        sums = []
        for aimed in zip(*targets, strict=True):
            # Padding has no target, but its term is zero.
            hits = [x & hit.replicate(len(x)) for x, hit in zip(terms, aimed, strict=True)]
            term = reg(m, xor_of(hits))
            sums.append(Signal(len(term), reset_less=True, name="syndrome"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~clear) ^ term)
        return _any_failed(m, Cat(sums), complete=Const(1), first=Const(1))


def _any_failed(m: Module, sums: Value, complete: Value, first: Value) -> Value:
    """Returns, `TEST_CLOCKS` later, whether any sum was not zero when `complete`, since `first`."""
    failed = Signal(reset_less=True)
    wrong = reg(m, Cat(sums[i : i + CHUNK].any() for i in range(0, len(sums), CHUNK)))
    complete = reg(m, complete)
    first = reg(m, first)
    with m.If(complete):
        m.d.sync += failed.eq(wrong.any() | failed & ~first)
    return failed
