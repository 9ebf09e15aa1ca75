"""What the benches share: the configuration under test, random words, and a block's ports."""

import json
import os

import cocotb
import numpy as np
from amaranth import Shape, Value
from amaranth.lib import data
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

from sogrand_hdl.codes import code_fields, codes_layout
from sogrand_model import fixed

from ..cases import blocks_of, resolve

config, _, design = resolve(json.loads(os.environ["CASE"]))
widths, most = config.widths, design.capacity
rng = np.random.default_rng(cocotb.RANDOM_SEED)
EFFORT = int(os.environ.get("EFFORT", "1"))


def random_words(count):
    """(layer, its component, input LLRs): near codewords, noise, ties and the extremes."""
    top = 2 ** (widths.llr_bits - 1) - 1 + widths.max_extrinsic
    for i in range(count * EFFORT):
        layer = int(rng.integers(len(config.components)))
        part = config.components[layer]
        n = part.code.n
        low, high = [(0, top), (0, 2), (top - 1, top), (top // 8, top // 2), (0, 0)][i % 5]
        sizes = rng.integers(low, high + 1, n)
        bits = part.code.encode(rng.integers(0, 2, part.code.k, np.uint8))
        bits ^= rng.random(n) < rng.choice([0, 0.05, 0.5])
        yield layer, part, np.where(bits, ~sizes, sizes)


def ranked(q, part):
    """The sorter's output, by the model. Places past the code's ranks are left empty."""
    columns, m = part.code.columns, fixed.magnitude(q)
    ranks = [{"column": columns[i], "magnitude": int(m[i])} for i in fixed.least_reliable(q, part)]
    ones = np.flatnonzero(q < 0)
    return {"ranks": ranks, "syndrome": part.code.syndrome(ones), "parity": len(ones) % 2}


def mask(prefix):
    return sum(1 << rank - 1 for rank in prefix)


def held_word(word, order, part):
    """A model's word as the hardware holds it. The empty pattern flips one bit twice, or none."""
    if word is None:
        return {"cost": widths.max_cost}
    flips = word.flips or (order[0], order[0]) * part.code.even
    prefix = mask(order.index(i) + 1 for i in flips[:-1])
    return {
        "cost": word.cost,
        "prefix": prefix,
        "last": part.code.columns[flips[-1]] if flips else 0,
    }


class Ports:
    """One block of the build. Inputs change, and outputs are read, on the falling edge."""

    def __init__(self, dut, name):
        self.block, self.dut, self.name = blocks_of(design)[name], dut, name
        flat = self.block.signature.flatten(self.block)
        self.shapes = {"_".join(path): value.shape() for path, _, value in flat}
        self.inputs = [
            "_".join(p)
            for p, x, _ in self.block.signature.flatten(self.block)
            if x.flow.name == "In"
        ]

    async def start(self):
        Clock(self._wire("aclk"), 10, "ns", impl="gpi").start()
        self.set(**dict.fromkeys(self.inputs, 0))
        if "codes" in self.shapes:
            codes = codes_layout(design).const([code_fields(part) for part in config.components])
            self.set(codes=codes.as_bits())
        self._wire("aresetn").value = 0
        await self.clock(8)
        self._wire("aresetn").value = 1
        return self

    def _wire(self, port):
        return getattr(self.dut, f"{self.name}_{port}")

    def set(self, **values):
        for port, value in values.items():
            shape = self.shapes[port]
            if isinstance(value, dict | list):
                value = Value.cast(shape.const(value)).value
            if width := Shape.cast(shape).width:
                self._wire(port).value = int(value) % 2**width

    def __getitem__(self, port):
        shape = self.shapes[port]
        width = Shape.cast(shape).width
        bits = int(self._wire(port).value) if width else 0
        if isinstance(shape, data.Layout):
            return shape.from_bits(bits)
        return bits - (bits >> width - 1 << width) if shape.signed else bits

    async def clock(self, count=1, **values):
        self.set(**values)
        for _ in range(count):
            await FallingEdge(self._wire("aclk"))
