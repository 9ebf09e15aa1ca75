"""The default settings, which follow from a code's shape. docs/formats.md lists them."""

import math
from dataclasses import fields, replace
from typing import ClassVar

from .code import Code
from .component import SoftRule
from .errors import check_int
from .search import Search
from .settings import MAX_LOG, SOGRAND, Settings, given_or
from .shape import Shape
from .soft_rules import SOFT_RULES
from .structure import Structure
from .widths import USUAL_LLR_BITS, Widths

PARITY_ALPHA = 3 / 4  # for `float` too: the paper has no parity code, and its 1/2 costs 0.3 dB
# Where one layer has a parity code and the other has not. The strong code is to be believed, and
# the parity code's min-sum overstates.
MIXED_PARITY_ALPHA = 1 / 2
MIXED_OTHER_ALPHA = 7 / 8


class Defaults:
    """Each method gives a setting: the user's if there is one, and else today's default.

    Giving a setting the value that it would have had changes nothing. There is one exception: an
    offset with no rule beside it chooses max-log.

    Before a default changes, its old method moves to `revisions`.
    """

    most_flips: ClassVar[int] = 2

    def __init__(self, given: Settings) -> None:
        self.given = given

    @property
    def rule(self) -> SoftRule:
        usual = SOGRAND if self.given.offset is None else MAX_LOG
        return SOFT_RULES[self.given.soft_output or usual]

    def widths(self, structure: Structure) -> Widths:
        usual = Widths.of(Settings())
        if self.has_large_llrs(structure):
            usual = replace(usual, llr_bits=USUAL_LLR_BITS + 1)
        if self.given.llr_bits not in (None, usual.llr_bits):
            return Widths.of(self.given)
        given = self.given.given()
        chosen = {x.name: given[x.name] for x in fields(Widths) if x.name in given}
        extrinsic_bits = given_or(self.given.extrinsic_bits, usual.extrinsic_bits)
        if extrinsic_bits > usual.extrinsic_bits:
            chosen.setdefault("cost_bits", max(usual.llr_bits, extrinsic_bits) + 1)
        return replace(usual, **chosen)

    def has_large_llrs(self, structure: Structure) -> bool:
        """Such a code works where the LLRs are large, so the channel's range is doubled."""
        shapes = [Shape.of(code) for code in structure.codes]
        large = any(x.parity for x in shapes) or all(x.near_one for x in shapes)
        return large and self.rule.true_sums

    def search(self, shape: Shape, flips: int, max_ranks: int) -> Search:
        steps = given_or(self.given.steps, self.usual_steps(shape, flips))
        ranks = max(round(1.3 * math.log2(steps)) + shape.even, 6)
        ranks = min(ranks, round(0.75 * shape.n))
        if self.given.steps is not None:  # all of them are taken, so the ranks must not run out
            ranks = max(ranks, (steps - 1).bit_length() + shape.even)
        limit = min(shape.n, max_ranks)
        ranks = given_or(self.given.ranks, min(ranks, limit))
        check_int(f"ranks, for n = {shape.n},", ranks, 2, limit)
        return Search(min(steps, 2 ** (ranks - shape.even)), ranks, flips)

    def usual_steps(self, shape: Shape, flips: int) -> int:
        """A step finds a codeword as often as a syndrome is that of some last flips."""
        words = 16 if flips == 1 else 4.1 * math.sqrt(shape.n)
        steps = math.ceil(min(shape.syndromes, 2**32) * words / math.comb(shape.n, flips))
        return min(max(16, steps), 2**16)

    def list_size(self, shape: Shape) -> int:
        return given_or(self.given.list_size, self.rule.usual_list_size(shape))

    def offset(self, shape: Shape, search: Search) -> float:
        return given_or(self.given.offset, self.rule.usual_offset(shape, search))

    def alpha(self, structure: Structure, shape: Shape, search: Search) -> float:
        if is_mixed(structure):
            usual = MIXED_PARITY_ALPHA if shape.parity else MIXED_OTHER_ALPHA
        elif shape.parity:
            usual = PARITY_ALPHA
        else:
            # A block has no use for α, and is given that of its product code.
            has_grids = structure.construction.has_grids or not structure.iterative
            usual = self.rule.usual_alpha(shape, search, has_grids)
        return given_or(self.given.alpha, usual)

    def boost(self, structure: Structure, shape: Shape, search: Search) -> float:
        usual = 0 if is_mixed(structure) else self.rule.usual_boost(shape, search)
        return given_or(self.given.boost, usual)

    def float_alpha(self, code: Code) -> float:
        return given_or(self.given.alpha, PARITY_ALPHA if code.is_parity else 1 / 2)

    def unquantised_alpha(self, code: Code) -> float:
        usual = PARITY_ALPHA if code.is_parity else 1 / 2 if Shape.of(code).sparse else 9 / 16
        return given_or(self.given.alpha, usual)


def is_mixed(structure: Structure) -> bool:
    """Whether one layer has a parity code, and the other has not."""
    return len({code.is_parity for code in structure.codes}) > 1
