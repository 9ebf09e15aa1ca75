"""Both encoders against the model, and then encoder, noise and decoder in a loop."""

import cocotb
import numpy as np
from cocotbext.axi import AxiStreamSink, AxiStreamSource

from sogrand_hdl.export.stimuli import Request
from sogrand_model import fixed

from .bench import Bench, power_up, stalls, stream
from .common import EFFORT, config, design, rng

structure = design.config.structure


async def encode(dut, block, info):
    """[frames, beats, bits] in, and flat codewords out."""
    await power_up(dut, block)
    source = stream(AxiStreamSource, dut, "s_axis_info", block)
    sink = stream(AxiStreamSink, dut, "m_axis_code", block)
    getattr(dut, f"{block}aresetn").value = 1
    for each in (source, sink):
        each.set_pause_generator(stalls(0.3, 3))
    for frame in info:
        source.send_nowait(np.packbits(frame, axis=1, bitorder="little").tobytes())
    rows = structure.shape[0] if block == "streaming_" else 1
    words = [np.frombuffer((await sink.recv()).tdata, np.uint8).reshape(rows, -1) for _ in info]
    bits = np.unpackbits(words, axis=2, count=structure.n // rows, bitorder="little")
    return bits.reshape(len(info), -1)


@cocotb.test(timeout_time=1, timeout_unit="ms")
@cocotb.parametrize(block=["streaming_", "parallel_"])
async def it_encodes_as_the_model_does(dut, block):
    info = rng.integers(0, 2, (10 * EFFORT, structure.k), np.uint8)
    beats = structure.info_shape[0] if block == "streaming_" else 1
    assert (
        await encode(dut, block, info.reshape(len(info), beats, -1)) == structure.encode(info)
    ).all()


@cocotb.test(timeout_time=10, timeout_unit="ms", skip=design.programmable)
async def what_was_encoded_comes_back_through_noise(dut):
    info = rng.integers(0, 2, (4, *structure.info_shape), np.uint8)
    sent = await encode(dut, "streaming_", info)
    mean = 4 * structure.k / structure.n * 10**0.55
    llrs = (1.0 - 2 * sent) * mean + rng.normal(0, np.sqrt(2 * mean), sent.shape)
    assert ((llrs < 0) != sent).any(), "the noise must leave something to correct"

    bench = await Bench.start(dut)
    bench.send(
        [Request(fixed.quantise(x, config.widths), soft=False, info_only=True) for x in llrs]
    )
    for frame in info:
        decided = np.frombuffer((await bench.data.recv()).tdata, f"<i{design.result_bytes}")
        assert decided.tolist() == frame.ravel().tolist()
