"""The interval at which a core that keeps up never stalls.

Each class's docstring is its line in the report.
"""

from amaranth import Mux, ResetSignal, Signal

from sogrand_hdl.core import Core, shortest_interval
from sogrand_hdl.fields import STATUS, layout
from sogrand_hdl.ports.style import port_style

from .handshakes import DATAPATH
from .prover import Proof


class KeepsUp(Proof):
    """Whatever the data and the check results, a core that was built to keep up takes every input
    beat at once, when a frame starts in each of its shortest intervals."""

    method = "BMC"
    cut = DATAPATH
    assumes = (
        "One reset. Frames have the right length. Their beats come at any pace, but leave the "
        "interval's last clock idle. Their control words are zero, no output stalls, and no "
        "register is accessed."
    )

    def __init__(self, design):
        self.design = design
        self.interval = shortest_interval(design, design.config)
        self.beats = port_style(design).frame_beats(design.config.structure)
        # Until the first frames' slots have been taken again.
        self.depth = (design.slots + 2) * self.interval + self.beats + 2
        self.cover_depth = self.depth
        super().__init__(Core(design), offered=1, anything=1)

    def offers(self):
        """Whether a beat comes in this clock, though it could wait."""
        return self.offered

    def properties(self, m, dut):
        llrs = dut.s_axis_llr
        status = dut.m_axis_status
        sent = Signal(range(self.beats))  # of the present frame's beats
        clock = Signal(range(self.interval))  # of the interval
        must_send = clock + self.beats - sent >= self.interval - 1
        # Driven, not assumed, so that the solver need not rediscover them in every clock.
        m.d.comb += [
            llrs.tvalid.eq(Mux(sent == 0, clock == 0, must_send | self.offers())),
            llrs.tlast.eq(sent == self.beats - 1),
            dut.s_axis_ctrl.tvalid.eq(1),
            dut.s_axis_ctrl.tdata.eq(0),
            dut.m_axis_data.tready.eq(1),
            status.tready.eq(1),
            dut.s_axil.awvalid.eq(0),
            dut.s_axil.arvalid.eq(0),
        ]
        self.assume(1, ~ResetSignal())
        m.d.sync += clock.eq(Mux(clock == self.interval - 1, 0, clock + 1))
        with m.If(llrs.tvalid):
            m.d.sync += sent.eq(Mux(llrs.tlast, 0, sent + 1))
        self.check(llrs.tvalid, llrs.tready)
        self.cover(status.tvalid & layout(STATUS)(status.tdata).cut_short)


class KeepsUpAtBothPaces(KeepsUp):
    """`KeepsUp` holds where every frame's beats come at once, or all as late as they may."""

    def offers(self):
        """With passes of any length too, a free choice in each clock takes the solver too long."""
        return self.constant(1)
