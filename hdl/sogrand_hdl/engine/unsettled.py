"""Each pass leaves a mask here, of the words that the next one must decode."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Block, Ports
from ..component.tags import TagLine
from ..lane_map import LaneMap
from ..logic import count_ones, gate, record, reg, select
from .crossing import ends_chunk
from .slot_table import SlotTable


class Unsettled(Block):
    """Holds, for each slot and layer, the words that are not settled. Model: `settled_words`.

    A word is unsettled if it fails a check. Late in a frame, it also is if it has a bit in doubt.

    Parameters:
        lane_map: the words in a chunk of the mask, and in a job
        tag: the layout of the engine's pipeline tags
        readers: the read ports
    """

    latency = 3  # the mask, its count of words, and their sum

    def __init__(self, lane_map: LaneMap, tag: data.StructLayout, readers: int) -> None:
        self.lane_map = lane_map
        job = tag["job"].shape
        address = record(chunk=range(lane_map.chunks), layer=1, slot=job["slot"].shape)
        ports: Ports = {
            "tag": (In(tag), "of the bits whose crossing words are described below"),
            "failed": (In(lane_map.chunk), "with a tag that ends a chunk: they fail a check"),
            "doubtful": (In(lane_map.chunk), "with `failed`: they have a bit under θ / 2"),
            "heed_doubt": (In(2 ** job["slot"].width), "for each slot: such words are unsettled"),
            "last_group": (Out(job["group"].shape), "of the next pass, `latency` after the last"),
            "addresses": (In(data.ArrayLayout(address, readers)), "for each reader"),
            "masks": (Out(data.ArrayLayout(lane_map.chunk, readers)), "in the same clock"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lane_map = self.lane_map
        tags = TagLine(m, self.tag, "tag", lane_map.word_clocks)
        heeds = select(list(self.heed_doubt), self.tag.job.slot)
        mask = reg(m, self.failed | gate(self.doubtful, heeds))
        complete = reg(m, ends_chunk(lane_map, self.tag), resets=True)
        tag = tags[1]
        address = Cat(tag.count[lane_map.chunk_clock_bits :], ~tag.job.layer, tag.job.slot)
        masks = SlotTable(m, "words", mask, address, complete)
        for read_address, read_mask in zip(self.addresses, self.masks, strict=True):
            m.d.comb += read_mask.eq(masks[read_address.as_value()])

        # A pass with no word to decode still has one job, which brings its check result.
        in_chunk = reg(m, gate(count_ones(mask), complete))
        last_word = Signal(signed(lane_map.positions.bit_length() + 1), reset_less=True)
        m.d.sync += last_word.eq(Mux(tags[2].first, -1, last_word) + in_chunk)
        m.d.comb += self.last_group.eq(gate(last_word[lane_map.word_bits :], last_word >= 0))
        return m
