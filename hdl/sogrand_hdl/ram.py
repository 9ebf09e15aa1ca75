"""Every large memory of the design is made of this one kind of RAM, or this one kind of ROM."""

import math
from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .block import Block, Ports
from .logic import reg

# From an address to data that logic may use. A block RAM's output takes most of a clock by itself,
# so a register must stand right beside it. Only a second one lets the logic lie elsewhere.
READ_CLOCKS = 3


class Ram(Block):
    """This RAM has one write port and one read port.

    It is its own module, which an ASIC flow can replace.

    A word is `parts` fields, each with a write enable. If there are several, they are padded to
    whole bytes of 8 or 9 bits, since synthesis splits a RAM whose enables are any narrower.
    No address is read in the clock in which it is written, and no contents are needed at power-up.

    Parameters:
        address_bits: it holds 2 to this power of words
        width: the bits in each part of a word, before any padding
        parts: the parts in a word
    """

    resets = False

    def __init__(self, address_bits: int, width: int, parts: int = 1) -> None:
        self.width = width
        if parts > 1:
            width = min(math.ceil(width / byte) * byte for byte in (8, 9))
        self.size = f"{2**address_bits}x{parts}x{width}"
        ports: Ports = {
            "write_address": (In(address_bits), "read with `write_enable`"),
            "write_enable": (In(parts), "for each part"),
            "write_data": (In(width * parts), "the first part in the lowest bits"),
            "read_address": (In(address_bits), "read with `read_enable`"),
            "read_enable": (In(1), "while it is low, `read_data` holds"),
            "read_data": (Out(width * parts), "a clock after the address"),
        }
        super().__init__(ports)

    @property
    def module(self) -> str:
        return f"ram_{self.size}"

    def word_of(self, parts: Sequence[Value]) -> Value:
        """Returns the parts side by side, each with its padding."""
        padding = len(self.write_data) // len(parts) - self.width
        return Cat(Cat(part, Const(0, padding)) for part in parts)

    def parts_of(self, word: Value) -> list[Value]:
        size = len(word) // len(self.write_enable)
        return [word[low : low + self.width] for low in range(0, len(word), size)]

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.words = words = Memory(
            shape=len(self.write_data),
            depth=2 ** len(self.write_address),
            init=[],
            attrs={"no_rw_check": 1},
        )
        write = words.write_port(granularity=len(self.write_data) // len(self.write_enable))
        read = words.read_port()
        m.d.comb += [write.addr.eq(self.write_address), write.data.eq(self.write_data)]
        m.d.comb += [write.en.eq(self.write_enable), read.en.eq(self.read_enable)]
        m.d.comb += [read.addr.eq(self.read_address), self.read_data.eq(read.data)]
        return m


class Rom(Block):
    """Holds a table that was made from H. An ASIC flow can replace it.

    Parameters:
        contents: its entries
        width: their bits
        ports: the entries that it gives in a clock
    """

    resets = False
    latency = 2  # the memory, and a register beside it

    def __init__(self, contents: Sequence[int], width: int, ports: int = 1) -> None:
        self.contents = contents
        addresses = data.ArrayLayout(range(len(contents)), ports)
        own: Ports = {
            "addresses": (In(addresses), "one for each port"),
            "o": (Out(data.ArrayLayout(width, ports)), "their entries, `latency` clocks later"),
        }
        super().__init__(own)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape = self.o.shape().elem_shape
        m.submodules.words = words = Memory(
            shape=shape, depth=len(self.contents), init=self.contents
        )
        for address, entry in zip(self.addresses, self.o, strict=True):
            read = words.read_port()
            m.d.comb += [read.addr.eq(address), entry.eq(reg(m, read.data, name="entry"))]
        return m
