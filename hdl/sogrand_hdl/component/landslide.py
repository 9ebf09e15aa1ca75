"""The landslide generator makes the prefixes, in about the order of their likelihood.

The order is a nest of loops: over the weight, over the size, and then over each rank in turn
from the lowest. Here each loop is a pipeline stage, which takes a partial pattern from the loop
outside it and gives out every way to go on. None is a dead end, so a pattern leaves every clock.

Ranks are counted as *room*: how far a part lies below the highest place it could take. The rooms
of a pattern never grow from one part to the next, and they add up to its *vacancy*, the amount by
which its weight falls short of the heaviest of its size. In those terms a loop only counts down.

With 6 ranks, the heaviest pattern of size 3 is {4, 5, 6}, of weight 15. Weight 9 leaves a vacancy
of 6, and the three innermost loops share it out:

    pattern      rooms      what happened
    {1, 2, 6}    3, 3, 0    each part, lowest first, takes all the room that it can
    {1, 3, 5}    3, 2, 1    the middle loop counts down, and the last part takes what that frees
    {2, 3, 4}    2, 2, 2    the middle loop is spent, since rooms of 1 and 2 would grow

Every loop is then spent, and the loops over size and weight move on.
"""

import itertools
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from sogrand_model.component import Component
from sogrand_model.landslide import landslide

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import below, delay, gate, record, reg, select


def _stairs(size: int) -> int:
    return size * (size + 1) // 2


class PrefixSource(Coded):
    """This is what the two sources of prefixes have in common.

    A search's prefixes are cut into equal stretches, one for each checker of a team.

    Parameters:
        codes: for each code's search
        checkers: the checkers in a team
        index: the one of them that this source feeds
    """

    resets = False
    latency = 1
    priming: int
    gap: int  # the clocks that it needs between two searches

    def __init__(self, codes: Codes, checkers: int, index: int) -> None:
        self.search_clocks = codes.search_clocks_for(checkers)
        self.start = index * self.search_clocks
        ports: Ports = {
            "restart": (In(1), "go back to the stretch's first prefix"),
            "code": (In(codes.number_bits), "read with `restart`"),
            "step": (In(1), "asks for a prefix, from `priming` clocks after `restart`"),
            "taken": (In(range(self.search_clocks)), "the steps before this one"),
            "prefix": (Out(codes.capacity.ranks), "a clock after `step`; bit 0 is rank 1"),
            "live": (Out(1), "with `prefix`: it was asked for, and is within the code's budget"),
        }
        super().__init__(codes, ports)

    def _in_budget(self, m: Module, number: Value) -> Value:
        return reg(m, self.step & (self.taken + self.start < self.codes[number].steps))


class Landslide(PrefixSource):
    """Makes one checker's stretch of a search's prefixes, as masks of ranks.

    For an even code, rank 1 is as a word of even parity needs it. Model: `search.prefixes`.

    Parameters:
        codes: for each code's search
        checkers: the checkers in a team
        index: the one of them that this source feeds
    """

    def __init__(self, codes: Codes, checkers: int, index: int) -> None:
        self.levels = codes.capacity.prefix_size
        # After `restart`: a register, the outer loops, and then the loop of each part.
        self.priming = self.gap = 2 + self.levels
        ranks = codes.capacity.ranks
        self.partial = record(
            size=range(self.levels + 1),
            room=range(ranks + 1),
            vacancy=range(ranks**2 // 4 + 1),
            mask=ranks,  # of the parts already placed, from the highest rank down
        )
        super().__init__(codes, checkers, index)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        restart = delay(m, self.restart, 1)
        number = reg(m, self.code, self.restart, "running_code")
        code = self.codes[number]
        seeds = [self._seed(part) for part in self.codes.components]
        seed = {name: select([each[name] for each in seeds], number) for name in seeds[0]}

        # Bit i: the loop that places the i-th part from the top may take a new partial pattern.
        wanted = [Signal(name=f"wanted{i}") for i in range(self.levels + 1)]
        m.d.comb += wanted[0].eq(self.step)
        ranks = (code.ranks - code.even)[: len(code.ranks)]
        partial = self._sizes(m, restart, wanted[-1], ranks, seed)
        valid = Const(1)
        for parts in range(self.levels, 0, -1):
            room = seed[f"room{parts}"] if self.start else None
            partial, valid, spent = self._loop(m, parts, partial, valid, restart, wanted, room)
            m.d.comb += wanted[parts].eq(~valid | wanted[parts - 1] & spent)

        unused = (len(self.prefix) - code.ranks)[: len(code.ranks)]
        pattern = partial.mask[::-1] >> unused
        # With the last flips, an even code's pattern must have an even number of bits.
        needs_rank_one = code.even & (partial.size[0] ^ ~code.two_flips)
        mask = reg(m, pattern | needs_rank_one)
        m.d.comb += [self.prefix.eq(mask), self.live.eq(self._in_budget(m, number))]
        return m

    def _sizes(
        self, m: Module, restart: Value, wanted: Value, ranks: Value, seed: dict[str, Value]
    ) -> data.View:
        """Builds the two outer loops. `fewest` is the least size that can reach this weight."""
        out = Signal(self.partial, name="outer")
        # The next size's lightest pattern ends the budget, unless there is none.
        weight = Signal(range(_stairs(self.levels + 1) + 1), reset_less=True)
        size, fewest = (Signal.like(out.size, reset_less=True, name=n) for n in ("size", "fewest"))
        vacancy = Signal.like(out.vacancy, reset_less=True)
        fewest_vacancy = Signal.like(out.vacancy, reset_less=True)
        m.d.comb += [out.size.eq(size), out.room.eq(ranks - size), out.vacancy.eq(vacancy)]

        with m.If(restart):
            for state in (weight, size, vacancy, fewest, fewest_vacancy):
                m.d.sync += state.eq(seed[state.name])
        with m.Elif(wanted):
            too_light = [below(weight, _stairs(i + 1)) for i in range(self.levels + 1)]
            with m.If(~select(too_light, size)):  # a pattern of one more part has this weight
                m.d.sync += [size.eq(size + 1), vacancy.eq(vacancy + out.room)]
            with m.Else():
                full = fewest_vacancy == 0
                least = fewest + full
                left = Mux(full, ranks - fewest, fewest_vacancy) - 1
                m.d.sync += [weight.eq(weight + 1), size.eq(least), fewest.eq(least)]
                m.d.sync += [vacancy.eq(left), fewest_vacancy.eq(left)]
        return out

    def _loop(
        self,
        m: Module,
        parts: int,
        outer: data.View,
        offered: Value,
        restart: Value,
        wanted: list[Value],
        first_room: Value | None,
    ) -> tuple[data.View, Value, Value]:
        """Places the lowest of the last `parts` parts. Smaller patterns pass through.

        Returns the longer pattern, whether it is valid, and whether it is this loop's last.
        """
        state = Signal(self.partial, reset_less=True, name=f"loop{parts}")
        valid = Signal(reset_less=True, name=f"valid{parts}")
        room = outer.room if first_room is None else Mux(valid, outer.room, first_room)
        with m.If(wanted[parts]):
            m.d.sync += [valid.eq(offered), state.eq(outer)]
            with m.If(outer.size >= parts):
                spare = outer.vacancy - room
                m.d.sync += state.room.eq(Mux(spare[-1], outer.vacancy, room))
                m.d.sync += state.vacancy.eq(Mux(spare[-1], 0, spare))
        with m.Elif(wanted[parts - 1]):
            m.d.sync += [state.room.eq(state.room - 1), state.vacancy.eq(state.vacancy + 1)]
        with m.If(restart):
            m.d.sync += valid.eq(0)

        active = state.size >= parts
        rooms = range(len(state.mask) - parts + 1)
        # This part can move up while the parts above it have room for the vacancy that it leaves.
        movable = [below(state.vacancy, max((parts - 1) * (room - 1), 0)) for room in rooms]
        out = Signal(self.partial, name=f"placed{parts}")
        place = Cat(Const(0, parts - 1), *(state.room == room for room in rooms))
        m.d.comb += [out.eq(state), out.mask.eq(state.mask | gate(place, active))]
        return out, valid, ~(active & select(movable, state.room))

    def _seed(self, part: Component) -> dict[str, int]:
        """Returns the state of the loops at this stretch's first prefix."""
        ranks = part.search.ranks - part.code.even
        budget = itertools.islice(landslide(ranks), self.start, part.search.steps)
        first = next(budget, ())
        heaviest = [size * ranks - _stairs(size - 1) for size in range(ranks + 1)]
        weight = sum(first)
        size = len(first)
        fewest = next(i for i, limit in enumerate(heaviest) if limit >= weight)
        rooms = {f"room{i}": 0 for i in range(1, self.levels + 1)}
        rooms |= {f"room{i + 1}": ranks - i - rank for i, rank in enumerate(reversed(first))}
        return rooms | {
            "weight": weight,
            "size": size,
            "vacancy": heaviest[size] - weight,
            "fewest": fewest,
            "fewest_vacancy": heaviest[fewest] - weight,
        }
