"""The oFEC core's ports, driven by cocotbext-axi, against the readable model."""

import json
import logging
import os
from collections import Counter
from functools import cache

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp, AxiStreamSink, AxiStreamSource

from sogrand_hdl.fields import layout, pack
from sogrand_hdl.ofec.core import OfecCore
from sogrand_hdl.ofec.registers import BY_NAME, identity
from sogrand_hdl.ofec.stimuli import answer, noisy_stream
from sogrand_hdl.ofec.unloader import STATUS

from ..cases import resolve
from .axi import power_up, stalls, stream

config, _, design = resolve(json.loads(os.environ["CASE"]))
structure = config.structure
core = OfecCore(design)
rng = np.random.default_rng(cocotb.RANDOM_SEED)
SPAN = design.array.blocks.span
TOP = 2 ** (config.widths.llr_bits - 1)
COUNTERS = ("FRAMES", "FAILED_WORDS", "BAD_LENGTHS", "CORRECTED")
HANDSHAKES = ("s_axis_llr_tready", "m_axis_data_tvalid", "m_axis_status_tvalid", "s_axil_bvalid")
test = cocotb.test(timeout_time=400 * core.latency, timeout_unit="ns")


@cache
def sample(kind):
    """A stream's LLRs as they are sent, and its frames and status words. The model is slow, so the
    tests share these."""
    if kind == "wild":  # any bytes, most of which saturate
        llrs = rng.integers(-128, 128, (SPAN + 2, structure.n)) >> rng.integers(0, 8, structure.n)
    else:
        frames = {"one": 1, "long": (2 * SPAN + 5) * int(os.environ["EFFORT"])}[kind]
        llrs = noisy_stream(config, frames, rng)
    return llrs.astype(np.int8).tobytes(), *answer(config, llrs.clip(-TOP, TOP - 1))


class Bench:
    @classmethod
    async def start(cls, dut):
        await power_up(dut)
        bench = cls(dut)
        await bench.reset()
        return bench

    def __init__(self, dut):
        self.dut = dut
        self.llrs = stream(AxiStreamSource, dut, "s_axis_llr")
        self.data = stream(AxiStreamSink, dut, "m_axis_data")
        self.status = stream(AxiStreamSink, dut, "m_axis_status")
        logging.getLogger("cocotb.top.s_axil").setLevel(logging.ERROR)
        bus = AxiLiteBus.from_prefix(dut, "s_axil")
        self.bus = AxiLiteMaster(bus, dut.aclk, dut.aresetn, False)

    async def reset(self):
        """For a single clock, which must be enough."""
        self.dut.aresetn.value = 0
        await RisingEdge(self.dut.aclk)
        assert not [name for name in HANDSHAKES if getattr(self.dut, name).value], "in a reset"
        for each in (self.llrs, self.data, self.status):
            each.clear()
        self.dut.aresetn.value = 1
        await RisingEdge(self.dut.aclk)
        self.counts = Counter()

    async def write(self, name, value):
        """Whether it was accepted."""
        done = await self.bus.write(BY_NAME[name].offset, value.to_bytes(4, "little"))
        return done.resp == AxiResp.OKAY

    async def read(self, name):
        return int.from_bytes((await self.bus.read(BY_NAME[name].offset, 4)).data, "little")

    async def expect(self, kind, whole=False):
        """TLAST ends what a sink receives, so this checks that too."""
        _, bits, statuses = sample(kind)
        assert np.frombuffer((await self.status.recv()).tdata, "<u4").tolist() == statuses
        bits = bits if whole else structure.message(bits)
        assert (await self.data.recv()).tdata == np.packbits(bits, bitorder="little").tobytes()
        for word in map(layout(STATUS).from_bits, statuses):
            self.counts.update(FRAMES=1, FAILED_WORDS=word.failed_words, CORRECTED=word.corrected)

    async def run(self, *kinds, whole=False):
        for kind in kinds:
            self.llrs.send_nowait(sample(kind)[0])
        for kind in kinds:
            await self.expect(kind, whole)

    async def finish(self):
        """Nothing more comes out, and the counters agree with what did."""
        await ClockCycles(self.dut.aclk, 2 * core.frame_clocks)
        assert all(sink.empty() and sink.idle() for sink in (self.data, self.status))
        assert await self.read("STATE") == 1
        for name in COUNTERS:
            assert await self.read(name) == self.counts[name], name


@test
async def streams_back_to_back_equal_the_model(dut):
    bench = await Bench.start(dut)
    await bench.run("long", "wild")
    assert bench.counts["FAILED_WORDS"] and bench.counts["CORRECTED"]
    await bench.finish()


@test
async def stalls_change_nothing(dut):
    """They are short, and then long enough to fill both buffers."""
    bench = await Bench.start(dut)
    assert await bench.write("WHOLE", 1)
    for each in (bench.llrs, bench.data, bench.status):
        each.set_pause_generator(stalls(0.3, 3))
    await bench.run("wild", whole=True)
    assert await bench.write("WHOLE", 0)
    bench.llrs.clear_pause_generator()
    bench.llrs.pause = False
    for each in (bench.data, bench.status):
        each.set_pause_generator(stalls(0.5, 7 * core.frame_clocks))
    await bench.run("long")
    await bench.finish()


@test
async def a_reset_at_any_time_leaves_nothing_behind(dut):
    bench = await Bench.start(dut)
    for longest in (core.frame_clocks, core.latency // 2, core.latency + 2 * core.frame_clocks):
        bench.llrs.send_nowait(sample("wild")[0])
        await ClockCycles(dut.aclk, int(longest - rng.integers(core.frame_clocks // 2)))
        await bench.reset()
    await bench.run("long")
    await bench.finish()


@test
async def a_part_of_a_frame_is_dropped_and_counted(dut):
    bench = await Bench.start(dut)
    assert await bench.write("IRQ_ENABLE", 2)
    bench.llrs.send_nowait(bytes(design.beat))
    bench.llrs.send_nowait(sample("one")[0] + bytes(structure.n - design.beat))
    await bench.expect("one")
    bench.counts["BAD_LENGTHS"] = 2
    await bench.finish()
    assert dut.irq.value
    assert await bench.write("IRQ_CLEAR", 3) and await bench.read("IRQ_PENDING") == 0
    assert not dut.irq.value


@test
async def the_registers_name_the_core_and_hold_it(dut):
    bench = await Bench.start(dut)
    for name, fields in identity(design).items():
        assert await bench.read(name) == pack(BY_NAME[name].fields, **fields)
        assert not await bench.write(name, 0)
    assert (await bench.bus.read(0xFFC, 4)).resp == AxiResp.SLVERR
    assert not await bench.write("HOLD", 2) and await bench.write("HOLD", 1)
    bench.llrs.send_nowait(sample("wild")[0])
    await ClockCycles(dut.aclk, 50)
    assert await bench.read("STATE") == 1
    assert await bench.write("IRQ_ENABLE", 1) and await bench.write("HOLD", 0)
    await ClockCycles(dut.aclk, 5)
    assert await bench.read("STATE") == 0
    await bench.expect("wild")
    assert dut.irq.value and await bench.read("IRQ_PENDING") == 1
    assert await bench.write("CLEAR", 1)
    bench.counts.clear()
    await bench.finish()
