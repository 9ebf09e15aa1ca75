"""Encode a payload, add noise and decode it, all in Amaranth's own simulator."""

import numpy as np
from amaranth import Module
from amaranth.sim import Simulator

from sogrand.components import Decoder, Encoder

options = {"code": "ebch-8-4", "profile": "compact", "packed": True}
m = Module()
m.submodules.encoder = encoder = Encoder(**options)
m.submodules.decoder = decoder = Decoder(**options)
m.d.comb += [decoder.control.valid.eq(1), decoder.control.payload.info_only.eq(1)]
m.d.comb += decoder.status.ready.eq(1)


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


async def link(ctx):
    payload = b"Hi"
    await send(ctx, encoder.info, [{"data": byte} for byte in payload])
    frame = await receive(ctx, encoder.code, 1)
    bits = np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little")

    llrs = np.random.default_rng(1).normal(2.0 - 4.0 * bits, 2.0)
    print(f"The channel got {np.sum((llrs < 0) != bits)} of {decoder.n} bits wrong")
    beats = decoder.quantise(llrs).reshape(-1, decoder.beat).tolist()
    await send(ctx, decoder.llrs, [{"data": beat, "keep": -1} for beat in beats])
    decoded = await receive(ctx, decoder.results, decoder.beat)
    print("The decoder gave", decoded)
    assert decoded == payload


simulator = Simulator(m)
simulator.add_clock(1e-8)
simulator.add_testbench(link)
simulator.run()
