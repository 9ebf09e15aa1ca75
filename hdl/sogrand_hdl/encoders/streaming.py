"""The small encoder takes a row at a time."""

from typing import Any, NamedTuple

import numpy as np
from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model import gf2
from sogrand_model.code import Code
from sogrand_model.structure import Structure

from ..block import Block, Ports
from ..logic import gate, or_of, select, wire
from ..naming import variable_name
from ..ports.axi import axi_stream, inner_stream
from .rows import encode_row, in_bytes, message


class Step(NamedTuple):
    """A step is a clock of the streaming encoder."""

    takes: int | None  # the number of an information row
    gives: int | None  # the number of a row of the frame


def _schedule(code: Code) -> list[Step]:
    """Each row leaves as soon as those before it have, and all that it is a sum of has come."""
    steps = []
    taken = 0
    for row, column in enumerate(code.g.T):
        needs = int(np.flatnonzero(column).max(initial=-1)) + 1
        steps += [Step(i, None) for i in range(taken, needs - 1)]
        steps.append(Step(needs - 1 if needs > taken else None, row))
        taken = max(taken, needs)
    return steps


class StreamingEncoder(Block):
    """Encodes a row a beat: k information rows in, n rows of the frame out.

    Only a row that needs an earlier input is stored. Where the information comes first, those are
    the parity rows, and a row leaves in every clock. Skipped and zero bits keep their places in
    the input, which are ignored, and bits that are not to be sent keep theirs in the output.

    Parameters:
        structure: the product code
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        (across, _) = structure.codes
        ports: Ports = {
            "s_axis_info": (In(axi_stream(in_bytes(across.k))), "a row of information bits"),
            "m_axis_code": (Out(axi_stream(in_bytes(across.n), last=True)), "a row of the frame"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        source, out = (inner_stream(m, self, name) for name in ("s_axis_info", "m_axis_code"))
        across, down = self.structure.codes
        steps = _schedule(down)
        masks = gf2.to_ints(message(self.structure).astype(np.uint8))
        step = Signal(range(len(steps)))

        advance = Signal()

        def of_step(values: list[int], name: str) -> Value:
            """Each is looked up a step ahead, so that only the sums lie in its clock."""
            if len(set(values)) == 1:
                return Const(values[0])
            present = Signal(max(values).bit_length(), init=values[0], name=name)
            with m.If(advance):
                m.d.sync += present.eq(select([*values[1:], values[0]], step))
            return present

        def when(flags: list[Any]) -> Value:
            return of_step([int(bool(flag)) for flag in flags], variable_name())

        def adds_to(row: int | None, each: Step) -> bool:
            return row is not None and each.takes is not None and down.g[each.takes, row]

        takes = when([each.takes is not None for each in steps])
        moving = wire(m, ~out.valid | out.ready)
        m.d.comb += advance.eq(moving & (source.valid | ~takes))
        info = source.p.data[: across.k] & of_step(
            [masks[each.takes or 0] for each in steps], "mask"
        )
        direct = when([adds_to(each.gives, each) for each in steps])
        terms = [gate(info, direct)]
        for row in range(down.n):
            if any(stores := [adds_to(row, each) and each.gives != row for each in steps]):
                total = Signal(across.k, name=f"row{row}")
                given = when([each.gives == row for each in steps])
                adds = when(stores)
                terms.append(gate(total, given))
                with m.If(advance):
                    m.d.sync += total.eq(gate(total ^ gate(info, adds), ~given))

        row_info = wire(m, terms[0] ^ or_of(terms[1:] or [Const(0)]))
        gives = when([each.gives is not None for each in steps])
        m.d.comb += source.ready.eq(moving & takes)
        with m.If(moving):
            m.d.sync += out.valid.eq(advance & gives)
        with m.If(advance):
            last = step == len(steps) - 1
            m.d.sync += [out.p.data.eq(encode_row(across, row_info)), out.p.last.eq(last)]
            m.d.sync += step.eq(Mux(last, 0, step + 1))
        return m
