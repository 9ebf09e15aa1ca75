"""Memory to memory, through engines that treat TKEEP as DMA engines do."""

import cocotb
import numpy as np
from cocotbext.axi import MemoryRegion

from sogrand_hdl.export.stimuli import Request, make_frame
from sogrand_model.turbo import decode_fixed

from .bench import Bench
from .common import config, design, rng

structure = config.structure
STRIDE = 4 * structure.n
UNTOUCHED = 0xA5


async def stream_to_memory(sink, memory, address):
    """One descriptor. Such an engine writes every beat whole, but for the end of the last."""
    frame = await sink.recv(compact=False)
    keep = frame.tkeep or [1] * len(frame.tdata)  # AXI's default, where there is no such wire
    count = sum(keep)
    assert keep == [1] * count + [0] * (-count % sink.byte_lanes)
    await memory.write(address, frame.tdata[:count])
    return count


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def each_buffer_gets_its_frame_and_not_a_byte_more(dut):
    bench = await Bench.start(dut)
    bench.stall()
    forms = [(soft, info_only) for soft in (False, True) for info_only in (False, True)] * 2
    requests = [Request(make_frame(config, "noisy", rng), i, 0, *x) for i, x in enumerate(forms)]
    given, results, statuses = (MemoryRegion(STRIDE * len(forms)) for _ in range(3))
    await results.write(0, bytes([UNTOUCHED]) * results.size)
    seen = structure.whole if design.programmable else structure
    for i, request in enumerate(requests):
        llrs = request.q[seen.sent].astype(f"<i{design.llr_bytes}").tobytes()
        await given.write(i * STRIDE, llrs)
        bench.llrs.send_nowait(await given.read(i * STRIDE, len(llrs)))
        bench.control.send_nowait(request.control.to_bytes(4, "little"))

    for i, request in enumerate(requests):
        await stream_to_memory(bench.data, results, i * STRIDE)
        assert await stream_to_memory(bench.status, statuses, 4 * i) == 4
        assert await statuses.read(4 * i, 1) == bytes([request.tag])
        bits, app, *_ = decode_fixed(config, request.q)
        wanted = seen.info_positions if request.info_only else seen.sent
        soft = (2 * app + bits)[wanted].astype(f"<i{design.result_bytes}")
        expected = soft if request.soft else np.packbits(bits[wanted], bitorder="little")
        buffer = await results.read(i * STRIDE, STRIDE)
        assert buffer == expected.tobytes().ljust(STRIDE, bytes([UNTOUCHED]))
