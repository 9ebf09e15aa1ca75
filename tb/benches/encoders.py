"""The encoders against the model, and then encoder, noise and decoder in a loop."""

import cocotb
import numpy as np
from cocotbext.axi import AxiStreamSink, AxiStreamSource

from sogrand_hdl.export.stimuli import Request
from sogrand_model import fixed

from .axi import power_up, stalls, stream
from .bench import Bench
from .common import EFFORT, config, design, rng

structure = design.config.structure


async def start(dut, block):
    await power_up(dut, block)
    source = stream(AxiStreamSource, dut, "s_axis_info", block)
    sink = stream(AxiStreamSink, dut, "m_axis_code", block)
    assert not source.bus.tready.value and not sink.bus.tvalid.value, "in a reset"
    getattr(dut, f"{block}aresetn").value = 1
    for each in (source, sink):
        each.set_pause_generator(stalls(0.3, 3))
    return source, sink


async def encode(dut, block, payloads):
    """The bits to send, for each."""
    source, sink = await start(dut, block)
    by_rows = block == "encoder_" and not design.packed
    for payload in payloads:
        ignored = np.ones(len(structure.known), np.uint8)
        beats = (
            np.append(ignored, payload).reshape(structure.whole.info_shape)
            if by_rows
            else [payload]
        )
        source.send_nowait(np.packbits(beats, axis=1, bitorder="little").tobytes())
    rows, length = structure.shape if by_rows else (1, len(structure.sent))
    words = [np.frombuffer((await sink.recv()).tdata, np.uint8).reshape(rows, -1) for _ in payloads]
    bits = np.unpackbits(words, axis=2, bitorder="little")
    assert bits.shape[2] - length < 8 and not bits[:, :, length:].any()
    bits = bits[:, :, :length].reshape(len(payloads), -1)
    return bits[:, structure.sent] if by_rows else bits


@cocotb.test(timeout_time=1, timeout_unit="ms")
@cocotb.parametrize(block=["encoder_", "parallel_encoder_"])
async def it_encodes_as_the_model_does(dut, block):
    info = rng.integers(0, 2, (10 * EFFORT, structure.k), np.uint8)
    assert (await encode(dut, block, info) == structure.encode(info)[:, structure.sent]).all()


@cocotb.test(timeout_time=1, timeout_unit="ms", skip=not design.packed)
async def a_payload_of_the_wrong_length_is_marked_and_spoils_no_other(dut):
    source, sink = await start(dut, "encoder_")
    info = rng.integers(0, 2, (1, structure.k), np.uint8)
    payload = np.packbits(info, bitorder="little")
    word = np.packbits(structure.encode(info)[0, structure.sent], bitorder="little").tobytes()
    extras = (0, -1, 0, 1, 1 - len(payload), 0, 0, len(payload), 0)
    for extra in extras:
        source.send_nowait(np.resize(payload, len(payload) + extra).tobytes())
    for extra in extras:
        frame = await sink.recv(compact=False)
        assert frame.tuser == [0] * (len(word) - 1) + [extra != 0]
        assert extra or frame.tdata == word


@cocotb.test(timeout_time=10, timeout_unit="ms", skip=design.programmable)
async def what_was_encoded_comes_back_through_noise(dut):
    info = rng.integers(0, 2, (4, structure.k), np.uint8)
    sent = await encode(dut, "encoder_", info)
    llrs = (1.0 - 2 * sent) * rng.uniform(4, 8, sent.shape)
    llrs[np.arange(len(llrs)), rng.integers(llrs.shape[1], size=len(llrs))] *= -0.1

    bench = await Bench.start(dut)
    frames = fixed.quantise(structure.spread(llrs), config.widths)
    bench.send([Request(q, soft=False, info_only=True) for q in frames])
    for payload in info:
        data = (await bench.data.recv()).tdata
        if design.packed:
            assert data == np.packbits(payload, bitorder="little").tobytes()
        else:
            assert np.frombuffer(data, f"<i{design.result_bytes}").tolist() == payload.tolist()
