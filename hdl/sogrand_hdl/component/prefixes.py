"""All teams try the same prefixes. A few are read from a table, and many come from a generator."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib.memory import Memory

from sogrand_model.search import Search, prefixes

from ..codes import Codes
from ..logic import reg
from .landslide import Landslide, PrefixSource


class LandslideTable(PrefixSource):
    """Holds one checker's stretch of each search's prefixes, as masks of ranks.

    For an even code, rank 1 is as a word of even parity needs it. Model: `search.prefixes`.
    """

    priming = 1
    gap = 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        masks = [mask for each in self.codes.searches for mask in self._masks(*each)]
        m.submodules.masks = table = Memory(shape=len(self.prefix), depth=len(masks), init=masks)
        read = table.read_port()
        search = reg(m, self.codes.search_number(self.code), self.restart)
        number = reg(m, self.code, self.restart, "running_code")
        m.d.comb += [
            read.addr.eq(Cat(self.taken, search)),
            self.prefix.eq(read.data),
            self.live.eq(self._in_budget(m, number)),
        ]
        return m

    def _masks(self, search: Search, even: bool) -> list[int]:
        count = 2 ** len(self.taken)
        own = prefixes(search, 0 if even else None)[self.start :][: self.search_clocks]
        masks = [sum(1 << rank - 1 for rank in prefix) for prefix in own]
        return masks + [0] * (count - len(masks))


def prefix_source(codes: Codes, checkers: int, index: int) -> PrefixSource:
    entries = len(codes.searches) << (codes.search_clocks_for(checkers) - 1).bit_length()
    source = LandslideTable if entries <= codes.max_tabled_prefixes else Landslide
    return source(codes, checkers, index)
