"""What the benches share: the configuration under test, random words, and a block's ports."""

import json
import os

import cocotb
import numpy as np
from amaranth import Shape, Value
from amaranth.lib import data
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

from sogrand_hdl.codes import code_fields, columns_of, labels_of
from sogrand_model import fixed
from sogrand_model.search import prefixes

from ..cases import blocks_of, resolve

config, _, design = resolve(json.loads(os.environ["CASE"]))
widths = config.widths
capacity = design.capacity
lane_map = design.geometry.lane_map
search_clocks = design.codes.search_clocks_for(design.prefixes)
rng = np.random.default_rng(cocotb.RANDOM_SEED)
BLOCKS = blocks_of(design)
EFFORT = int(os.environ.get("EFFORT", "1"))


def random_word(part, kind):
    """Input LLRs of one of five kinds: near codewords, noise, ties and the extremes."""
    top = 2 ** (widths.llr_bits - 1) - 1 + widths.max_extrinsic
    n = part.code.n
    low, high = [(0, top), (0, 2), (top - 1, top), (top // 8, top // 2), (0, 0)][kind]
    sizes = rng.integers(low, high + 1, n)
    bits = part.code.encode(rng.integers(0, 2, part.code.k, np.uint8))
    bits ^= rng.random(n) < rng.choice([0, 0.05, 0.5])
    bits[sizes.argmin()] ^= rng.random() < 0.3
    return np.where(bits, ~sizes, sizes)


def random_words(count, parity=False):
    """Yields a code's number, its component, and a word's input LLRs.

    A parity code has no search, so its words come only if they are asked for.
    """
    numbers = [i for i, part in enumerate(config.components) if parity or not part.code.is_parity]
    for i in range(count * EFFORT):
        number = int(rng.choice(numbers))
        part = config.components[number]
        yield number, part, random_word(part, i % 5)


def flags_mask(flags):
    return sum(int(flag) << place for place, flag in enumerate(flags))


def tag_of(job, count):
    last = count == lane_map.word_clocks - 1
    return {"valid": 1, "first": count == 0, "last": last, "count": count, "job": job}


def labels(part):
    return columns_of(part.code) if capacity.labels_are_columns else labels_of(part.code)


def key(q, i, part):
    return {"label": labels(part)[i], "magnitude": int(fixed.magnitude(q)[i])}


def bit(q, i, part):
    return {
        "key": key(q, i, part),
        "column": 0 if capacity.labels_are_columns else columns_of(part.code)[i],
    }


def ranked(q, part):
    """The sorter's output, by the model. Places past the code's ranks are left empty."""
    ranks = [bit(q, i, part) for i in fixed.least_reliable(q, part)]
    ones = np.flatnonzero(q < 0)
    syndrome = np.bitwise_xor.reduce(np.array(columns_of(part.code))[ones])
    return {"ranks": ranks, "syndrome": int(syndrome), "parity": len(ones) % 2}


def mask(prefix):
    return sum(1 << rank - 1 for rank in prefix)


def tidy(word):
    return word._replace(flips=set(word.flips)) if word and word.cost < widths.max_cost else None


def found_by_step(q, part):
    order = fixed.least_reliable(q, part)
    parity = int((q < 0).sum() % 2)
    steps = prefixes(part.search, parity if part.code.even else None)
    return [tidy(fixed.try_prefix(q, order, prefix, part)) for prefix in steps]


def held_word(word, order, part):
    """A model's word as the hardware holds it. Each flip that it lacks is rank 1, twice."""
    if word is None:
        return {"cost": widths.max_cost}
    count = part.search.flips
    flips = sorted(word.flips, key=lambda i: order.index(i) if i in order else len(order))
    while len(flips) < count:
        flips = [order[0], order[0], *flips]
    last = [labels(part)[i] for i in flips[-count:]]
    prefix = mask(order.index(i) + 1 for i in flips[:-count])
    return {"cost": word.cost, "prefix": prefix, "last": last * (capacity.flips // count)}


def model_word(held, order, part):
    """And back."""
    last = list(held.last)
    last = last if part.search.flips == 2 else last[:1] * (len(set(last)) == 1)
    flips = {i for rank, i in enumerate(order) if held.prefix >> rank & 1}
    flips ^= {i for i, label in enumerate(labels(part)) if last.count(label) == 1}
    return tidy(fixed.Word(held.cost, tuple(flips)))


class Ports:
    """One block of the build. Inputs change, and outputs are read, on the falling edge."""

    def __init__(self, dut, name, block=None):
        self.block = block or BLOCKS[name]
        # A programmable core's own codes are the largest, which it has after a reset.
        loaded = [code_fields(part, config.second_look) for part in config.components]
        self.fields = block.codes.fields if block else loaded
        self.dut = dut
        self.name = name
        self.absent = set()  # inputs that a bench sets, and that this design has no use for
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
        if "code_registers" in self.shapes and design.programmable:
            self.set(code_registers=self.fields)
        self._wire("aresetn").value = 0
        await self.clock(8)
        self._wire("aresetn").value = 1
        return self

    def _wire(self, port):
        return getattr(self.dut, f"{self.name}_{port}")

    def set(self, **values):
        for port, value in values.items():
            if port in self.absent:
                continue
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
