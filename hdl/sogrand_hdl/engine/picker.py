"""The picker chooses the words of each job: the next ones that are not settled."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..component.columns import whole_column
from ..logic import delay, reg, select, wire
from .geometry import Geometry, is_full


class Picker(Coded):
    """Goes through a pass's mask of words, a chunk at a time, and gives each team one of them.

    In each clock it either takes the lowest word that is left in the chunk, or fetches the next
    chunk. It always allows time for the worst case, so a job's time does not depend on its words.

    Parameters:
        codes: for the number of words, and the crossing code's H
        geometry: the teams, and the layout of a job with its words
    """

    resets = False

    def __init__(self, codes: Codes, geometry: Geometry) -> None:
        self.geometry = geometry
        lane_map = geometry.lane_map
        # After the last step, a word is numbered, its column of H is found, and a team takes it.
        self.latency = lane_map.teams + lane_map.chunks + 2 + 2 * codes.clocks
        ports: Ports = {
            "start": (In(1), "begins a job"),
            "job": (In(geometry.job_layout), "from `start`, for `latency` clocks more"),
            "chunk": (Out(range(lane_map.chunks)), "of the mask, that it wants to read"),
            "unsettled": (In(lane_map.chunk), "that chunk, in the same clock"),
            "o": (Out(geometry.tag_layout(codes)["job"].shape), "`latency` clocks after `start`"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        codes = self.codes
        job = self.job
        lane_map = self.geometry.lane_map
        left = Signal(lane_map.chunk, reset_less=True)  # the chunk's words that are yet to be taken
        in_hand = Signal.like(self.chunk, reset_less=True)  # that chunk's number
        fetched = Signal(range(lane_map.chunks + 1), reset_less=True)
        room = Signal(lane_map.teams, reset_less=True)  # a one for each team that has no word yet
        any_lower = Cat(left[:place].any() for place in range(len(left)))
        goes_on = wire(m, room[0] & ~self.start)
        takes = wire(m, goes_on & left.any())

        m.d.comb += self.chunk.eq(fetched)
        with m.If(takes):
            m.d.sync += [left.eq(left & any_lower), room.eq(room >> 1)]
        with m.Elif(goes_on & (fetched != lane_map.chunks)):
            m.d.sync += left.eq(Mux(is_full(job), -1, self.unsettled))
            m.d.sync += [in_hand.eq(fetched), fetched.eq(fetched + 1)]
        # These stand apart, so that synthesis makes resets of them that do not wait for `takes`.
        with m.If(self.start):
            m.d.sync += room.eq(-1)
        with m.If(self.start & (job.group == 0)):
            m.d.sync += [left.eq(0), fetched.eq(0)]

        lowest = list(left & ~any_lower)
        place = Cat(
            Cat(one for place, one in enumerate(lowest) if place >> bit & 1).any()
            for bit in range(lane_map.lane_bits)
        )
        number = reg(m, Cat(place, in_hand))
        crossing = self.geometry.crossing_code(codes, job.layer, job.mode)
        column = self._column(m, list(crossing.columns), number)
        found = 2 * codes.clocks
        is_real = delay(m, number < crossing.n, found, "is_real")
        word = Cat(delay(m, number, found), is_real, whole_column(column, crossing))

        words = Signal.like(self.o.words, reset_less=True)
        word_is_due = delay(m, takes, 1 + found)
        with m.If(self.start):
            m.d.sync += [each.active.eq(0) for each in words]
        with m.Elif(word_is_due):
            m.d.sync += words.eq(Cat(words.as_value()[len(word) :], word))
        m.d.comb += self.o.eq(Cat(job, words))
        return m

    def _column(self, m: Module, columns: list[Value], number: Value) -> Value:
        """Looks a word's column up within each chunk, and then among those: each in `clocks`."""
        codes = self.codes
        size = self.geometry.lane_map.chunk
        low = self.geometry.lane_map.lane_bits
        chunks = [columns[first : first + size] for first in range(0, len(columns), size)]
        each = [codes.registered(m, select(chunk, number[:low]), "in_chunk") for chunk in chunks]
        return codes.registered(m, select(each, delay(m, number, codes.clocks)[low:]), "column")
