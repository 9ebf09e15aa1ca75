"""The early stop sums syndromes as the decisions go by. Those of the crossing words are here."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ..codes import Coded
from ..logic import Taps, delay, gate, reg, swap, wrap, xor_of

CHUNK = 16  # bits that are tested for zero in one clock
BITS_CLOCK = 1  # after a tick: the lanes' decisions come
SUM_CLOCKS = 1  # to add a term to a syndrome
TEST_CLOCKS = 2  # to test chunks of the syndromes for zero, and then all the chunks


def whole_column(column: Value, code: data.View) -> Value:
    """Returns a column of H, with the parity check that an even code's leave out."""
    return Cat(gate(column, ~code.parity), code.even)


def whole_columns(m: Module, block: Coded, layer: Value, index: Value) -> list[Value]:
    """Returns the whole columns of `Coded.columns_at`, a clock after it would."""
    columns = block.columns_at(m, layer, index)
    code = block.code(block.source.settled(m, layer, "columns_layer"))
    return [reg(m, whole_column(x, code), name="column") for x in columns]


def any_failed(m: Module, sums: list[Value], complete: Value, first: Value) -> Value:
    """Returns, `TEST_CLOCKS` on, whether any sum was not zero when `complete`, since `first`."""
    checks = Cat(sums)
    failed = Signal(reset_less=True)
    wrong = reg(m, Cat(checks[i : i + CHUNK].any() for i in range(0, len(checks), CHUNK)))
    complete = reg(m, complete)
    first = reg(m, first)
    with m.If(complete):
        m.d.sync += failed.eq(wrong.any() | failed & ~first)
    return failed


class Crossing:
    """Checks the words that cross those being emitted. As it stands, there are none."""

    term_clock = 2  # after a tick: its bits' terms stand at the adders

    def failed(self, m: Module, block: Coded, ticks: Taps, bits: Value) -> Value:
        """Returns the whole pass's answer, `SUM_CLOCKS + TEST_CLOCKS` after its last terms.

        The block's own tick comes before `ticks`, by the time that its codes take to settle.
        """
        return Const(0)


class Columns(Crossing):
    """In a product code, P teams' bits fall in the same P crossing words for several clocks.

    So P adders serve, while the other words' sums wait their turn in a ring.
    """

    def failed(self, m: Module, block: Coded, ticks: Taps, bits: Value) -> Value:
        design = block.design
        job = block.tick.job
        low = design.tile_bits
        columns = whole_columns(m, block, ~job.layer, Cat(block.tick.t[:low], job.group))
        tick = ticks[BITS_CLOCK]
        turned = swap(list(bits), tick.t[:low], design.team_bits)
        each = [gate(columns[design.team_of(lane)], bit) for lane, bit in enumerate(turned)]
        terms = reg(m, Cat(xor_of(each[word :: design.teams]) for word in range(design.teams)))
        sums = Signal.like(terms)
        others = tick.valid & (tick.t[:low] == 0)
        advance = reg(m, others)
        anew = reg(m, others & (tick.job.group == 0))
        waiting = sums
        for _ in range(design.positions // design.teams - 1):
            waiting = reg(m, waiting, advance)
        m.d.sync += sums.eq(gate(Mux(advance, waiting, sums), ~anew) ^ terms)
        tick = ticks[self.term_clock + SUM_CLOCKS]
        complete = tick.valid & tick.job.last_group & tick.t[:low].all()
        return any_failed(m, [sums], complete, tick.t[low:] == 0)


class Diagonals(Crossing):
    """In a GLDPC code, position b of row j lies in check j - b, and of check j in row j + b."""

    term_clock = 4

    def failed(self, m: Module, block: Coded, ticks: Taps, bits: Value) -> Value:
        n = block.design.capacity.n
        tick = ticks[0]
        job = ticks[0].job
        columns = whole_columns(m, block, ~job.layer, tick.t)
        terms = []
        targets = []
        for lane, (column, bit) in enumerate(zip(columns, bits, strict=True)):
            word = block.design.word(lane, job.group)
            position = block.design.position(lane, tick.t)
            target = reg(m, Mux(job.layer, word + position, word + n - position).as_unsigned())
            target = reg(m, wrap(target, n))
            targets.append([reg(m, target == check, name="aimed") for check in range(n)])
            terms.append(
                delay(m, gate(column, bit), self.term_clock - SUM_CLOCKS - BITS_CLOCK, "term")
            )
        early = ticks[self.term_clock - 1]
        starting = reg(m, early.first & (early.job.group == 0))
        sums = []
        for aimed in zip(*targets, strict=True):
            # Padding has no target, but its term is zero.
            term = reg(
                m, xor_of([t & hit.replicate(len(t)) for t, hit in zip(terms, aimed, strict=True)])
            )
            sums.append(Signal(len(term), reset_less=True, name="crossing"))
            m.d.sync += sums[-1].eq(gate(sums[-1], ~starting) ^ term)
        return any_failed(m, sums, Const(1), Const(1))
