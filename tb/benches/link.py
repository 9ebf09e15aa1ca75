"""The transmitter's and the receiver's ports, driven by cocotbext-axi, against the model."""

import json
import logging
import os
from functools import cache

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

from sogrand_hdl.export.link_stimuli import (
    payloads,
    receptions,
    rough_stream,
    sent_bits,
    sent_bytes,
)
from sogrand_hdl.fields import STATUS, layout, pack
from sogrand_hdl.link import words
from sogrand_hdl.link.receiver import link_sizes, trailing_samples
from sogrand_hdl.ports.register_map import REGISTERS

from ..cases import resolve
from .axi import power_up, stalls, stream

_, hardware, design = resolve(json.loads(os.environ["CASE"]))
framing = hardware.framing
sizes = link_sizes(design, framing)
rng = np.random.default_rng(cocotb.RANDOM_SEED)
BY_NAME = {register.name: register for register in (*REGISTERS, *words.REGISTERS)}
FRAME_CLOCKS = sizes.beats(max(framing.spans))
test = cocotb.test(timeout_time=30, timeout_unit="ms")


@cache
def sample(soft=False):
    """The model is slow, so the tests share these."""
    samples = rough_stream(sizes, 10 * int(os.environ["EFFORT"]), rng)
    return samples, receptions(design, framing, samples, soft, not soft)


class Receiver:
    @classmethod
    async def start(cls, dut):
        if hardware.sample_clock:
            dut.receiver_sample_aresetn.value = 0
            period = int(rng.choice([6, 14, 26]))
            Clock(dut.receiver_sample_aclk, period, "ns", impl="gpi").start(start_high=False)
        await power_up(dut, "receiver_")
        bench = cls(dut)
        await bench.reset()
        return bench

    def __init__(self, dut):
        self.dut = dut
        self.clock = dut.receiver_aclk
        clocked_by = "receiver_sample_" if hardware.sample_clock else "receiver_"
        self.samples = stream(AxiStreamSource, dut, "s_axis_samples", "receiver_", clocked_by)
        self.data = stream(AxiStreamSink, dut, "m_axis_data", "receiver_")
        self.status = stream(AxiStreamSink, dut, "m_axis_status", "receiver_")
        self.resets = {dut.receiver_aresetn, getattr(dut, f"{clocked_by}aresetn")}
        logging.getLogger("cocotb.top.receiver_s_axil").setLevel(logging.ERROR)
        bus = AxiLiteBus.from_prefix(dut, "receiver_s_axil")
        self.bus = AxiLiteMaster(bus, self.clock, dut.receiver_aresetn, False)

    async def reset(self):
        """One clock must be enough. With two clocks, it is four of the slower."""
        for reset in self.resets:
            reset.value = 0
        await ClockCycles(self.clock, 11 if hardware.sample_clock else 1)
        for each in (self.samples, self.data, self.status):
            each.clear()
        for reset in self.resets:
            reset.value = 1
        await RisingEdge(self.clock)

    async def write(self, name, **fields):
        value = pack(BY_NAME[name].fields, **fields).to_bytes(4, "little")
        assert (await self.bus.write(BY_NAME[name].offset, value)).resp == AxiResp.OKAY

    async def read(self, name):
        return int.from_bytes((await self.bus.read(BY_NAME[name].offset, 4)).data, "little")

    def send(self, samples):
        self.samples.send_nowait(samples.astype(np.int8).tobytes())

    async def expect(self, expected):
        for number, (_, results, status) in enumerate(expected):
            given = int.from_bytes((await self.status.recv()).tdata, "little")
            assert given == status, f"frame {number}: status {given:#x}, not {status:#x}"
            frame = await self.data.recv(compact=False)
            assert bytes(frame.tdata) == results.data.tobytes(), f"frame {number}"
            assert frame.tkeep == results.keep.ravel().tolist(), f"frame {number}"

    async def finish(self, expected):
        """Nothing more comes out, and the registers agree with what did."""
        await self.samples.wait()
        await ClockCycles(self.clock, 2 * FRAME_CLOCKS)
        assert self.status.empty() and self.data.empty()
        found = [each.found for each in expected]
        last = found[-1].start
        assert await self.read("STATE") == 1
        assert await self.read("FRAMES") == len(found)
        failures = sum(not layout(STATUS).from_bits(x.status % 2**32).ok for x in expected)
        assert await self.read("FAILURES") == failures
        assert await self.read("FRAMES_LOST") == sum(x.disturbed for x in found)
        assert await self.read("LOCKS_LOST") == sum(x.start.locked > x.followed for x in found)
        assert await self.read("MARKER") == pack(words.LINK, level=last.level, phase=last.phase)


@test
async def a_rough_stream_equals_the_model(dut):
    bench = await Receiver.start(dut)
    samples, expected = sample()
    assert any(x.found.disturbed for x in expected) and any(x.found.followed for x in expected)
    bench.send(samples)
    await bench.expect(expected)
    await bench.finish(expected)
    await bench.write("CLEAR", clear=1)
    assert await bench.read("FRAMES_LOST") == await bench.read("LOCKS_LOST") == 0


@test
async def stalls_change_nothing(dut):
    """Those of the outputs are long enough to fill the core, and then the ring."""
    bench = await Receiver.start(dut)
    await bench.write("RESULTS", soft=1)
    samples, expected = sample(soft=True)
    bench.samples.set_pause_generator(stalls(0.3, 3))
    bench.data.set_pause_generator(stalls(0.3, 3))
    bench.status.pause = True
    bench.send(samples)
    await ClockCycles(bench.clock, 3 * len(samples) // sizes.beat)
    bench.status.set_pause_generator(stalls(0.5, FRAME_CLOCKS))
    await bench.expect(expected)
    await bench.finish(expected)


@test
async def a_reset_at_any_time_leaves_nothing_behind(dut):
    bench = await Receiver.start(dut)
    samples, expected = sample()
    for frames in (1, 2, 4):
        bench.send(samples)
        await ClockCycles(bench.clock, int(rng.integers(1, frames * FRAME_CLOCKS)))
        await bench.reset()
    bench.send(samples)
    await bench.expect(expected)
    await bench.finish(expected)


@test
async def hold_stops_frames_and_a_burst_needs_only_its_trailing_samples(dut):
    bench = await Receiver.start(dut)
    signal = 20 - 40 * sent_bits(framing, payloads(framing, 2, rng)).astype(np.int64)
    length = len(signal) + trailing_samples(sizes)
    samples = np.pad(signal, (0, sizes.beats(length) * sizes.beat - len(signal)))
    await bench.write("HOLD", hold=1)
    bench.send(samples)
    await ClockCycles(bench.clock, 3 * FRAME_CLOCKS)
    assert bench.data.empty() and await bench.read("STATE") == 1
    await bench.write("HOLD", hold=0)
    expected = receptions(design, framing, samples)
    assert len(expected) >= 2
    await bench.expect(expected)


async def start_transmitter(dut):
    await power_up(dut, "transmitter_")
    source = stream(AxiStreamSource, dut, "s_axis_info", "transmitter_")
    sink = stream(AxiStreamSink, dut, "m_axis_bits", "transmitter_")
    dut.transmitter_aresetn.value = 1
    return source, sink


def send_burst(source, burst):
    for number, (mode, bits) in enumerate(burst, 1):
        data = np.packbits(bits, bitorder="little").tobytes()
        # Only the first byte's TUSER counts.
        user = [mode + 8 * (number == len(burst)), *rng.integers(16, size=len(data) - 1).tolist()]
        source.send_nowait(AxiStreamFrame(data, tuser=user))


@test
async def the_transmitter_equals_the_model(dut):
    source, sink = await start_transmitter(dut)
    for each in (source, sink):
        each.set_pause_generator(stalls(0.3, 20))
    bursts = [payloads(framing, count, rng) for count in (1, 9, 2)]
    for burst in bursts:
        send_burst(source, burst)
    for burst in bursts:
        assert (await sink.recv()).tdata == sent_bytes(framing, burst)


@test
async def a_bad_payload_is_flagged_and_its_frame_keeps_its_length(dut):
    source, sink = await start_transmitter(dut)
    flags = 0

    async def count_flags():
        nonlocal flags
        while True:
            await RisingEdge(dut.transmitter_aclk)
            flags += int(dut.transmitter_bad_payload.value)

    await RisingEdge(dut.transmitter_aclk)
    cocotb.start_soon(count_flags())
    bits = np.ones(framing.modes[0].k, np.uint8)
    for mode, length in ((0, len(bits) - 8), (0, len(bits) + 8), (len(framing.modes), len(bits))):
        send_burst(source, [(mode, np.resize(bits, length))])
        assert len((await sink.recv()).tdata) == len(sent_bytes(framing, [(0, bits)]))
    send_burst(source, [(0, bits)])
    assert (await sink.recv()).tdata == sent_bytes(framing, [(0, bits)])
    assert flags == 3
