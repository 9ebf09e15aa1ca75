"""The default settings, which follow from a code's shape. docs/formats.md has examples."""

import math
from dataclasses import replace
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

MAX_HARDWARE_LENGTH = 256
MAX_HARDWARE_REDUNDANCY = 17
PARITY_ALPHA = 3 / 4  # for `float` too: the paper has no parity code, and its 1/2 costs 0.3 dB
# Where one layer has a parity code and the other has not. The strong code is to be believed, and
# the parity code's min-sum overstates.
MIXED_PARITY_ALPHA = 1 / 2
MIXED_OTHER_ALPHA = 7 / 8
USUAL_DOUBT = 11.0  # under most right bits' |APP|, and over most of those in a wrong grid
LONG_DOUBT = 9.5  # a larger frame has more right bits that would fall under that
SKIPPING_LONG_DOUBT = 8.0  # and each word that has such a bit cannot be skipped
SHORT_SETTLED, USUAL_SETTLED, LONG_SETTLED = 3.0, 4.5, 4.0
STALLING_ALPHA, STALLING_LIST_SIZE = 9 / 16, 4
CLIPPED_WHOLE_BITS = 3  # with the sign


class Defaults:
    """Each method gives a setting: the user's if there is one, and else today's default.

    Giving a setting the value that it would have had changes nothing. There is one exception: an
    offset with no rule beside it chooses max-log.

    Before a default changes, its old method moves to `revisions`.
    """

    most_flips: ClassVar[int] = 2
    largest_with_two_flips = (MAX_HARDWARE_LENGTH, MAX_HARDWARE_REDUNDANCY)  # n, and n - k

    def __init__(self, given: Settings) -> None:
        self.given = given

    @property
    def rule(self) -> SoftRule:
        usual = SOGRAND if self.given.offset is None else MAX_LOG
        return SOFT_RULES[self.given.soft_output or usual]

    def widths(self, structure: Structure, searches: list[Search]) -> Widths:
        given = self.given
        wider = USUAL_LLR_BITS + 1
        room = given_or(given.cost_bits, wider) >= wider
        if self.has_large_llrs(structure) and given.llr_bits in (None, wider) and room:
            widths = replace(Widths.of(replace(given, llr_bits=None)), llr_bits=wider)
        else:
            widths = Widths.of(given)
        if given.extrinsic_bits is None and self.clips(structure, searches):
            clipped = max(widths.fraction_bits + CLIPPED_WHOLE_BITS, 3)
            return replace(widths, extrinsic_bits=min(clipped, widths.extrinsic_bits))
        return widths

    def clips(self, structure: Structure, searches: list[Search]) -> bool:
        """Whether the a priori term is clipped at ±4.

        The d bits of a wrong grid's row confirm each other, up to d times the largest term. From
        distance 5 up, that would lift them out of the second look's doubt.
        """
        far_apart = all(search.flips == 2 for search in searches)
        return far_apart and self.wants_second_look(structure, searches)

    def wants_second_look(self, structure: Structure, searches: list[Search]) -> bool:
        """Whether the defaults have one. It mends grids, which only a product code has."""
        shapes = map(Shape.of, structure.codes)
        each = map(self.rule.wants_second_look, shapes, searches)
        return structure.construction.has_grids and all(each)

    def second_look(self, structure: Structure, looks: bool, skips: bool) -> int:
        """H lies just past the time that most frames take, so that few pay for a look. That time
        grows by a half-iteration as a layer's checks double. Long codes that skip words must begin
        to heed doubt a pass sooner, or wrong grids settle before that."""
        checks = max(structure.n // code.n * code.r for code in structure.codes)
        sooner = skips and is_long(structure)
        usual = max(math.ceil(math.log2(checks)) - 4 - sooner, 4)
        return given_or(self.given.second_look, usual if looks else 0)

    def late_boost(self, shape: Shape, search: Search, looks: bool) -> float:
        usual = self.rule.usual_late_boost(shape, search, looks)
        return given_or(self.given.late_boost, usual + self.alpha_cut(shape, search, looks))

    def doubt(self, structure: Structure, skips: bool = False) -> float:
        long_doubt = SKIPPING_LONG_DOUBT if skips else LONG_DOUBT
        return given_or(self.given.doubt, long_doubt if is_long(structure) else USUAL_DOUBT)

    def settled(self, shape: Shape, looks: bool) -> float:
        """Skipping costs errors, which only a second look and its test of doubt win back. A wrong
        word passes its checks more often in a short code, and a long one has more wrong grids."""
        usual = SHORT_SETTLED if shape.short else LONG_SETTLED if shape.long else USUAL_SETTLED
        return given_or(self.given.settled, usual if looks else 0)

    def alpha_cut(self, shape: Shape, search: Search, looks: bool) -> float:
        """Return what α loses between its two boosts, where settled words push a frame on."""
        has_room = search.flips == 1 and not (shape.short or shape.long)
        return 1 / 16 if looks and has_room and self.settled(shape, looks) else 0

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
        return self.rule.usual_steps(shape, flips)

    def list_size(self, shape: Shape, stalls: bool = False) -> int:
        usual = max(self.rule.usual_list_size(shape), STALLING_LIST_SIZE * stalls)
        return given_or(self.given.list_size, usual)

    def stalls(self, structure: Structure, shape: Shape) -> bool:
        """Whether the errors are frames that never pass their checks, as in a GLDPC code of a dense
        component. A truer soft output, which is trusted less, lets more of them out."""
        return structure.kind == "gldpc" and self.rule.true_sums and shape.dense and not shape.short

    def offset(self, shape: Shape, search: Search) -> float:
        return given_or(self.given.offset, self.rule.usual_offset(shape, search))

    def alpha(self, structure: Structure, shape: Shape, search: Search, looks: bool) -> float:
        if is_mixed(structure):
            usual = MIXED_PARITY_ALPHA if shape.parity else MIXED_OTHER_ALPHA
        elif shape.parity:
            usual = PARITY_ALPHA
        elif self.stalls(structure, shape):
            usual = STALLING_ALPHA
        else:
            # A block has no use for α, and is given that of its product code.
            has_grids = structure.construction.has_grids or not structure.iterative
            usual = self.rule.usual_alpha(shape, search, has_grids, looks)
        return given_or(self.given.alpha, usual - self.alpha_cut(shape, search, looks))

    def boost(self, structure: Structure, shape: Shape, search: Search, looks: bool) -> float:
        usual = 0 if is_mixed(structure) else self.rule.usual_boost(shape, search, looks)
        return given_or(self.given.boost, usual + self.alpha_cut(shape, search, looks))

    def float_alpha(self, code: Code) -> float:
        return given_or(self.given.alpha, PARITY_ALPHA if code.is_parity else 1 / 2)

    def unquantised_alpha(self, code: Code) -> float:
        usual = PARITY_ALPHA if code.is_parity else 1 / 2 if Shape.of(code).sparse else 9 / 16
        return given_or(self.given.alpha, usual)


def is_long(structure: Structure) -> bool:
    return all(Shape.of(code).long for code in structure.codes)


def is_mixed(structure: Structure) -> bool:
    """Whether one layer has a parity code, and the other has not."""
    return len({code.is_parity for code in structure.codes}) > 1
