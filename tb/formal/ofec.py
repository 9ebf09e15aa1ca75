"""The oFEC core's ports and its pace, whatever its neighbours do.

Each class's docstring is its line in the report.
"""

from amaranth import Signal

from sogrand_hdl.ofec.core import OfecCore
from sogrand_hdl.ofec.encoder import OfecEncoder
from sogrand_hdl.ofec.sequencer import Sequencer

from .handshakes import PortProof, taken


class OfecHandshakes(PortProof):
    """An output that is offered stays, unchanged, until it is taken. None is offered in a reset or
    the clock after, and no LLR is taken in a reset, or in the clock after a stream's end."""

    cut = ("soft_stage", "last_stage", "ram_*")

    def __init__(self, design):
        super().__init__(OfecCore(design))

    def properties(self, m, dut):
        llrs = dut.s_axis_llr
        self.check_streams([llrs], [dut.m_axis_data, dut.m_axis_status])
        self.check(self.past(taken(llrs) & llrs.tlast), ~llrs.tready)


class OfecEncoderHandshakes(PortProof):
    """A beat that is offered stays, with its TLAST, until it is taken. None is offered in a reset
    or the clock after, or taken in a reset."""

    cut = ("ram_*",)

    def __init__(self, design):
        super().__init__(OfecEncoder(design.config.structure.code))

    def properties(self, m, dut):
        self.check_streams([dut.s_axis_info], [dut.m_axis_code])


class SlotsKeepTime(PortProof):
    """A slot's jobs start in order and exactly a period apart, whatever the inputs do, and no job
    ever starts sooner. While frames and room are both there, the next slot follows with no gap."""

    PERIOD = 4
    cover_depth = 80

    def __init__(self, design):
        self.jobs = design.array.jobs
        super().__init__(Sequencer(design.array, self.PERIOD))

    def properties(self, m, dut):
        since = Signal(range(self.PERIOD + 2), init=self.PERIOD + 1)  # clocks, from the last start
        number = Signal(range(self.jobs))  # of the next job
        m.d.sync += since.eq(since + (since <= self.PERIOD))
        with m.If(dut.start):
            m.d.sync += [since.eq(1), number.eq(number + 1)]
        fed = dut.has_frame & dut.has_room
        was_fed = self.past(fed, 3) & self.past(fed, 4)
        self.check(dut.start, (since >= self.PERIOD) & (dut.job.number == number))
        self.check((since == self.PERIOD) & ((number != 0) | was_fed), dut.start)
        self.cover(dut.start & (number == 0) & (since == self.PERIOD))
