"""These blocks check the words that cross those being decoded, as the decisions go by."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..component.columns import whole_columns
from ..component.tags import TagLine
from ..lane_map import LaneMap
from ..logic import delay, gate, reg, swap, wrap, xor_of
from .geometry import Geometry, crossing_code_of


def ends_chunk(lane_map: LaneMap, tag: data.View) -> Value:
    """Returns whether these are the last bits that a pass has in a chunk of the crossing words."""
    return tag.valid & tag.job.last_group & tag.count[: lane_map.chunk_clock_bits].all()


class CrossingChecks(Coded):
    """Sums the syndromes of the other layer's words over a whole pass.

    It tells which words of a chunk fail, `latency` clocks after the bits that end the chunk.

    Parameters:
        codes: the two layers' codes
        geometry: which bit each lane is at
        more: the ports that a subclass adds
    """

    module = "crossing_checks"
    lead: int  # the clocks by which `tag` comes before its bits
    latency: int

    def __init__(self, codes: Codes, geometry: Geometry, more: Ports) -> None:
        self.lane_map = lane_map = geometry.lane_map
        has_doubts = geometry.skips and codes.has_second_look
        ports: Ports = {
            "tag": (In(geometry.tag_layout(codes)), "`lead` clocks before its bits"),
            "bits": (In(lane_map.lanes), "what each lane adds to a syndrome; low for padding"),
            "doubts": (In(lane_map.lanes * has_doubts), "with `bits`: the bit is under θ / 2"),
            "failed": (Out(lane_map.chunk), "the chunk's words whose syndrome is not 0"),
            "doubtful": (Out(lane_map.chunk), "with `failed`: those with a bit among `doubts`"),
        }
        super().__init__(codes, ports | more)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        failed, doubtful = self._check(m, TagLine(m, self.tag, "tag", self.lane_map.word_clocks))
        m.d.comb += [self.failed.eq(failed), self.doubtful.eq(doubtful)]
        return m

    def _check(self, m: Module, tags: TagLine) -> tuple[Value, Value]:
        raise NotImplementedError


class ColumnChecks(CrossingChecks):
    """Sums the syndromes of a product code's columns during a pass over its rows, or the reverse.

    The bits of P lanes in lock step fall in the same P crossing words for P clocks. So P adders
    serve, while the other words' sums wait in a ring of registers.

    Parameters:
        codes: the two layers' codes
        geometry: which bit each lane is at
    """

    latency = 3  # the terms, the sums, and whether those are zero

    def __init__(self, codes: Codes, geometry: Geometry) -> None:
        self.lead = codes.clocks + 1  # to look the columns of H up
        super().__init__(codes, geometry, {})

    def _check(self, m: Module, tags: TagLine) -> tuple[Value, Value]:
        lane_map = self.lane_map
        low = lane_map.chunk_clock_bits
        # A word's number is its position in the words that cross it.
        word_numbers = Cat(self.tag.count[:low], self.tag.job.group)
        columns = whole_columns(
            m, self.codes, lane_map, crossing_code_of(self.tag.job), word_numbers
        )
        tag = tags[self.lead]
        next_words = tag.valid & (tag.count[:low] == 0)
        advance = reg(m, next_words)
        clear = reg(m, next_words & (tag.job.group == 0))

        def so_far(sums: Value) -> Value:
            waiting = delay(m, sums, lane_map.chunks - 1, "waiting", enable=advance)
            return gate(Mux(advance, waiting, sums), ~clear)

        # Undo the lanes' stagger, so that each place stays with one crossing word.
        bits = swap(list(self.bits), tag.count[:low])
        terms = reg(m, Cat(gate(column, bit) for column, bit in zip(columns, bits, strict=True)))
        sums = Signal.like(terms)
        m.d.sync += sums.eq(so_far(sums) ^ terms)
        doubtful = Signal(len(self.doubts), reset_less=True)
        if len(doubtful):
            doubts = reg(m, Cat(swap(list(self.doubts), tag.count[:low])))
            m.d.sync += doubtful.eq(so_far(doubtful) | doubts)
        failed = Cat(sums.word_select(word, len(columns[0])).any() for word in range(len(bits)))
        return reg(m, failed, name="any_check"), reg(m, doubtful, name="any_doubt")


class DiagonalChecks(CrossingChecks):
    """Sums the syndromes of a GLDPC code's other layer, each in a register of its own.

    Position b of row j lies in check j - b, and position b of check j lies in row j + b. No word is
    complete before the pass ends, so the last chunk then tells of them all.

    Parameters:
        codes: the two layers' codes
        geometry: which bit each lane is at
    """

    TERM_CLOCK = 3  # after `bits`: their terms stand at the adders
    latency = TERM_CLOCK + 3  # the sums, whether each is zero, and whether those of a chunk are

    def __init__(self, codes: Codes, geometry: Geometry) -> None:
        self.lead = codes.clocks + 1  # to look the columns of H up
        super().__init__(codes, geometry, {})

    def _check(self, m: Module, tags: TagLine) -> tuple[Value, Value]:
        lane_map = self.lane_map
        n = lane_map.n
        tag = tags[self.lead - 1]
        job = tag.job
        columns = whole_columns(
            m, self.codes, lane_map, crossing_code_of(self.tag.job), self.tag.count
        )
        terms = []
        targets = []
        for lane, (column, bit) in enumerate(zip(columns, self.bits, strict=True)):
            word = Cat(Const(lane, lane_map.word_bits), job.group)
            position = lane_map.position(lane, tag.count)
            target = reg(m, Mux(job.layer, word + position, word + n - position).as_unsigned())
            target = reg(m, wrap(target, n))
            targets.append([reg(m, target == check, name="aimed") for check in range(n)])
            terms.append(delay(m, gate(column, bit), self.TERM_CLOCK - 1, "term"))
        early = tags[self.lead + self.TERM_CLOCK - 1]
        clear = reg(m, early.first & (early.job.group == 0))
        sums = []
        for aimed in zip(*targets, strict=True):
            # Padding has no target, but its term is zero.
            hits = [x & hit.replicate(len(x)) for x, hit in zip(terms, aimed, strict=True)]
            term = reg(m, xor_of(hits))
            sums.append(Signal(len(term), reset_less=True, name="syndrome"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~clear) ^ term)
        failed = reg(m, Cat(syndrome.any() for syndrome in sums))
        folded = Cat(failed[place :: lane_map.chunk].any() for place in range(lane_map.chunk))
        ended = tags[self.lead + self.latency - 1].last
        return reg(m, gate(folded, ended), name="any_check"), Const(0)
