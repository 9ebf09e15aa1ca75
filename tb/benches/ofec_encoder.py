"""The oFEC encoder against the model."""

import json
import os

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamSink, AxiStreamSource

from ..cases import resolve
from .axi import PERIOD, power_up, stalls, stream

config, _, design = resolve(json.loads(os.environ["CASE"]))
structure = config.structure
blocks = design.array.blocks
rng = np.random.default_rng(cocotb.RANDOM_SEED)


async def start(dut):
    await power_up(dut, "encoder_")
    source = stream(AxiStreamSource, dut, "s_axis_info", "encoder_")
    sink = stream(AxiStreamSink, dut, "m_axis_code", "encoder_")
    assert not source.bus.tready.value and not sink.bus.tvalid.value, "in a reset"
    dut.encoder_aresetn.value = 1
    return source, sink


async def check(source, sink, lengths):
    """Streams with messages of so many bits, back to back. Zeros fill a last frame."""
    messages = [rng.integers(0, 2, length, np.uint8) for length in lengths]
    for message in messages:
        source.send_nowait(np.packbits(message, bitorder="little").tobytes())
    for message in messages:
        frames = np.pad(message, (0, -len(message) % structure.k)).reshape(-1, structure.k)
        sent = np.packbits(structure.encode(frames), bitorder="little")
        assert (await sink.recv()).tdata == sent.tobytes()


@cocotb.test(timeout_time=10, timeout_unit="ms")
async def it_encodes_as_the_model_does_at_a_beat_a_clock(dut):
    source, sink = await start(dut)
    frames = 4 * blocks.span
    began = get_sim_time("ns")
    await check(source, sink, [frames * structure.k])
    assert (get_sim_time("ns") - began) / PERIOD < frames * structure.n / blocks.side + 12


@cocotb.test(timeout_time=10, timeout_unit="ms")
async def stalls_resets_and_short_messages_spoil_no_other_stream(dut):
    source, sink = await start(dut)
    for each in (source, sink):
        each.set_pause_generator(stalls(0.3, 3))
    source.send_nowait(rng.bytes(structure.k * 20))
    await ClockCycles(dut.encoder_aclk, int(rng.integers(structure.n // 4, structure.n)))
    dut.encoder_aresetn.value = 0
    await ClockCycles(dut.encoder_aclk, 1)
    dut.encoder_aresetn.value = 1
    source.clear()
    long = (blocks.span + 2) * structure.k
    await check(source, sink, [long, blocks.side, structure.k, long - blocks.side, long])
