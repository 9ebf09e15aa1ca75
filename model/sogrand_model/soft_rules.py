"""The hardware's two rules for the soft output: their arithmetic, and the settings that suit it."""

import math

from .code import Code
from .component import Component, SoftRule, depth_of
from .log_domain import dropped_credit, log_add
from .mass import unsearched_cost
from .search import Search, mean_reach
from .settings import MAX_LOG, SOGRAND
from .shape import Shape
from .types import Ints
from .widths import Widths


def _starts_high(shape: Shape, search: Search, looks: bool) -> bool:
    """At distance 5 or more, a low α keeps frames out of wrong grids. Larger boosts, before it and
    after, win the time back."""
    return looks and search.flips == 2 and not shape.short


class TrueSums(SoftRule):
    """This is the paper's rule: it adds probabilities up, and counts the unsearched ones."""

    name = SOGRAND
    true_sums = True

    def add(self, a: int, b: int, widths: Widths) -> int:
        return int(log_add(a, b, widths))

    def flip_cost(self, magnitude: int) -> int:
        """Round up, against the bias of the output's own half step."""
        return magnitude + 1

    def missed_cost(self, ascending: Ints, next_best: int, part: Component, widths: Widths) -> int:
        unsearched = unsearched_cost(ascending, part, widths)
        return self.add(unsearched, next_best - dropped_credit(widths), widths)

    def shape_cost(self, code: Code, search: Search, widths: Widths) -> int:
        """It is the cost of a pattern's being a codeword, less that of the ranks between the mean
        reach and the depth. One rank adds about 1 / √n to the tail's sum, in each of m + 1 factors.
        """
        beyond = depth_of(search, code.even) - mean_reach(search, code.even)
        lost = beyond * (search.flips + 1) / math.sqrt(code.n)
        return max(round((code.syndrome_bits * math.log(2) - lost) / widths.step), 0)

    def usual_steps(self, shape: Shape, flips: int) -> int:
        """A word takes n clocks to come in, or n / 4 through the largest team of lanes that pays.
        The search is fitted to that time.

        More steps than are needed gain nothing at distance 3, where most errors are ML errors.
        """
        needed = shape.steps_needed(flips)
        if flips == 2 and shape.n < needed < 2 * shape.n:
            return shape.n
        return max(needed, shape.n // 4) if shape.even else needed

    def usual_list_size(self, shape: Shape) -> int:
        """Few are needed, since what falls off the list is counted. The codewords of a dense code
        lie close together, so fewer still tell as much."""
        return 3 if shape.dense and not (shape.short or shape.near_one) else 4

    def usual_offset(self, shape: Shape, search: Search) -> float:
        return 0.25 if shape.near_one else 0.5

    def usual_alpha(self, shape: Shape, search: Search, has_grids: bool, looks: bool) -> float:
        if not has_grids:
            return 5 / 8
        if _starts_high(shape, search, looks):
            return 7 / 16
        return 1 / 2 if search.flips == 2 or 5 * shape.r < shape.n else 9 / 16

    def usual_boost(self, shape: Shape, search: Search, looks: bool) -> float:
        """A boost saves time, since the first extrinsics have no echo in them.

        But it leads frames into other codewords where those lie close: in a code that is short or
        of distance 3, and at a very high rate unless a second look follows.
        """
        if shape.short or not (shape.even or search.flips == 2) or (shape.near_one and not looks):
            return 0
        return 5 / 16 if _starts_high(shape, search, looks) else 1 / 4 / search.flips

    def usual_late_boost(self, shape: Shape, search: Search, looks: bool) -> float:
        """Like a boost, it leads some frames astray, so it needs a second look to follow."""
        if not looks:
            return 0
        return 1 / 8 if shape.long or _starts_high(shape, search, looks) else 1 / 16

    def wants_second_look(self, shape: Shape, search: Search) -> bool:
        """It takes distance 4, as an even code has and as two flips need. With less, most errors
        are ML errors already, and a look only costs time."""
        return not shape.parity and (shape.even or search.flips == 2)


class MaxLog(SoftRule):
    """This rule takes each sum's largest term, and guesses the unsearched mass from one bit."""

    name = MAX_LOG
    true_sums = False

    def add(self, a: int, b: int, widths: Widths) -> int:
        return min(a, b)

    def flip_cost(self, magnitude: int) -> int:
        return magnitude

    def missed_cost(self, ascending: Ints, next_best: int, part: Component, widths: Widths) -> int:
        """The likeliest patterns out of reach flip a bit more than a step does, beyond rank K."""
        search = part.search
        guess = (search.flips + 1) * (2 * int(ascending[search.ranks - 1]) + 1) >> 1
        return min(guess + part.offset, widths.max_cost)

    def shape_cost(self, code: Code, search: Search, widths: Widths) -> int:
        """The offset holds it already."""
        return 0

    def usual_steps(self, shape: Shape, flips: int) -> int:
        return shape.steps_needed(flips)

    def usual_list_size(self, shape: Shape) -> int:
        return 4 if shape.dense else 6

    def usual_offset(self, shape: Shape, search: Search) -> float:
        """The missed mass is guessed from rank K, whose magnitude is smaller in a longer word."""
        margin = 0.5 if search.flips == 2 else 1 if shape.sparse else 0.25
        return math.log(shape.n / search.ranks) + margin

    def usual_alpha(self, shape: Shape, search: Search, has_grids: bool, looks: bool) -> float:
        return 7 / 16 if shape.sparse and search.flips == 1 else 1 / 2

    def usual_boost(self, shape: Shape, search: Search, looks: bool) -> float:
        return 0

    def usual_late_boost(self, shape: Shape, search: Search, looks: bool) -> float:
        return 0

    def wants_second_look(self, shape: Shape, search: Search) -> bool:
        """Its APP LLRs are overconfident, and it is chosen to save area."""
        return False


SOFT_RULES: dict[str, SoftRule] = {rule.name: rule for rule in (TrueSums(), MaxLog())}
