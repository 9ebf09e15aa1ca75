"""The missed cost stands for all the codewords that are not in the list."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model import mass
from sogrand_model.log_domain import dropped_credit

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import delay, reg, select, sum_clock, sum_pipelined
from .log_domain import LOG_ADD_CLOCKS, finish_sum, level, log_add_parts

GUESS_CLOCKS = 2  # add the offset, and saturate
UNSEARCHED_CLOCKS = 3  # the level of the bases' sum, its cost, and the product with the tail's


class Missed(Coded):
    """This is what the ways to find the missed cost share. Clocks count from `summary`.

    Parameters:
        codes: for each code's offset, list size and last flips
        summary: the layout of what the sorter and the tail found
        weights: the layout of a clock's probabilities, one from each checker
        shape: of a sum's cost
        lead: the clocks by which `weights` come before `first`
    """

    module = "missed"
    resets = False

    def __init__(
        self,
        codes: Codes,
        summary: data.StructLayout,
        weights: data.ArrayLayout,
        shape: Shape,
        lead: int,
    ) -> None:
        self.widths = codes.widths
        self.lead = lead
        costs = data.ArrayLayout(codes.widths.cost_bits, codes.capacity.list_size + 1)
        ports: Ports = {
            "first": (In(1), "marks the first steps of a search, as they enter the list"),
            "weights": (In(weights), "the probability of each step's base"),
            "summary": (In(summary), "as the last steps enter the list"),
            "costs": (In(costs), "a clock later: those of the list, and of one word more"),
            "o": (Out(shape), "`latency` clocks after `summary`, for that one clock"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.o.eq(self._cost(m))
        return m

    def _cost(self, m: Module) -> Value:
        raise NotImplementedError


class Guessed(Missed):
    """Guesses the missed cost from the magnitude of rank K, as max-log does.

    Model: `fixed.accumulate`.
    """

    latency = GUESS_CLOCKS

    def _cost(self, m: Module) -> Value:
        code = self.codes[self.summary.code]
        half_steps = Cat(1, self.summary.last_magnitude)
        tripled = (half_steps + (half_steps >> 1)) if self.codes.capacity.flips == 2 else 0
        total = reg(m, Mux(code.two_flips, tripled, half_steps) + code.offset)
        guess = Signal(self.widths.cost_bits, reset_less=True)
        m.d.sync += guess.eq(Mux(total[len(guess) :].any(), self.widths.max_cost, total))
        return guess


class Summed(Missed):
    """Sums the probability of the codewords that are not in the list.

    It adds up each step's base as the search goes. That sum, times a function of the tail's, is
    the unsearched mass. The codewords that fall off the list join it.

    Model: `fixed.accumulate`, and `mass`.
    """

    latency = 1 + UNSEARCHED_CLOCKS + LOG_ADD_CLOCKS

    def _cost(self, m: Module) -> Value:
        code = delay(m, self.summary.code, 1, "code")
        next_best = self.codes.by_field(
            m, self.summary.code, "list_size", lambda size: self.costs[size]
        )
        dropped = delay(m, next_best, UNSEARCHED_CLOCKS, "dropped")
        # The dropped words' credit is charged to the other term and then given to the sum, since
        # the tables on both ways can take in a constant for nothing.
        credit = dropped_credit(self.widths)
        unsearched = self._unsearched(m, code, credit)
        shape = self.o.shape()
        both = Const(1)
        parts = log_add_parts(m, unsearched, dropped, both, self.widths, shape, "missed", credit)
        return finish_sum(m, parts, shape, "all_missed")

    def _unsearched(self, m: Module, code: Value, charge: int) -> Value:
        """Returns its cost `UNSEARCHED_CLOCKS` after `code`, which comes with the whole list."""
        capacity = self.codes.capacity
        count = len(self.weights)
        widths = self.widths
        step = sum_pipelined(m, list(self.weights), [0] * count, "step")
        step = delay(m, step, self.lead - sum_clock([0] * count))
        searched = Signal(range((capacity.steps << mass.BASE_OCTAVES) + 1), reset_less=True)
        # A lone checker's first base is the empty one, whose probability is 1.
        start = step if count > 1 else 1 << mass.BASE_OCTAVES
        m.d.sync += searched.eq(Mux(self.first, start, searched + step))
        # The sum is 1 or more, so only the bits from a half up decide its level.
        low = mass.BASE_OCTAVES - 1
        searched_level = reg(m, level(searched[low:]))
        bases = reg(m, select(mass.base_costs(capacity.steps, widths)[2 * low :], searched_level))

        tail = delay(m, self.summary.tail, 1, "tail")

        def tail_cost(flips: int, offset: int) -> Value:
            costs = mass.tail_costs(flips, widths)[: 2 ** len(tail)]
            return select([cost + offset + charge for cost in costs], tail)

        beyond = self.codes.with_offset(m, code, tail_cost)
        bits = (2 * widths.max_cost + charge).bit_length() + 1
        unsearched = Signal(signed(bits), reset_less=True)
        m.d.sync += unsearched.eq(bases + beyond)
        return unsearched


class SummedOrGuessed(Summed, Guessed):
    """Both sums the missed cost and guesses it, and gives the one that the word's code asks for."""

    def _cost(self, m: Module) -> Value:
        summed = Summed._cost(self, m)
        guessed = delay(m, Guessed._cost(self, m), self.latency - Guessed.latency)
        code = delay(m, self.summary.code, self.latency, "chosen_code")
        return Mux(self.codes[code].true_sums, summed, guessed)
