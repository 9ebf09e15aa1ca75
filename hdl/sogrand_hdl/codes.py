"""The component codes as the hardware sees them: constants, or registers if it is programmable."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from sogrand_model.code import Code
from sogrand_model.config import ALPHA_BITS, Component

from .block import Block, Ports
from .design import Design
from .logic import delay, reg, select, swap


def code_layout(design: Design) -> data.StructLayout:
    most = design.capacity
    return data.StructLayout({
        "n": range(most.n + 1),
        "even": 1,
        "parity": 1,  # it has one check, and `columns` only number its positions
        "two_flips": 1,
        "true_sums": 1,
        "ranks": range(most.ranks + 1),
        "depth": range(most.ranks + 1),
        "list_size": range(most.list_size + 1),
        "steps": range(most.steps + 1),
        "offset": design.config.widths.cost_bits,
        "alpha": ALPHA_BITS + 1,
        "boost": ALPHA_BITS + 1,
        "info": most.n,  # which positions carry information
        "columns": data.ArrayLayout(most.syndrome_bits, most.n),
        "labels": data.ArrayLayout(0 if design.programmable else most.position_bits, most.n),
    })  # fmt: skip


def columns_of(code: Code) -> Sequence[int]:
    return range(code.n) if code.is_parity else code.columns


def labels_of(code: Code) -> list[int]:
    """Short names for the positions, in the order of their columns, so that ties break alike."""
    return [int(place) for place in np.argsort(np.argsort(code.columns, kind="stable"))]


def code_fields(part: Component) -> dict[str, Any]:
    true_sums = part.rule.true_sums
    return {
        "n": part.code.n,
        "even": int(part.code.even),
        "parity": int(part.code.is_parity),
        "two_flips": part.search.flips - 1,
        "true_sums": int(true_sums),
        "ranks": part.search.ranks,
        "depth": part.depth * true_sums,
        "list_size": part.list_size,
        "steps": part.search.steps,
        "offset": part.offset,
        "alpha": part.alpha,
        "boost": part.boost,
        "info": sum(1 << int(i) for i in part.code.info_positions),
        "columns": list(columns_of(part.code)),
        "labels": labels_of(part.code),
    }


def codes_layout(design: Design) -> data.ArrayLayout:
    return data.ArrayLayout(code_layout(design), len(design.config.components))


class Coded(Block):
    """A block that needs to know the codes. In a programmable core it has a port for them."""

    def __init__(self, design: Design, ports: Ports) -> None:
        self.design, self.widths = design, design.config.widths
        self._layout = code_layout(design)
        if design.programmable:
            ports = ports | {"codes": (In(codes_layout(design)), "steady while a frame is inside")}
        super().__init__(ports)

    def code(self, layer: Value | int) -> data.View:
        """The fields of `code_layout`. Synthesis folds those that are the same in both layers."""
        parts = self.design.config.components
        if self.design.programmable:
            each = [Value.cast(code) for code in self.codes]
        else:
            each = [Value.cast(self._layout.const(code_fields(p))) for p in dict.fromkeys(parts)]
        if isinstance(layer, int) or len(each) == 1:
            return self._layout(each[-1 if isinstance(layer, int) and layer else 0])
        return self._layout(Mux(layer, each[1], each[0]))

    def word_count(self, layer: Value | int) -> Value:
        """How many component words the layer has."""
        other = 1 - layer if isinstance(layer, int) else ~layer
        return Const(1) if self.design.kind == "block" else self.code(other).n

    def by_field(self, layer: Value, field: str, value: Callable[[int], Value]) -> Value:
        """`value` of a small field of the layer's code. Only numbers that it can be get logic."""
        if self.design.programmable:
            most = getattr(self.design.capacity, "ranks" if field == "depth" else field)
            return select([value(x) for x in range(most + 1)], self.code(layer)[field])
        numbers = dict.fromkeys(code_fields(x)[field] for x in self.design.config.components)
        return select([value(number) for number in numbers], layer)

    def by_layer(
        self, m: Module, layer: Value, value: Callable[[data.View], Value], name: str
    ) -> Value:
        """`value` of the layer's code, a clock later. It takes registers only if it has to."""
        if self.design.programmable:
            return reg(m, value(self.code(layer)), name=name)
        return value(self.code(delay(m, layer, 1)))

    def columns_at(self, layer: Value, index: Value, field: str = "columns") -> list[Value]:
        """For each lane l, column number index ^ l of H."""
        lanes, low = self.design.lanes, self.design.lane_bits
        columns = list(self.code(layer)[field])
        columns += [Const(0, len(columns[0]))] * (-len(columns) % lanes)
        return swap([select(columns[i::lanes], index[low:]) for i in range(lanes)], index[:low])

    def labels_at(self, layer: Value, index: Value) -> list[Value]:
        """The same for the labels, by which a lane knows the bits of its word."""
        own = not self.design.capacity.labels_are_columns
        return self.columns_at(layer, index, "labels" if own else "columns")

    def present(self, tick: data.View) -> list[Value]:
        """For each lane, whether it is at a real bit of a real word, and not at padding."""
        job, design = tick.job, self.design
        n, words = self.code(job.layer).n, self.word_count(job.layer)
        return [
            tick.valid
            & (tick.t ^ lane < n)
            & (Cat(Const(lane, design.lane_bits), job.group) < words)
            for lane in range(design.lanes)
        ]

    def settled(self, m: Module, value: Value, name: str) -> Value:
        """A function of the codes alone. A programmable core gives it a clock to itself."""
        return reg(m, value, name=name) if self.design.programmable else value

    def add(self, m: Module, name: str, block: Block) -> Any:
        """Also pass the codes on."""
        ports = super().add(m, name, block)
        if "codes" in block.signature.members:
            m.d.comb += ports.codes.eq(self.codes)
        return ports
