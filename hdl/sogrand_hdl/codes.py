"""The component codes as the hardware sees them: constants, or registers if it is programmable."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from sogrand_model.config import ALPHA_BITS, Component

from .block import Block, Ports
from .design import Design
from .logic import reg, select, swap


def code_layout(design: Design) -> data.StructLayout:
    most = design.capacity
    return data.StructLayout({
        "n": range(most.n + 1),
        "even": 1,
        "ranks": range(most.ranks + 1),
        "list_size": range(most.list_size + 1),
        "steps": range(most.steps + 1),
        "offset": design.config.widths.cost_bits,
        "alpha": ALPHA_BITS + 1,
        "info": most.n,  # which positions carry information
        "columns": data.ArrayLayout(most.syndrome_bits, most.n),
    })  # fmt: skip


def code_fields(part: Component) -> dict[str, Any]:
    return {
        "n": part.code.n,
        "even": int(part.code.even),
        "ranks": part.search.ranks,
        "list_size": part.list_size,
        "steps": part.search.steps,
        "offset": part.offset,
        "alpha": part.alpha,
        "info": sum(1 << int(i) for i in part.code.info_positions),
        "columns": list(part.code.columns),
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

    def columns_at(self, layer: Value, index: Value) -> list[Value]:
        """For each lane l, column number index ^ l of H."""
        lanes, low = self.design.lanes, self.design.lane_bits
        columns = list(self.code(layer).columns)
        columns += [Const(0, len(columns[0]))] * (-len(columns) % lanes)
        return swap([select(columns[i::lanes], index[low:]) for i in range(lanes)], index[:low])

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
