"""A transmitter and a receiver in Amaranth's simulator, and the C driver on what they give."""

import subprocess

import numpy as np
import pytest
from amaranth import Module
from amaranth.sim import Simulator

import sogrand
from sogrand.components import Receiver, Transmitter
from sogrand_hdl.fields import CONTROL, layout
from sogrand_hdl.link.transmitter import USER

from .test_driver import C99, HERE

LINK = {"modes": [{"code": "spc-5-4"}, {"code": "spc-7-6", "skip_bits": 4}], "marker": "ccsds"}
CORE = LINK | {"profile": "compact", "packed": True}
PAYLOADS = [(0, b"Hi"), (1, b"link"), (0, b"!!")]
AMPLITUDE = 20


async def send(ctx, stream, beats):
    for beat in beats:
        ctx.set(stream.payload, beat)
        ctx.set(stream.valid, 1)
        await ctx.tick().until(stream.ready)
    ctx.set(stream.valid, 0)


async def read(ctx, bus, offset):
    ctx.set(bus.araddr, offset)
    ctx.set(bus.arvalid, 1)
    await ctx.tick().until(bus.arready)
    ctx.set(bus.arvalid, 0)
    ctx.set(bus.rready, 1)
    return (await ctx.tick().sample(bus.rdata).until(bus.rvalid))[0]


def through_the_link():
    """Sends one burst with its sign turned. Returns the results, statuses and registers."""
    m = Module()
    m.submodules.transmitter = transmitter = Transmitter(**CORE)
    m.submodules.receiver = receiver = Receiver(**CORE)
    sent, results, statuses, registers = [], [], [], np.zeros(64, np.uint32)

    def sink(stream, taken):
        async def take(ctx):
            ctx.set(stream.ready, 1)
            async for _, _, valid, beat in ctx.tick().sample(stream.valid, stream.payload):
                taken.extend([beat] * valid)

        return take

    async def drive(ctx):
        for number, (mode, payload) in enumerate(PAYLOADS, 1):
            user = {"mode": mode, "ends_burst": number == len(PAYLOADS)}
            beats = [{"data": byte, "user": user} for byte in payload]
            await send(ctx, transmitter.info, [*beats[:-1], beats[-1] | {"last": 1}])
        await ctx.tick().repeat(200)
        bits = np.unpackbits(np.uint8([x.data for x in sent]), bitorder="little").astype(int)
        samples = np.pad(AMPLITUDE * (2 * bits - 1), (10, 2 * receiver.trailing_samples))
        await send(ctx, receiver.samples, samples.reshape(-1, receiver.beat).tolist())
        await ctx.tick().repeat(500)
        for offset in (x for x in receiver.offsets.values() if x < 4 * len(registers)):
            registers[offset // 4] = await read(ctx, receiver.registers, offset)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(drive)
    outputs = (transmitter.bits, sent), (receiver.results, results), (receiver.status, statuses)
    for stream, taken in outputs:
        simulator.add_testbench(sink(stream, taken), background=True)
    simulator.run()
    received = b"".join(x.data.to_bytes(receiver.beat, "little") for x in results)
    words = b"".join(x.data.as_bits().to_bytes(12, "little") for x in statuses)
    return transmitter.spans, received, registers.tobytes() + words


@pytest.mark.signoff_only
def test_payloads_cross_the_components_and_the_driver_reads_their_statuses(tmp_path):
    spans, received, dump = through_the_link()
    assert received == b"".join(payload for _, payload in PAYLOADS)

    sogrand.generate(out=tmp_path, **CORE)
    build = [*C99[:-1], "-I.", HERE / "link_client.c", "sogrand_driver.c", "-o", "client"]
    subprocess.run(build, cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "client"], input=dump).decode()
    state, words, *frames = ([int(x) for x in line.split()] for line in printed.splitlines())
    assert state == [32 * AMPLITUDE, 1, 0, 1]  # the lock is lost as the burst ends
    assert words == [
        layout(CONTROL).const({"soft": 1}).as_bits(),
        USER.const({"mode": 1, "ends_burst": 1}).as_bits(),
        layout(CONTROL).const({"tag": 7, "mode": 1}).as_bits(),
    ]
    assert frames == [
        [10, 0, 1, 0, 1, 0],
        [10 + spans[0], 1, 1, 1, 1, 0],
        [10 + spans[0] + spans[1], 0, 1, 1, 0, 0],
    ]
