"""A team's arithmetic against its definition, in integers that cannot wrap.

Each class's docstring is its line in the report.
"""

import itertools

from amaranth import Cat, Const, Mux, ResetSignal, Signal, Value

from sogrand_hdl.codes import labels_of
from sogrand_hdl.logic import or_of, select, xor_of
from sogrand_model import log_domain, mass

from ..cases import team_of
from .prover import Proof


def least(a, b):
    return Mux(a < b, a, b)


def clip(value, low, high):
    return Mux(value < low, low, Mux(value > high, high, value))


def log_add(a, b, widths):
    spare = log_domain.knee(widths) - abs(a - b)
    return least(a, b) - Mux(spare > 0, spare >> 2, 0)


class TeamProof(Proof):
    def __init__(self, block, design, **free):
        self.design = design
        self.widths = design.config.widths
        self.part = design.config.components[0]
        super().__init__(block, **free)

    def named(self, value):
        """So that an expression that is used twice is built once."""
        signal = Signal(Value.cast(value).shape())
        self.m.d.comb += signal.eq(value)
        return signal

    def age(self, limit):
        """The clocks since the one reset."""
        age = Signal(range(limit + 1))
        self.m.d.sync += age.eq(age + (age < limit))
        self.assume(1, ~ResetSignal())
        return age


class CheckerIsItsDefinition(TeamProof):
    """For any word, ranks and prefix, from any state, the checker gives the one codeword that is
    the prefix and last flips above it, with its exact cost; or none if there is none."""

    method = "BMC"
    assumes = (
        "One word is stored, in order, and its buffer is not written again. The ranks are "
        "different bits of it. The prefix has the parity that an even code needs, and `first` "
        "marks the first."
    )

    def __init__(self, design):
        checker, n = team_of(design).checkers[0], design.capacity.n
        # A step depends only on the stored word and its own inputs, so one stands for them all.
        self.depth = self.cover_depth = n + checker.latency + 2
        super().__init__(checker, design, anything=n * design.config.widths.magnitude_bits + 1)

    def properties(self, m, dut):
        part = self.part
        code = part.code
        bits = self.widths.magnitude_bits
        checker = self.block
        labels = code.columns if self.design.capacity.labels_are_columns else labels_of(code)
        clocks = -(-code.n // self.design.team)
        word, age = self.constant(len(self.anything)), self.age(clocks)
        sizes, buffer = [word.word_select(i, bits) for i in range(code.n)], word[-1]
        for lane, bit in enumerate(dut.store):
            position = self.named(Cat(Const(lane, self.design.geometry.lane_map.team_bits), age))
            stored = Cat(1, buffer, position[: len(bit.position)], select(labels, position))
            storing = (bit.as_value()[:-bits] == stored) & (
                bit.key.magnitude == select(sizes, position)
            )
            self.assume(age < clocks, Mux(position < code.n, storing, ~bit.valid))
            self.assume(age == clocks, bit.buffer != buffer)
        self.assume(age == clocks, dut.buffer == buffer)
        self.assume(
            1,
            dut.ranks.as_value()
            == self.past(Cat(x.key.label for x in dut.sorted.ranks), checker.rank_clock),
        )

        # Which position each rank is, as a mask. The ranks are any different bits of the word.
        ranks = [
            self.named(Cat(x.key.label == label for label in labels)) for x in dut.sorted.ranks
        ]
        for rank, held in zip(ranks, dut.sorted.ranks, strict=True):
            self.assume(1, rank.any())
            for i, here in enumerate(rank):
                column = code.columns[i] % 2 ** len(held.column)
                self.assume(here, (held.key.magnitude == sizes[i]) & (held.column == column))
        for a, b in itertools.combinations(ranks, 2):
            self.assume(1, a != b)
        prefix = self.named(dut.prefix ^ (dut.sorted.parity & code.even))
        first = code.even and part.search.flips == 1  # the first prefix, for even parity
        self.assume(1, (dut.first == (dut.prefix == first)) & (dut.live | ~dut.first))
        self.assume(code.even, dut.prefix.xor() == part.search.flips % 2)

        def positions(mask):
            return self.named(or_of([Mux(x, rank, 0) for x, rank in zip(mask, ranks, strict=True)]))

        flipped, passed = (
            positions(prefix),
            positions([prefix[i:].any() for i in range(len(prefix))]),
        )
        wanted = self.named(
            xor_of([dut.sorted.syndrome, *map(Mux, flipped, code.columns, [0] * code.n)])
        )
        # Each candidate as (whether it is a codeword that belongs to this step, its last flips).
        candidates, light = [], part.search.flips == 2 or code.even
        for end in itertools.combinations(range(code.n), part.search.flips):
            mask = sum(1 << i for i in end)
            allowed = ~(passed & mask).any() | (prefix == 1) & light
            candidates.append(((wanted == code.syndrome(end)) & allowed, mask))
        if part.search.flips == 2 or not code.even:
            candidates.append(((wanted == 0) & (prefix < part.search.flips), 0))
        pattern = self.named(flipped ^ or_of([Mux(hit, mask, 0) for hit, mask in candidates]))
        # The same sum as over all the pattern's bits, in an order that a solver can follow.
        total = sum(
            Mux(x & (rank & pattern).any(), Cat(1, held.key.magnitude), 0)
            for x, rank, held in zip(prefix, ranks, dut.sorted.ranks, strict=True)
        )
        ends = self.named(pattern & ~flipped)
        lowest = self.named((ends & -ends)[: code.n])
        for one in (lowest, ends ^ lowest)[: part.search.flips]:
            total += or_of([Mux(x, Cat(1, size), 0) for x, size in zip(one, sizes, strict=True)])
        found, top = Cat(hit for hit, _ in candidates).any() & dut.live, self.widths.max_cost
        cost = self.past(Mux(found, least(total >> 1, top), top), checker.latency)

        judged = self.past(age == clocks, checker.latency)
        ranks = [self.past(rank, checker.latency) for rank in ranks]
        last = [Cat(x == label for label in labels) for x in dut.o.last]
        given = xor_of([positions(dut.o.prefix), *last])
        self.check(judged, dut.o.cost == cost)
        self.check(judged & (cost != top), given == self.past(pattern, checker.latency))
        self.cover(judged & (dut.o.cost > 2**bits) & (dut.o.cost < top))
        self.cover(judged & (dut.o.cost == 0))


class MissedIsTheModels(TeamProof):
    """For any search, the accumulator's missed cost equals the model's formula."""

    method = "BMC"
    assumes = (
        "One search. With true sums, the first base has probability 1, none has more, and the "
        "tail's level is in its table."
    )

    def __init__(self, design):
        accumulator = team_of(design).accumulator
        self.steps = design.codes.search_clocks_for(design.prefixes)
        self.depth = self.cover_depth = self.steps + accumulator.missed_latency + 1
        super().__init__(accumulator, design)

    def properties(self, m, dut):
        part, widths, block, steps = self.part, self.widths, self.block, self.steps
        age = self.age(steps)
        self.assume(1, dut.first == (age == 0))
        ranked = block.latency - block.lag
        complete = self.past(age == steps - 1, ranked)
        summary = dut.summary.shape()(self.past(dut.summary))
        if not self.design.capacity.true_sums:
            guess = (part.search.flips + 1) * Cat(1, summary.last_magnitude) >> 1
            missed = least(guess + part.offset, widths.max_cost)
        else:
            (weight,), (found,), one = dut.weights, dut.i, 1 << mass.BASE_OCTAVES
            self.assume(1, Mux(age == 0, weight == one, weight <= one))
            searched = Signal(range(steps * one + 1))
            m.d.sync += searched.eq(searched + weight)
            # The L + 1 least costs so far, by insertion.
            new, kept = (
                found.cost,
                [Signal.like(found.cost, init=widths.max_cost) for _ in range(part.list_size + 1)],
            )
            for place in kept:
                m.d.sync += place.eq(least(new, place))
                new = self.named(Mux(new < place, place, new))
            costs = mass.base_costs(steps, widths)
            bases = select(
                [costs[log_domain.level(min(x, steps * one))] for x in range(2 ** len(searched))],
                searched,
            )
            tail = mass.tail_costs(part.search.flips, widths)
            self.assume(1, dut.summary.tail < len(tail))
            unsearched = self.named(select(tail, summary.tail) + bases + part.offset)
            missed = log_add(unsearched, kept[-1] - log_domain.dropped_credit(widths), widths)
        later = block.missed_latency - ranked
        self.check(self.past(complete, later), dut.missed == self.past(missed, later))
        self.cover(self.past(complete, later) & (dut.missed > widths.max_cost - 8))


class SoftOutputIsTheModels(TeamProof):
    """For any list, missed cost and bit, the APP LLR and the extrinsic equal the model's."""

    method = "BMC"
    assumes = (
        "It is a word's first bit in a team's last lane. α is one that the code uses. The list "
        "is in order, a word that flips the bit costs at least its magnitude, and the missed cost "
        "has a lower bound."
    )

    def __init__(self, design):
        soft = team_of(design).soft_output
        self.depth = self.cover_depth = soft.latency + 2
        super().__init__(soft, design)

    def properties(self, m, dut):
        soft, widths, true_sums = self.block, self.widths, self.design.capacity.true_sums
        age, top = self.age(soft.latency + 1), widths.max_cost
        self.assume(1, dut.load == (age == 0))
        self.assume(age > 0, dut.buffer == self.past(dut.buffer))
        self.assume(1, Cat(dut.alpha == alpha for alpha in self.part.alphas).any())
        for a, b in itertools.pairwise(dut.words):
            self.assume(1, a.cost <= b.cost)

        def add(a, b):
            return self.named(log_add(a, b, widths) if true_sums else least(a, b))

        def tree_sum(terms):
            """Of (whether it is a term, its cost)."""
            if len(terms) == 1:
                return terms[0]
            half = 1 << (len(terms) - 1).bit_length() - 1
            (has_a, a), (has_b, b) = tree_sum(terms[:half]), tree_sum(terms[half:])
            return has_a | has_b, self.named(Mux(has_a, Mux(has_b, add(a, b), a), b))

        label, llr, out = dut.labels[-1], dut.llrs[-1], dut.o[-1]
        ranks = dut.ranks.shape()(self.past(dut.ranks, soft.label_clock))
        words = dut.words.shape()(self.past(dut.words, soft.label_clock - 1))
        rank = Cat(x == label for x in ranks)
        flips = [(x.prefix & rank).any() ^ Cat(y == label for y in x.last).xor() for x in words]
        waited = soft.llr_clock - soft.label_clock
        sums = []
        for side in (0, 1):
            has, cost = tree_sum(
                [
                    ((flip == side) & (x.cost < top), x.cost)
                    for flip, x in zip(flips, words, strict=True)
                ]
            )
            sums.append(self.past(Mux(has, cost, top), waited))
        # The checker's proof: a word that flips a bit costs at least that bit's magnitude.
        size = llr.magnitude
        for flip, word in zip(flips, words, strict=True):
            cost = self.past(Mux(flip, word.cost, top), waited)
            self.assume(age == soft.llr_clock, cost >= size)
        missed = self.past(dut.missed, soft.llr_clock - soft.missed_clock)
        self.assume(1, dut.missed >= -top // 2 + -top // 4 - log_domain.dropped_credit(widths) - 3)
        e = self.named(add(sums[1] - size - true_sums, missed) - add(sums[0], missed))

        e, llr = (self.past(x, soft.alpha_clock - soft.llr_clock) for x in (e, llr))
        size, sign = llr[:-1], llr[-1]
        limit, most = 2 ** (widths.app_bits - 1), widths.max_extrinsic
        app, scaled = clip(size + e, -limit, limit - 1), clip(e * dut.alpha >> 4, -most, most)
        judged, later = age == soft.latency, soft.latency - soft.alpha_clock
        self.check(judged, out.app == self.past(Mux(sign, ~app, app), later))
        self.check(judged, out.apriori == self.past(Mux(sign, -scaled, scaled), later))
        self.cover(judged & (out.app == -limit) & (abs(out.apriori) == most))
