"""The core's ports, driven by cocotbext-axi, and a scoreboard that knows nothing of timing."""

import logging
import os
from collections import Counter

from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, with_timeout
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)

from sogrand_hdl.core import latency
from sogrand_hdl.fields import CONTROL, STATUS, layout, pack
from sogrand_hdl.ports.register_map import BY_NAME, COUNTERS, code_writes

from .axi import PERIOD, power_up, stalls, stream
from .common import config, design, rng

PATIENCE = design.frames_held * latency(design, 2 * config.iterations) + 100 * config.structure.n
HANDSHAKES = (
    "s_axis_llr_tready", "s_axis_ctrl_tready", "m_axis_data_tvalid", "m_axis_status_tvalid",
    "s_axil_awready", "s_axil_wready", "s_axil_bvalid", "s_axil_arready", "s_axil_rvalid",
)  # fmt: skip


class Bench:
    @classmethod
    async def start(cls, dut):
        if "MUTANT" in os.environ:
            dut.mutant.value = int(os.environ["MUTANT"])
        await power_up(dut)
        bench = cls(dut)
        await bench.reset()
        return bench

    def __init__(self, dut):
        self.dut, self.patience = dut, PATIENCE
        self.llrs, self.control = (
            stream(AxiStreamSource, dut, f"s_axis_{x}") for x in ("llr", "ctrl")
        )
        self.data, self.status = (
            stream(AxiStreamSink, dut, f"m_axis_{x}") for x in ("data", "status")
        )
        self.streams = (self.llrs, self.control, self.data, self.status)
        logging.getLogger("cocotb.top.s_axil").setLevel(logging.ERROR)
        self.bus = AxiLiteMaster(
            AxiLiteBus.from_prefix(dut, "s_axil"), dut.aclk, dut.aresetn, False
        )

    async def reset(self):
        """For a single clock, which must be enough."""
        self.dut.aresetn.value = 0
        await RisingEdge(self.dut.aclk)
        assert not [name for name in HANDSHAKES if getattr(self.dut, name).value], "in a reset"
        for each in self.streams:
            each.clear()
        self.dut.aresetn.value = 1
        await RisingEdge(self.dut.aclk)
        self.counts = Counter()
        self.config = design.config
        self.may_cut = False  # a bench that sets `KEEP_UP` lets frames end early
        if design.programmable:
            await self.load(config)

    async def load(self, new):
        assert new.widths == self.config.widths, "no write changes a core's widths"
        for offset, value in code_writes(new):
            assert await self.write(offset, value)
        self.config = new

    def stall(self, chance=0.3, longest=4, streams=None):
        for each in streams or self.streams:
            each.set_pause_generator(stalls(chance, longest))

    async def write(self, register, value, size=4):
        """Whether it was accepted."""
        offset = BY_NAME[register].offset if isinstance(register, str) else register
        answer = await self.in_time(self.bus.write(offset, value.to_bytes(4, "little")[:size]))
        assert answer.resp in (AxiResp.OKAY, AxiResp.SLVERR)
        return answer.resp == AxiResp.OKAY

    async def read(self, register):
        """The value, or None if it was refused."""
        offset = BY_NAME[register].offset if isinstance(register, str) else register
        answer = await self.in_time(self.bus.read(offset, 4))
        assert answer.resp in (AxiResp.OKAY, AxiResp.SLVERR)
        return int.from_bytes(answer.data, "little") if answer.resp == AxiResp.OKAY else None

    def config_of(self, request):
        return design.modes[request.mode] if len(design.modes) > 1 else self.config

    def send(self, requests):
        for request in requests:
            data, keep = request.llrs(design, self.config_of(request))
            self.llrs.send_nowait(AxiStreamFrame(data.tobytes(), keep.ravel().astype(int).tolist()))
            unused = int(rng.integers(2**32)) & ~pack(CONTROL, **{f.name: -1 for f in CONTROL})
            if len(design.modes) == 1:
                unused |= pack(CONTROL, mode=rng.integers(8))
            self.control.send_nowait((request.control | unused).to_bytes(4, "little"))

    async def expect(self, requests):
        for number, request in enumerate(requests):
            status = int.from_bytes((await self.in_time(self.status.recv())).tdata, "little")
            if self.may_cut:
                word = layout(STATUS).from_bits(status)
                stop = word.half_iterations if word.cut_short else None
                answer = request.answer(design, self.config_of(request), stop)
            elif not number or request is not requests[number - 1]:
                answer = request.answer(design, self.config_of(request))
            assert status == answer.status, (
                f"frame {number}: status {status:#x}, not {answer.status:#x}"
            )
            frame = await self.in_time(self.data.recv(compact=False))
            assert bytes(frame.tdata) == answer.results.data.tobytes(), f"frame {number}"
            assert frame.tkeep == answer.results.keep.ravel().tolist(), f"frame {number}"
            self._count(layout(STATUS).from_bits(status), answer.corrected)

    async def run(self, requests):
        self.send(requests)
        await self.expect(requests)

    async def finish(self):
        """Nothing more comes out, and the counters agree with what did."""
        await ClockCycles(self.dut.aclk, latency(design, 1))
        assert all(sink.empty() and sink.idle() for sink in (self.data, self.status))
        assert await self.read("STATE") == 1
        for name in COUNTERS:
            assert await self.read(name) == self.counts[name] % 2**32, name

    async def clock_of(self, *signals):
        """The number of the next clock in which they are all high."""
        for _ in range(self.patience):
            await RisingEdge(self.dut.aclk)
            if all(signal.value for signal in signals):
                return round(get_sim_time("ns") / PERIOD - 0.25)
        raise AssertionError(f"{signals} were never high together")

    async def in_time(self, waited):
        return await with_timeout(waited, self.patience * PERIOD, "ns")

    def _count(self, status, corrected):
        halves = 1 - status.bad_length if design.kind == "block" else status.half_iterations
        self.counts.update(
            FRAMES=1, FAILURES=1 - status.ok, BAD_LENGTHS=status.bad_length, HALF_ITERATIONS=halves
        )
        self.counts.update(CUT_SHORT=status.cut_short, CORRECTED=corrected, BAD_CRCS=status.bad_crc)
