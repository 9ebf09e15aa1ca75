# amaranth: UnusedElaboratable=no
"""A program that uses what commit ec14ecb added. It must keep running, so never edit it."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
from amaranth import Module
from amaranth.sim import Simulator

import sogrand
from sogrand.cli import main
from sogrand.components import Decoder, Encoder

# The second look, and revisions.
LOOK = {"second_look": 3, "doubt": 10.0, "late_boost": 0.125}
facts = sogrand.info("ebch-16-11", structure="product", revision=3, **LOOK)
assert facts["hardware"].items() >= LOOK.items()

# The CRC, and the count of corrections.
info, words, llr = sogrand.transmit("ebch-16-11", 7, 12, seed=3, crc=16)
assert info.shape == (12, 105) and (sogrand.encode(info, "ebch-16-11", crc=16) == words).all()
result = sogrand.decode(llr, "ebch-16-11", "fixed", crc=16, **LOOK)
assert result.ok.all() and (result.info == info).all()
assert (result.corrected == ((llr < 0) != words).sum(axis=(1, 2))).all()
with warnings.catch_warnings():
    warnings.simplefilter("ignore", sogrand.SograndWarning)
    assert not sogrand.decode(-llr, "ebch-16-11", "fixed", crc=16).ok.any()

# What radios give.
info, words, llr = sogrand.transmit("ebch-16-11", 7, 40, seed=4)
np.append(llr[-1, :2], llr).astype(np.float32).tofile("late.f32")
llr.astype(np.float32).tofile("symbols.cf32")
with warnings.catch_warnings():
    warnings.simplefilter("ignore", sogrand.SograndWarning)
    found = sogrand.decode("late.f32", "ebch-16-11", "fixed", start="auto")
    assert found.start == 32 and (found.info == info).all()
    for given, options in (("late.f32", {"start": 32}), ("symbols.cf32", {"iq": "qpsk"})):
        assert (sogrand.decode(given, "ebch-16-11", "fixed", **options).info == info).all()

# A link that the core must keep up with.
CORE = {"profile": "compact", "keep_up": True}
interval = Decoder("ebch-16-11", **CORE).shortest_interval
noise = np.random.default_rng(1).normal(0, 2, (12, 16, 16))
with warnings.catch_warnings():
    warnings.simplefilter("ignore", sogrand.SograndWarning)
    timed = sogrand.decode(noise, "ebch-16-11", "rtl", interval=interval, **CORE)
assert timed.stalls == 0 and timed.cut_short.any()
assert (timed.link_latency_cycles >= timed.latency_cycles).all()

# Error floors.
with warnings.catch_warnings():
    warnings.simplefilter("ignore", sogrand.SograndWarning)
    floors = sogrand.floor("ebch-8-4", "fixed", [4, 5], frames=2000, seed=1, workers=1)
floor = floors["fixed"]
assert 0 < floor.bler[1] < floor.bler[0] < 0.1 and (floor.bler_low <= floor.bler_high).all()
assert {"ebn0_db", "union_bound", "frames", "hits", "effective_hits", "reliable"} <= set(
    floor.dtype.names
)
curve = sogrand.bler("ebch-8-4", "fixed", 1, frames=200, workers=1)["fixed"]
assert 0 < curve.ml_bound[0] <= curve.bler[0] and curve.ml_frames[0] == 200

report = sogrand.synth("ebch-8-4", structure="block", route=False, frames=20)
assert report.keys() >= json.loads(Path(__file__).with_name("report.json").read_text()).keys()

# The exported folder.
core = {"profile": "compact", "packed": True, "keep_up": True, "crc": 16, "name": "ip"}
files = {path.name: path for path in sogrand.generate("ebch-16-11", "ip", **core)}
ports = re.search(r"module ip_decoder\s*\((.*?)\);", files["ip_decoder.v"].read_text(), re.S)[1]
assert "irq" in re.findall(r"\w+", ports)
assert "IP_SHORTEST_INTERVAL" in files["ip.h"].read_text()
for call in ("pack_samples", "result_bytes", "unpack_payload"):
    assert f"ip_{call}(" in files["ip_driver.h"].read_text()

# The components, and the registers behind them.
OPTIONS = {"code": "ebch-8-4", "profile": "compact", "packed": True}
OFFSETS = {
    "KEEP_UP": 0x34, "CUT_SHORT": 0x38, "CORRECTED": 0x3C, "ROW_LOOK": 0x5C, "COLUMN_LOOK": 0x7C,
    "IRQ_ENABLE": 0x80, "IRQ_PENDING": 0x84, "IRQ_CLEAR": 0x88, "BAD_CRCS": 0x8C, "SIZES": 0x90,
    "CAPACITY": 0x94, "MOST_STEPS": 0x98,
}  # fmt: skip
m = Module()
m.submodules.encoder = encoder = Encoder(**OPTIONS)
m.submodules.decoder = decoder = Decoder(keep_up=True, **OPTIONS, **LOOK)
assert (decoder.n, decoder.k, encoder.n, encoder.k) == (64, 16, 64, 16)
assert (decoder.beat, decoder.llr_bits, decoder.llr_step) == (2, 6, 0.25)
assert decoder.offsets.items() >= OFFSETS.items()
assert Decoder("ebch-8-4", programmable=True, dense=True).writes
assert len(Encoder(parallel=True, **OPTIONS).info.payload.data) == 16


async def send(ctx, stream, beats):
    for number, beat in enumerate(beats, 1):
        ctx.set(stream.payload, beat | {"last": number == len(beats)})
        ctx.set(stream.valid, 1)
        await ctx.tick().until(stream.ready)
    ctx.set(stream.valid, 0)


async def receive(ctx, stream, size):
    ctx.set(stream.ready, 1)
    received = b""
    while True:
        (beat,) = await ctx.tick().sample(stream.payload).until(stream.valid)
        received += beat.data.to_bytes(size, "little")
        if beat.last:
            return received


async def read(ctx, name):
    bus = decoder.registers
    ctx.set(bus.araddr, OFFSETS[name])
    ctx.set(bus.arvalid, 1)
    ctx.set(bus.rready, 1)
    await ctx.tick().until(bus.arready)
    ctx.set(bus.arvalid, 0)
    value, response = await ctx.tick().sample(bus.rdata, bus.rresp).until(bus.rvalid)
    assert response == 0, name
    return value


async def write(ctx, name, value):
    bus = decoder.registers
    for signal, level in ((bus.awaddr, OFFSETS[name]), (bus.wdata, value), (bus.wstrb, 15)):
        ctx.set(signal, level)
    for signal in (bus.awvalid, bus.wvalid, bus.bready):
        ctx.set(signal, 1)
    await ctx.tick().until(bus.awready)
    ctx.set(bus.awvalid, 0)
    ctx.set(bus.wvalid, 0)
    assert await ctx.tick().sample(bus.bresp).until(bus.bvalid) == (0,), name
    await ctx.tick().repeat(3)


async def decode(ctx, llrs):
    beats = decoder.quantise(llrs).reshape(-1, decoder.beat).tolist()
    await send(ctx, decoder.llrs, [{"data": beat, "keep": -1} for beat in beats])
    (status,) = await ctx.tick().sample(decoder.status.payload).until(decoder.status.valid)
    return status, await receive(ctx, decoder.results, decoder.beat)


async def host(ctx):
    ctx.set(decoder.control.payload, {"tag": 7, "info_only": 1})
    ctx.set(decoder.control.valid, 1)
    ctx.set(decoder.status.ready, 1)
    assert await read(ctx, "KEEP_UP") == 1
    assert await read(ctx, "SIZES") >> 8 == 1
    assert await read(ctx, "CAPACITY") & 0x1FFF == 3 << 8 | 8
    assert await read(ctx, "MOST_STEPS") == 16
    for name in ("ROW_LOOK", "COLUMN_LOOK"):
        assert await read(ctx, name) & 0x7FFFFFF == 2 << 24 | 40 << 9 | 3

    await send(ctx, encoder.info, [{"data": byte} for byte in b"Hi"])
    frame = await receive(ctx, encoder.code, 1)
    llrs = 4.0 - 8.0 * np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little")
    llrs[[3, 30]] *= -0.25
    status, payload = await decode(ctx, llrs)
    assert payload == b"Hi" and status.ok and status.tag == 7
    assert not (status.cut_short or status.bad_crc)
    assert [await read(ctx, x) for x in ("CORRECTED", "CUT_SHORT", "BAD_CRCS")] == [2, 0, 0]

    await write(ctx, "IRQ_ENABLE", 2)
    status, _ = await decode(ctx, llrs[:-2])
    assert status.bad_length and await read(ctx, "IRQ_PENDING") == 2 and ctx.get(decoder.irq)
    await write(ctx, "IRQ_CLEAR", 2)
    assert await read(ctx, "IRQ_PENDING") == 0 and not ctx.get(decoder.irq)


simulator = Simulator(m)
simulator.add_clock(1e-8)
simulator.add_testbench(host)
simulator.run()

for line in (
    "bler --code ebch-16-11 --decoder fixed --ebn0 2 --frames 50 --revision 3 --second-look 2",
    "decode late.f32 --code ebch-16-11 --decoder fixed --start 32 --doubt 9 --out again.npz",
    "floor --code ebch-8-4 --decoder fixed --ebn0 4 --frames 500 --workers 1 --json",
    "generate --code ebch-8-4 --lanes 4 --team 2 --ranks 4 --engines 2 --out several",
):
    assert main(line.split()) == 0, line
assert (np.load("again.npz")["info"] == info).all()
