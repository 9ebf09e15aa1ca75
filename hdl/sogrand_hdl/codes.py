"""The blocks look the component codes up by number: in constants, or in registers."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from sogrand_model.code import Code
from sogrand_model.component import ALPHA_BITS, LOOK_DIP, Component
from sogrand_model.search import Search
from sogrand_model.second_look import SecondLook
from sogrand_model.settings import MAX_ITERATIONS
from sogrand_model.widths import Widths

from .block import Block, Ports
from .capacity import Capacity
from .logic import below, delay, fold, gate, less, record, reg, select

LATE_BOOST_BITS = 3
OFFSET_CLOCKS = 2  # that `with_offset` takes

Choice = TypeVar("Choice", bound=Hashable)


def columns_of(code: Code) -> Sequence[int]:
    return range(code.n) if code.is_parity else code.columns


def labels_of(code: Code) -> list[int]:
    """Returns a short name for each position. The names are in the order of the columns of H, so
    that ties break as they would by column."""
    return [int(place) for place in np.argsort(np.argsort(code.columns, kind="stable"))]


def code_fields(part: Component, look: SecondLook) -> dict[str, Any]:
    """Returns the values of `Codes.layout` for one code."""
    true_sums = part.rule.true_sums
    return {
        "n": part.code.n,
        "even": int(part.code.even),
        "parity": int(part.code.is_parity),
        "two_flips": part.search.flips - 1,
        "true_sums": int(true_sums),
        "ranks": part.search.ranks,
        "depth": part.depth if true_sums else 0,
        "list_size": part.list_size,
        "steps": part.search.steps,
        "offset": part.offset,
        "alpha": part.alpha,
        "boost": part.boost,
        "late_boost": part.late_boost,
        "settled": part.settled,
        "second_look": look.first,
        "doubt": look.doubt,
        "info": sum(1 << int(i) for i in part.code.info_positions),
        "columns": list(columns_of(part.code)),
        "labels": labels_of(part.code),
    }


def choices(each: Iterable[Choice]) -> list[Choice]:
    """Returns a value for each code, or just one if they are all alike and need no multiplexer."""
    values = list(each)
    return values[:1] if len(set(values)) == 1 else values


@dataclass
class Codes(ABC):
    """These are a core's component codes, each with every setting of its decoder.

    `codes[number]` has the fields of `layout`. The two subclasses hold all that differs between a
    core whose codes are built in and a programmable one.
    """

    components: tuple[Component, ...]  # in a programmable core, those that it has after a reset
    widths: Widths
    capacity: Capacity
    second_looks: tuple[SecondLook, ...]  # for each code; empty if the core has no logic for one
    registers: Any = field(default=None, compare=False)  # a block's own port; see `seen_through`

    programmable: ClassVar[bool]
    clocks: ClassVar[int]  # that `registered` takes
    max_tabled_prefixes: ClassVar[int]  # past which a generator of them is smaller than a table

    def __post_init__(self) -> None:
        capacity = self.capacity
        self.layout = record(
            n=range(capacity.n + 1),
            even=1,
            parity=1,  # it has one check, and `columns` only number its positions
            two_flips=1,
            true_sums=1,
            ranks=range(capacity.ranks + 1),
            depth=range(capacity.ranks + 1),
            list_size=range(capacity.list_size + 1),
            steps=range(capacity.steps + 1),
            offset=self.widths.cost_bits,
            alpha=ALPHA_BITS + 1,
            boost=ALPHA_BITS + 1,
            late_boost=LATE_BOOST_BITS,
            settled=self.widths.extrinsic_bits - 1,
            second_look=range(2 * MAX_ITERATIONS + 1),
            doubt=self.widths.app_bits - 1,
            info=capacity.n,  # which positions carry information
            columns=data.ArrayLayout(capacity.syndrome_bits, capacity.n),
            # A programmable core has one last flip, so its labels are its columns.
            labels=data.ArrayLayout(0 if self.programmable else capacity.position_bits, capacity.n),
        )
        looks = self.second_looks or [SecondLook()] * len(self.components)
        self.fields = [code_fields(*each) for each in zip(self.components, looks, strict=True)]
        self.registers_layout = data.ArrayLayout(
            self.layout, len(self.components) if self.programmable else 0
        )
        self.number_bits = (len(self.components) - 1).bit_length()
        self.has_second_look = bool(self.second_looks)

    @property
    def skips(self) -> bool:
        """Whether the core has the logic to leave settled words out."""
        return (
            self.has_second_look if self.programmable else any(x.settled for x in self.components)
        )

    def seen_through(self, registers: data.View) -> Self:
        """Returns the same codes for a block that has the code registers on this port."""
        seen = copy.copy(self)
        seen.registers = registers
        return seen

    def __getitem__(self, number: Value | int) -> data.View:
        """Synthesis folds the fields that all the codes share."""
        each = self._each()
        if isinstance(number, int):
            return self.layout(each[number % len(each)])
        return self.layout(select(each, number))

    @abstractmethod
    def _each(self) -> list[Value]:
        """Returns each code's fields, or just one code's if they are alike."""

    @property
    @abstractmethod
    def alphas(self) -> Collection[int]:
        """Every value that α can have in this core."""

    @property
    @abstractmethod
    def evens(self) -> Collection[bool]:
        """Whether the core can have an even code, one that is not even, or both."""

    @property
    @abstractmethod
    def true_sums(self) -> Collection[bool]:
        """Whether the core can have true sums, max-log, or both."""

    @property
    @abstractmethod
    def searches(self) -> list[tuple[Search, bool]]:
        """Each search that the core can make, and whether its code is even."""

    @abstractmethod
    def registered(self, m: Module, value: Value, name: str) -> Value:
        """Returns a function of the codes, or a signal that goes with one, `clocks` later.

        Logic on registers needs a clock of its own, and logic on constants does not.
        """

    @abstractmethod
    def by_field(self, m: Module, number: Value, name: str, value: Callable[[int], Value]) -> Value:
        """Returns `value` of the code's small field `name`, with logic only for what it can be.

        `number` comes a clock before the values.
        """

    @abstractmethod
    def by_code(
        self, m: Module, number: Value, value: Callable[[data.View], Value], name: str
    ) -> Value:
        """Returns `value` of the code, a clock later."""

    @abstractmethod
    def with_offset(self, m: Module, number: Value, table: Callable[[int, int], Value]) -> Value:
        """Returns a cost plus the code's offset, `OFFSET_CLOCKS` later.

        `table` looks that cost up, given the number of last flips and a constant to add.
        """

    @abstractmethod
    def alpha(self, m: Module, number: Value, stage: Value) -> Value:
        """Returns the code's α in this `Stage` of a frame. Model: `Component.alphas`."""

    @abstractmethod
    def is_under_doubt(self, m: Module, number: Value, magnitude: Value) -> Value:
        """Returns two bits, `clocks` later: whether a magnitude is under θ, and under θ / 2."""

    @abstractmethod
    def search_number(self, number: Value) -> Value:
        """Returns the place of the code's search among `searches`."""

    @abstractmethod
    def search_clocks(self, m: Module, prefixes: int) -> Value:
        """Returns how long the longest of the codes' searches takes, at so many prefixes a clock.

        Every word takes that long, so that the results leave in the order that the words came.
        """

    def search_clocks_for(self, prefixes: int, loaded: Sequence[Component] = ()) -> int:
        """Returns what that comes to while these codes are loaded, or else the most it can be."""
        steps = [part.search.steps for part in loaded if self.programmable]
        return -(-max(steps, default=self.capacity.steps) // prefixes)


class BuiltInCodes(Codes):
    """The codes are constants, which fold into the logic."""

    programmable = False
    clocks = 0
    max_tabled_prefixes = 256

    def __post_init__(self) -> None:
        super().__post_init__()
        self.distinct = choices(self.components)
        each = [Value.cast(self.layout.const(fields)) for fields in self.fields]
        self._constants = each if len(set(self.second_looks)) > 1 else each[: len(self.distinct)]

    def _each(self) -> list[Value]:
        return self._constants

    @property
    def alphas(self) -> Collection[int]:
        return {alpha for part in self.components for alpha in part.alphas}

    @property
    def evens(self) -> Collection[bool]:
        return {part.code.even for part in self.components}

    @property
    def true_sums(self) -> Collection[bool]:
        return {self.capacity.true_sums}

    @property
    def searches(self) -> list[tuple[Search, bool]]:
        return [(part.search, part.code.even) for part in self.distinct]

    def registered(self, m: Module, value: Value, name: str) -> Value:
        return value

    def by_field(self, m: Module, number: Value, name: str, value: Callable[[int], Value]) -> Value:
        settings = choices(fields[name] for fields in self.fields)
        return select([value(setting) for setting in settings], delay(m, number, 1))

    def by_code(
        self, m: Module, number: Value, value: Callable[[data.View], Value], name: str
    ) -> Value:
        return value(self[delay(m, number, 1)])

    def with_offset(self, m: Module, number: Value, table: Callable[[int, int], Value]) -> Value:
        each = [table(part.search.flips, part.offset) for part in self.distinct]
        return delay(m, select(each, number), OFFSET_CLOCKS, "offset_cost")

    def alpha(self, m: Module, number: Value, stage: Value) -> Value:
        each = choices(part.alphas for part in self.components)
        return select([select(alphas, stage) for alphas in each], number)

    def is_under_doubt(self, m: Module, number: Value, magnitude: Value) -> Value:
        doubts = choices(int(fields["doubt"]) for fields in self.fields)
        return select([Cat(below(magnitude, x), below(magnitude, x // 2)) for x in doubts], number)

    def search_number(self, number: Value) -> Value:
        return number

    def search_clocks(self, m: Module, prefixes: int) -> Value:
        return Const(self.search_clocks_for(prefixes))


class LoadedCodes(Codes):
    """A host writes the codes into registers. Such a core has one checker, and one last flip."""

    programmable = True
    clocks = 1
    max_tabled_prefixes = 2048  # which a block RAM holds

    def _each(self) -> list[Value]:
        return [Value.cast(code) for code in self.registers]

    @property
    def alphas(self) -> Collection[int]:
        return range(2 << ALPHA_BITS)

    @property
    def evens(self) -> Collection[bool]:
        return (False, True)

    @property
    def true_sums(self) -> Collection[bool]:
        return {False, self.capacity.true_sums}

    @property
    def searches(self) -> list[tuple[Search, bool]]:
        return [
            (Search(min(self.capacity.steps, 2 ** (ranks - even)), ranks), even)
            for ranks in range(1, self.capacity.ranks + 1)
            for even in (False, True)
        ]

    def registered(self, m: Module, value: Value, name: str) -> Value:
        return reg(m, value, name=name)

    def by_field(self, m: Module, number: Value, name: str, value: Callable[[int], Value]) -> Value:
        largest = getattr(self.capacity, "ranks" if name == "depth" else name)
        setting = reg(m, self[number][name], name=name)
        return select([value(x) for x in range(largest + 1)], setting)

    def by_code(
        self, m: Module, number: Value, value: Callable[[data.View], Value], name: str
    ) -> Value:
        return reg(m, value(self[number]), name=name)

    def with_offset(self, m: Module, number: Value, table: Callable[[int, int], Value]) -> Value:
        looked_up = reg(m, table(1, 0))
        return reg(m, looked_up + self[delay(m, number, 1)].offset, name="offset_cost")

    def alpha(self, m: Module, number: Value, stage: Value) -> Value:
        one = 1 << ALPHA_BITS
        each = []
        for code in self.registers:
            sums = [code.alpha + code.boost, code.alpha + code.late_boost]
            early, late = (reg(m, Mux(x[ALPHA_BITS:].any(), one, x), name="boosted") for x in sums)
            dipped = reg(m, gate(code.alpha - LOOK_DIP, ~below(code.alpha, LOOK_DIP)))
            each.append(select([early, code.alpha, late, dipped], stage)[: len(code.alpha)])
        return select(each, number)

    def is_under_doubt(self, m: Module, number: Value, magnitude: Value) -> Value:
        doubt = reg(m, self[number].doubt)
        magnitude = reg(m, magnitude)
        return Cat(less(magnitude, doubt), less(magnitude, doubt[1:]))

    def search_number(self, number: Value) -> Value:
        code = self[number]
        return Cat(code.even, (code.ranks - 1)[: len(code.ranks)])

    def search_clocks(self, m: Module, prefixes: int) -> Value:
        assert prefixes == 1
        steps = [code.steps for code in self.registers]
        return reg(m, fold(lambda a, b: Mux(less(a, b), b, a), steps))


class Coded(Block):
    """This is a block that needs to know the codes. In a programmable core, a port brings them.

    Parameters:
        codes: the component codes
        ports: the block's other ports
    """

    def __init__(self, codes: Codes, ports: Ports) -> None:
        registers = (In(codes.registers_layout), "steady while a word is inside")
        super().__init__(ports | {"code_registers": registers})
        self.codes = codes.seen_through(self.code_registers)

    def pass_codes(self, m: Module, *blocks: Block) -> None:
        """Passes the code registers on to those of these submodules that need them."""
        inner = [block for block in blocks if isinstance(block, Coded)]
        m.d.comb += [block.code_registers.eq(self.code_registers) for block in inner]
