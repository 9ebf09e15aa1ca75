"""The scaler turns a bit's extrinsic into its APP LLR, and the crossing word's a priori term."""

from collections.abc import Collection
from typing import Any

from amaranth import Cat, Const, Module, Shape, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import ALPHA_BITS
from sogrand_model.widths import Widths

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import delay, gate, or_of, record, reg, saturate, sum_clock, sum_pipelined

APP_CLOCKS = 2  # add the magnitude; then saturate, and apply the sign


def input_layout(widths: Widths) -> data.StructLayout:
    """This is a component decoder's input LLR."""
    return record(magnitude=widths.magnitude_bits, sign=1)


def scaled_layout(codes: Codes) -> data.StructLayout:
    widths = codes.widths
    return record(
        app=signed(widths.app_bits),
        apriori=signed(widths.extrinsic_bits),  # α × the extrinsic, for the crossing word
        doubtful=int(codes.has_second_look),  # the APP LLR is under θ
        very_doubtful=int(codes.has_second_look),  # it is under half of that
    )


def alpha_terms(alphas: Collection[int]) -> list[list[int]]:
    """Returns the bits that α can have, in groups of which it never has two.

    Each makes one term.
    """
    bits = range(ALPHA_BITS + 1)
    groups: list[list[int]] = []
    for bit in (bit for bit in bits if any(alpha >> bit & 1 for alpha in alphas)):
        having = [alpha for alpha in alphas if alpha >> bit & 1]
        apart = (x for x in groups if not any(alpha >> b & 1 for alpha in having for b in x))
        if group := next(apart, None):
            group.append(bit)
        else:
            groups.append([bit])
    return groups or [[0]]


class Scaler(Coded):
    """Adds a bit's input to its extrinsic, and scales the extrinsic by α.

    Model: `fixed.app_and_apriori`.

    Parameters:
        codes: for the widths, the values that α can have, and θ
        extrinsic: the shape of the extrinsic
    """

    resets = False

    def __init__(self, codes: Codes, extrinsic: Shape) -> None:
        self.widths = codes.widths
        self.terms = alpha_terms(codes.alphas)
        self.scale_clocks = sum_clock([0] * len(self.terms)) + codes.clocks
        self.latency = max(self.scale_clocks + 2, APP_CLOCKS)  # then to clip, and to negate
        ports: Ports = {
            "extrinsic": (In(extrinsic), "in favour of the bit's hard decision"),
            "llr": (In(input_layout(codes.widths)), "the bit's input"),
            "alpha": (In(ALPHA_BITS + 1), "in sixteenths"),
            "code": (In(codes.number_bits), "a clock later"),
            "o": (Out(scaled_layout(codes)), "`latency` clocks after the extrinsic"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        app = reg(m, self.extrinsic + self.llr.magnitude)
        sign = delay(m, self.llr.sign, 1, "sign")
        app = saturate(app, self.widths.app_bits)
        signed_app = app ^ sign.as_signed()
        m.d.comb += self.o.app.eq(delay(m, signed_app, self.latency - 1, "app"))
        m.d.comb += self.o.apriori.eq(self._apriori(m))
        if self.codes.has_second_look:
            m.d.comb += Cat(self.o.doubtful, self.o.very_doubtful).eq(self._doubts(m, app))
        return m

    def _apriori(self, m: Module) -> Value:
        # Shifts and adds, which leave the multipliers to the rest of the user's design.
        low = min(map(min, self.terms))
        terms = [
            or_of([gate(self.extrinsic.shift_left(x - low), self._alpha_has(x)) for x in group])
            for group in self.terms
        ]
        terms = [delay(m, term, self.codes.clocks, "term") for term in terms]
        scaled = sum_pipelined(m, terms, [0] * len(terms), "scaled").shift_right(ALPHA_BITS - low)

        bits = self.widths.extrinsic_bits
        wide = Cat(scaled, scaled[-1].replicate(max(bits - len(scaled), 0))).as_signed()
        clipped = saturate(wide, bits)
        # The range is symmetric, so the lowest value moves up by one.
        clipped = reg(m, clipped | (clipped == -(2 ** (bits - 1))))
        negative = delay(m, self.llr.sign, self.scale_clocks + 1, "negative")
        # To negate, invert each bit above the lowest one. That needs no carry chain.
        apriori = Cat(clipped[i] ^ negative & clipped[:i].any() for i in range(bits))
        return delay(m, apriori, self.latency - self.scale_clocks - 1, "apriori")

    def _doubts(self, m: Module, app: Value) -> Value:
        """Takes the APP LLR a clock after the extrinsic. Model: `SecondLook`."""
        magnitude = app[:-1] ^ app[-1].replicate(len(app) - 1)
        doubts = self.codes.is_under_doubt(m, self.code, magnitude)
        return delay(m, doubts, self.latency - 1 - self.codes.clocks, "doubts")

    def _alpha_has(self, bit: int) -> Value:
        """Returns a bit of α, as a constant where it can be, which then needs no gate."""
        each = {alpha >> bit & 1 for alpha in self.codes.alphas}
        return self.alpha[bit] if len(each) > 1 else Const(each.pop(), 1)
