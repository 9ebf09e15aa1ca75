"""The blocks get the component codes from a source: constants, or registers that a host loads."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.code import Code
from sogrand_model.component import ALPHA_BITS, LOOK_DIP, Component
from sogrand_model.config import FixedConfig
from sogrand_model.search import Search
from sogrand_model.second_look import SecondLook
from sogrand_model.settings import MAX_ITERATIONS
from sogrand_model.structure import Structure

from .block import Block, Ports
from .design import Design
from .logic import below, delay, gate, highest_one, less, ones_under, record, reg, select, swap
from .walk import Marks, granule, marked

LATE_BOOST_BITS = 3
OFFSET_CLOCKS = 2  # that `with_offset` takes


def code_layout(design: Design) -> data.StructLayout:
    most = design.capacity
    return record(
        n=range(most.n + 1),
        even=1,
        parity=1,  # it has one check, and `columns` only number its positions
        two_flips=1,
        true_sums=1,
        ranks=range(most.ranks + 1),
        depth=range(most.ranks + 1),
        list_size=range(most.list_size + 1),
        steps=range(most.steps + 1),
        offset=design.config.widths.cost_bits,
        alpha=ALPHA_BITS + 1,
        boost=ALPHA_BITS + 1,
        late_boost=LATE_BOOST_BITS,
        second_look=range(2 * MAX_ITERATIONS + 1),
        doubt=design.config.widths.app_bits - 1,
        info=most.n,  # which positions carry information
        columns=data.ArrayLayout(most.syndrome_bits, most.n),
        labels=data.ArrayLayout(code_source(design).label_bits, most.n),
    )


def columns_of(code: Code) -> Sequence[int]:
    return range(code.n) if code.is_parity else code.columns


def labels_of(code: Code) -> list[int]:
    """Returns short names for the positions, in the order of their columns, so that ties break
    alike."""
    return [int(place) for place in np.argsort(np.argsort(code.columns, kind="stable"))]


def code_fields(part: Component, look: SecondLook) -> dict[str, Any]:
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
        "second_look": look.first,
        "doubt": look.doubt,
        "info": sum(1 << int(i) for i in part.code.info_positions),
        "columns": list(columns_of(part.code)),
        "labels": labels_of(part.code),
    }


def codes_layout(design: Design) -> data.ArrayLayout:
    return data.ArrayLayout(code_layout(design), len(design.config.components))


class CodeSource(ABC):
    """This is all that differs between a core with its codes built in and a programmable one.

    Where a method takes a `block`, it makes logic inside that block.
    """

    clocks: int  # that a function of the codes takes to settle
    known: tuple[Component, ...]  # the layers' codes, if the generator may rely on them
    alphas: Collection[int]  # these three hold each value that a setting can have in this core
    evens: Collection[bool]
    true_sums: Collection[bool]
    label_bits: int  # of an entry in a code's table of labels
    searches: list[tuple[Search, bool]]  # each that the core can make, and if its code is even
    most_tabled: int  # prefixes, past which a generator of them is smaller than their table
    access: str  # that the bus has to the code registers
    notes: list[str]  # for the heading of an exported file

    def __init__(self, design: Design) -> None:
        self.design = design

    @cached_property
    def layout(self) -> data.StructLayout:
        return code_layout(self.design)

    def code(self, block: Block, layer: Value | int) -> data.View:
        """Returns the fields of `code_layout`. Synthesis folds those that both layers share."""
        each = self._layers(block)
        if isinstance(layer, int) or len(each) == 1:
            return self.layout(each[-1 if isinstance(layer, int) and layer else 0])
        return self.layout(Mux(layer, each[1], each[0]))

    @abstractmethod
    def _layers(self, block: Block) -> list[Value]:
        """Returns each layer's code, or just one if they are alike."""

    @abstractmethod
    def inputs(self) -> Ports:
        """Returns the ports by which a block hears of the codes."""

    @abstractmethod
    def outputs(self) -> Ports:
        """Returns the ports by which the registers tell of them."""

    @abstractmethod
    def as_seen(self, structure: Structure) -> Structure:
        """Returns the frame that the core takes this one for."""

    @abstractmethod
    def settled(self, m: Module, value: Value, name: str) -> Value:
        """Returns a function of the codes, or what goes with one, `clocks` later."""

    @abstractmethod
    def by_field(
        self, m: Module, block: Block, layer: Value, field: str, value: Callable[[int], Value]
    ) -> Value:
        """Returns `value` of a small field of the code, with logic only for what it can be.

        `layer` comes a clock before the values.
        """

    @abstractmethod
    def by_layer(
        self, m: Module, block: Block, layer: Value, value: Callable[[data.View], Value], name: str
    ) -> Value:
        """Returns `value` of the layer's code, a clock later."""

    @abstractmethod
    def with_offset(
        self, m: Module, block: Block, layer: Value, table: Callable[[int, int], Value]
    ) -> Value:
        """Returns a cost plus the layer's offset, `OFFSET_CLOCKS` later.

        `table` looks that cost up, given the number of last flips and a constant to add.
        """

    @abstractmethod
    def alpha(self, m: Module, block: Block, layer: Value, stage: Value) -> Value:
        """Returns α. Model: `Component.alphas`."""

    @abstractmethod
    def is_under_doubt(self, m: Module, block: Block, layer: Value, size: Value) -> Value:
        """Returns two bits, `clocks` later: whether a magnitude is under θ, and under θ / 2."""

    @abstractmethod
    def search_number(self, block: Block, layer: Value) -> Value:
        """Returns the place of the layer's search among `searches`."""

    @abstractmethod
    def search_clocks(self, m: Module, block: Block) -> Value:
        """Returns how long the longer of the layers' searches takes."""

    @abstractmethod
    def search_clocks_of(self, config: FixedConfig) -> int:
        """Returns what that comes to, while the core decodes as `config` does."""

    @abstractmethod
    def granule(self, *names: str) -> int:
        """Returns `walk.granule` of these marks, for any code that the core may have."""

    @abstractmethod
    def marks(self, m: Module, block: "Coded", name: str, row: Value) -> Marks:
        """Returns one of the `MARKS`, for a walk that is in this row."""


class BuiltIn(CodeSource):
    """The codes are constants, which fold into the logic."""

    clocks = 0
    most_tabled = 256
    access = "r"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.known = design.config.components
        self.alphas = {alpha for part in self.known for alpha in part.alphas}
        self.evens = {part.code.even for part in self.known}
        self.true_sums = {design.capacity.true_sums}
        self.searches = [(part.search, part.code.even) for part in dict.fromkeys(self.known)]
        self.label_bits = design.capacity.position_bits
        self.notes = []

    @cached_property
    def _fields(self) -> list[dict[str, Any]]:
        look = self.design.config.second_look
        return [code_fields(part, look) for part in dict.fromkeys(self.known)]

    @cached_property
    def _constants(self) -> list[Value]:
        return [Value.cast(self.layout.const(fields)) for fields in self._fields]

    def _layers(self, block: Block) -> list[Value]:
        return self._constants

    def inputs(self) -> Ports:
        return {}

    def outputs(self) -> Ports:
        return {}

    def as_seen(self, structure: Structure) -> Structure:
        return structure

    def settled(self, m: Module, value: Value, name: str) -> Value:
        return value

    def by_field(
        self, m: Module, block: Block, layer: Value, field: str, value: Callable[[int], Value]
    ) -> Value:
        numbers = dict.fromkeys(fields[field] for fields in self._fields)
        return select([value(number) for number in numbers], delay(m, layer, 1))

    def by_layer(
        self, m: Module, block: Block, layer: Value, value: Callable[[data.View], Value], name: str
    ) -> Value:
        return value(self.code(block, delay(m, layer, 1)))

    def with_offset(
        self, m: Module, block: Block, layer: Value, table: Callable[[int, int], Value]
    ) -> Value:
        each = [table(part.search.flips, part.offset) for part in dict.fromkeys(self.known)]
        return delay(m, select(each, layer), OFFSET_CLOCKS, "offset_cost")

    def alpha(self, m: Module, block: Block, layer: Value, stage: Value) -> Value:
        each = dict.fromkeys(part.alphas for part in self.known)
        return select([select(alphas, stage) for alphas in each], layer)

    def is_under_doubt(self, m: Module, block: Block, layer: Value, size: Value) -> Value:
        doubt = int(self.design.config.second_look.doubt)
        return Cat(below(size, doubt), below(size, doubt // 2))

    def search_number(self, block: Block, layer: Value) -> Value:
        return layer

    def search_clocks(self, m: Module, block: Block) -> Value:
        return Const(self.design.search_clocks)

    def search_clocks_of(self, config: FixedConfig) -> int:
        return self.design.search_clocks

    def granule(self, *names: str) -> int:
        return granule([marked(self.design.config.structure, x) for x in names], self.design.beat)

    def marks(self, m: Module, block: "Coded", name: str, row: Value) -> Marks:
        return Marks.of(marked(self.design.config.structure, name), row)


class Loaded(CodeSource):
    """The codes are in registers. Such a core takes one prefix a clock, and one last flip.

    It takes whole frames: the host fills in the bits that were not sent.
    """

    clocks = 1
    known = ()
    alphas = range(2 << ALPHA_BITS)
    evens = (False, True)
    label_bits = 0  # its labels are its columns
    most_tabled = 2048  # which a block RAM holds
    access = "rw"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.true_sums = {False, design.capacity.true_sums}
        most = design.capacity
        self.searches = [
            (Search(min(most.steps, 2 ** (ranks - even)), ranks), even)
            for ranks in range(1, most.ranks + 1)
            for even in (False, True)
        ]
        self.notes = [f"programmable up to n = {design.capacity.n}"]

    def _layers(self, block: Block) -> list[Value]:
        return [Value.cast(code) for code in block.codes]

    def inputs(self) -> Ports:
        return {"codes": (In(codes_layout(self.design)), "steady while a frame is inside")}

    def outputs(self) -> Ports:
        config = self.design.config
        at_reset = [code_fields(part, config.second_look) for part in config.components]
        return {"codes": (Out(codes_layout(self.design), init=at_reset), "the code registers")}

    def as_seen(self, structure: Structure) -> Structure:
        return structure.whole

    def settled(self, m: Module, value: Value, name: str) -> Value:
        return reg(m, value, name=name)

    def by_field(
        self, m: Module, block: Block, layer: Value, field: str, value: Callable[[int], Value]
    ) -> Value:
        most = getattr(self.design.capacity, "ranks" if field == "depth" else field)
        number = reg(m, self.code(block, layer)[field], name=field)
        return select([value(x) for x in range(most + 1)], number)

    def by_layer(
        self, m: Module, block: Block, layer: Value, value: Callable[[data.View], Value], name: str
    ) -> Value:
        return reg(m, value(self.code(block, layer)), name=name)

    def with_offset(
        self, m: Module, block: Block, layer: Value, table: Callable[[int, int], Value]
    ) -> Value:
        looked_up = reg(m, table(1, 0))
        return reg(m, looked_up + self.code(block, delay(m, layer, 1)).offset, name="offset_cost")

    def alpha(self, m: Module, block: Block, layer: Value, stage: Value) -> Value:
        one = 1 << ALPHA_BITS
        each = []
        for code in (self.code(block, i) for i in (0, 1)):
            sums = [code.alpha + code.boost, code.alpha + code.late_boost]
            early, late = (reg(m, Mux(x[ALPHA_BITS:].any(), one, x), name="boosted") for x in sums)
            dipped = reg(m, gate(code.alpha - LOOK_DIP, ~below(code.alpha, LOOK_DIP)))
            each.append(select([early, code.alpha, late, dipped], stage)[: len(code.alpha)])
        return select(each, layer)

    def is_under_doubt(self, m: Module, block: Block, layer: Value, size: Value) -> Value:
        doubt = reg(m, self.code(block, layer).doubt)
        size = reg(m, size)
        return Cat(less(size, doubt), less(size, doubt[1:]))

    def search_number(self, block: Block, layer: Value) -> Value:
        code = self.code(block, layer)
        return Cat(code.even, (code.ranks - 1)[: len(code.ranks)])

    def search_clocks(self, m: Module, block: Block) -> Value:
        rows, columns = (self.code(block, layer).steps for layer in (0, 1))
        return reg(m, Mux(less(rows, columns), columns, rows))

    def search_clocks_of(self, config: FixedConfig) -> int:
        return max(part.search.steps for part in config.components)

    def granule(self, *names: str) -> int:
        return 1

    def marks(self, m: Module, block: "Coded", name: str, row: Value) -> Marks:
        assert name != "known"
        across = block.code(0)
        down = block.crossing_code(0)
        if name == "info":
            columns = gate(across.info, select(list(down.info), row))
            ends = highest_one(down.info), highest_one(across.info)
        else:
            columns = reg(m, ones_under(across.n, self.design.capacity.n))
            ends = down.n - 1, across.n - 1
        return Marks(columns, reg(m, ends[0], name="end_row"), reg(m, ends[1], name="end_column"))


def code_source(design: Design) -> CodeSource:
    return Loaded(design) if design.programmable else BuiltIn(design)


class Coded(Block):
    """This is a block that needs to know the codes. It has any port that their source needs."""

    def __init__(self, design: Design, ports: Ports) -> None:
        self.design = design
        self.widths = design.config.widths
        self.source = code_source(design)
        super().__init__(ports | self.source.inputs())

    def code(self, layer: Value | int) -> data.View:
        return self.source.code(self, layer)

    def crossing_code(self, layer: Value | int) -> data.View:
        """Returns the code that has a bit in each of the layer's words, so that `n` counts them."""
        if len(self.design.config.components) == 1:
            layout = self.source.layout
            return layout(Value.cast(layout.const({"n": 1, "info": 1})))
        return self.code(1 - layer if isinstance(layer, int) else ~layer)

    def columns_at(
        self, m: Module, layer: Value, index: Value, field: str = "columns"
    ) -> list[Value]:
        """Returns column number (index × team) ^ i of H, for each i under the number of teams.

        At the tick `index`, lane l is at the one in place l mod teams. It takes `source.clocks`.
        """
        design = self.design
        count = design.teams
        low = design.tile_bits
        columns = list(self.code(layer)[field])
        columns += [Const(0, len(columns[0]))] * (-len(columns) % count)
        ahead = [select(columns[i::count], index[low:]) for i in range(count)]
        ahead = [self.source.settled(m, column, "ahead") for column in ahead]
        return swap(ahead, self.source.settled(m, index[:low], "turn"), design.team_bits)

    def labels_at(self, m: Module, layer: Value, index: Value) -> list[Value]:
        """Returns the same for the labels, by which a team knows the bits of its word."""
        own = not self.design.capacity.labels_are_columns
        return self.columns_at(m, layer, index, "labels" if own else "columns")

    def present(self, m: Module, tick: data.View) -> list[Value]:
        """Returns, for each lane, whether it is at a real bit of a real word, not at padding.

        It takes `source.clocks`.
        """
        design = self.design
        settled = self.source.settled
        n = settled(m, self.code(tick.job.layer).n, "length")
        words = settled(m, self.crossing_code(tick.job.layer).n, "words")
        tick = settled(m, tick, "settled_tick")
        return [
            tick.valid
            & (design.position(lane, tick.t) < n)
            & (design.word(lane, tick.job.group) < words)
            for lane in range(design.lanes)
        ]

    def add(self, m: Module, name: str, block: Block) -> Any:
        """Places a block, and passes the codes on to it."""
        ports = super().add(m, name, block)
        if "codes" in block.signature.members:
            m.d.comb += ports.codes.eq(self.codes)
        return ports
