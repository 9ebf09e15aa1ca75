"""The conduct of the AXI ports, whatever their neighbours do.

Each class's docstring is its line in the report.
"""

import math

from amaranth import Cat, Const, Mux, ResetSignal, Signal

from sogrand_hdl.core import Core
from sogrand_hdl.encoders.packed import PackedEncoder

from .prover import Proof

# Without these the core's control sees any data, and any check result.
DATAPATH = ("team", "validity", "crossing_checks", "ram_*")


def taken(stream):
    return stream.tvalid & stream.tready


def payload_of(stream):
    names = [name for name in stream.signature.members if name not in ("tvalid", "tready")]
    return Cat(getattr(stream, name) for name in names)


class PortProof(Proof):
    method = "PDR"

    def check_output(self, valid, ready, carried):
        stalled = self.past(valid & ~ready)
        self.check(ResetSignal(), ~valid)
        self.check(~self.past(Const(1)), ~valid)
        self.check(stalled & ~ResetSignal(), valid & (carried == self.past(carried)))
        self.cover(stalled & valid & ready)

    def check_streams(self, inputs, outputs):
        for stream in inputs:
            self.check(ResetSignal(), ~stream.tready)
        for stream in outputs:
            self.check_output(stream.tvalid, stream.tready, payload_of(stream))

    def beats_so_far(self, stream, most):
        """The beats of the stream's present frame that have been taken, up to `most`."""
        count = Signal(range(most + 1))
        with self.m.If(taken(stream)):
            self.m.d.sync += count.eq(Mux(stream.tlast, 0, count + (count < most)))
        return count


class Handshakes(PortProof):
    """An output that is offered stays, unchanged, until it is taken. None is offered in a reset or
    the clock after, and no stream is taken in a reset. The register port answers only what it was
    asked, once."""

    cut = DATAPATH
    assumes = "The register port's master keeps each VALID high until it is taken."

    def __init__(self, design):
        super().__init__(Core(design))

    def properties(self, m, dut):
        self.check_streams([dut.s_axis_llr, dut.s_axis_ctrl], [dut.m_axis_data, dut.m_axis_status])
        bus = dut.s_axil
        self.check_output(bus.bvalid, bus.bready, bus.bresp)
        self.check_output(bus.rvalid, bus.rready, Cat(bus.rdata, bus.rresp))
        for valid, ready, answer_valid, answer_ready in (
            (bus.awvalid, bus.awready, bus.bvalid, bus.bready),
            (bus.wvalid, bus.wready, bus.bvalid, bus.bready),
            (bus.arvalid, bus.arready, bus.rvalid, bus.rready),
        ):
            self.assume(self.past(valid & ~ready), valid)
            owed = Signal()
            m.d.sync += owed.eq(valid & ready | owed & ~(answer_valid & answer_ready))
            self.check(answer_valid, owed)
            self.check(valid & ready, ~owed)


class PackedHandshakes(Handshakes):
    """All of `Handshakes` holds on packed ports, whatever TKEEP and TLAST the inputs have. Each
    status word has TLAST. Every result beat is full but the one with TLAST, which has one byte or
    more, from the lowest up."""

    cover_depth = 60

    def properties(self, m, dut):
        super().properties(m, dut)
        llrs, data, status = dut.s_axis_llr, dut.m_axis_data, dut.m_axis_status
        self.check(status.tvalid, status.tlast)
        self.check(data.tvalid & ~data.tlast, data.tkeep.all())
        self.check(data.tvalid, data.tkeep[0] & (data.tkeep & data.tkeep + 1 == 0))
        self.cover(taken(llrs) & llrs.tlast & ~llrs.tkeep.all())
        self.cover(taken(data) & ~data.tlast)
        self.cover(taken(data) & data.tlast & ~data.tkeep.all())


class PackedEncoderHandshakes(PortProof):
    """A byte that is offered stays, with its TLAST and TUSER, until it is taken. None is offered in
    a reset or the clock after, or taken in a reset. TUSER is high only with TLAST."""

    def __init__(self, design):
        super().__init__(PackedEncoder(design.config.structure))

    def properties(self, m, dut):
        code = dut.m_axis_code
        self.check_streams([dut.s_axis_info], [code])
        self.check(code.tvalid & code.tuser, code.tlast)


class PackedEncoderFrames(PortProof):
    """Wherever the input's TLAST falls, each frame that goes out has its usual length, and answers
    one that came in. It has TUSER just if that one's length was wrong."""

    method = "BMC"
    depth = 28  # each further clock costs far more
    cover_depth = depth
    MOST_INSIDE = 7  # frames; the proof checks that there are never more

    def __init__(self, design):
        self.structure = design.config.structure
        super().__init__(PackedEncoder(self.structure))

    def properties(self, m, dut):
        info, code = dut.s_axis_info, dut.m_axis_code
        info_bytes = math.ceil(self.structure.k / 8)
        code_bytes = math.ceil(len(self.structure.sent) / 8)
        given = self.beats_so_far(info, info_bytes)
        sent = self.beats_so_far(code, code_bytes)
        self.check(code.tvalid, code.tlast == (sent == code_bytes - 1))

        # A queue of the frames inside, oldest at bit 0: whether each had a wrong length.
        inside = Signal(range(self.MOST_INSIDE + 1))
        wrong = Signal(self.MOST_INSIDE)
        enters = taken(info) & info.tlast
        leaves = taken(code) & code.tlast
        newcomer = (enters & (given != info_bytes - 1)) << inside
        m.d.sync += [inside.eq(inside + enters - leaves), wrong.eq((wrong | newcomer) >> leaves)]
        self.check(enters, inside < self.MOST_INSIDE)
        self.check(code.tvalid & code.tlast, inside > 0)
        self.check(code.tvalid & code.tlast, code.tuser == wrong[0])
        self.cover(leaves & code.tuser)
        self.cover(leaves & ~code.tuser)
