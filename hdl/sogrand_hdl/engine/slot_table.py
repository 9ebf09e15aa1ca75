"""A slot table is a small RAM with an entry for each slot, which is read without a clock."""

from amaranth import Module, Value
from amaranth.lib.memory import Memory


class SlotTable:
    """While `enable` is high, `value` is written at `slot`. Each `table[slot]` is a read port."""

    def __init__(self, m: Module, name: str, value: Value, slot: Value, enable: Value) -> None:
        self.m = m
        shape = Value.cast(value).shape()
        m.submodules[name] = self.memory = Memory(shape=shape, depth=2 ** len(slot), init=[])
        write = self.memory.write_port()
        m.d.comb += [write.addr.eq(slot), write.data.eq(value), write.en.eq(enable)]

    def __getitem__(self, slot: Value) -> Value:
        read = self.memory.read_port(domain="comb")
        self.m.d.comb += read.addr.eq(slot)
        return read.data
