"""The transmitter and the receiver make the scrambler's sequence alike."""

from amaranth import Cat, Const, Module, Signal, Value

from sogrand_model.link.scrambler import SCRAMBLERS


def scrambling(m: Module, name: str | None, bits: int, step: Value, last: Value) -> Value:
    """Returns the next so many bits of the sequence. It starts again after a `last` step."""
    if name is None:
        return Const(0, bits)
    scrambler = SCRAMBLERS[name]
    upcoming = Signal(len(scrambler.seed), init=int(scrambler.seed[::-1], 2))
    terms = scrambler.extended(list(upcoming), bits + len(upcoming))
    with m.If(step & last):
        m.d.sync += upcoming.eq(upcoming.init)
    with m.Elif(step):
        m.d.sync += upcoming.eq(Cat(terms[bits:]))
    return Cat(terms[:bits])
