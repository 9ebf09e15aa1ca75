"""The unloader is the output side. It gives the oldest frame's results and status."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.fifo import SyncFIFO
from amaranth.lib.wiring import Out

from ..block import Ports
from ..codes import Coded, Codes
from ..fields import STATUS, layout, result_bytes
from ..logic import delay, gate, record, reg, select, swap, wire
from ..ram import READ_CLOCKS
from ..streams import stream_of, values_stream
from .frames import FrameFormat
from .geometry import Geometry
from .interfaces import unloader_signature
from .memory import final_result, result_banks
from .raster import Raster

QUEUE_DEPTH = 16  # which the smallest RAM of any FPGA has
GATHER_CLOCKS = READ_CLOCKS + 1  # to read a sub-beat, and bring its values from their banks


def results_stream(width: int, geometry: Geometry, crc: bool) -> stream.Signature:
    """A CRC's checker also needs to know which values are the message's, whether the host wants
    only those, and the frame's mode."""
    more = {"message": geometry.beat, "info_only": 1, "mode": range(geometry.modes)}
    return values_stream(width, geometry.beat, **(more if crc else {}))


def status_stream(geometry: Geometry) -> stream.Signature:
    """The count of corrections goes with its status word as far as the counters."""
    return stream_of(data=layout(STATUS), corrected=geometry.bit_count)


class Unloader(Coded):
    """Gives out each decoded frame.

    The status is offered just before the first beat, and neither stream waits for the other.

    The memory is read ahead into a queue. A stall then reaches neither the RAMs nor the registers
    beside them, which would draw those away and slow the clock.

    Parameters:
        codes: for the frame's size, and the width of an APP LLR
        geometry: the values in a beat, and where each is in the memory
        frame: which bits hold the message, and which are sent
        carried: the name of the mask of the bits that the host gets results for
    """

    def __init__(self, codes: Codes, geometry: Geometry, frame: FrameFormat, carried: str) -> None:
        self.geometry = geometry
        self.carried = carried
        self.value_bits = 8 * result_bytes(codes.widths)
        self.has_crc = frame.has_crc
        size = geometry.sub_beat
        self.raster = Raster(codes, geometry, frame, size, [carried, "info"])
        self.queued = record(  # a sub-beat
            results=data.ArrayLayout(1 + codes.widths.app_bits, size),
            keep=size,
            message=size * self.has_crc,
            ends_beat=int(geometry.sub_beats > 1),
            last=1,
            soft=1,
            info_only=int(self.has_crc),
            mode=range(geometry.modes if self.has_crc else 1),
        )
        results = results_stream(self.value_bits, geometry, self.has_crc)
        ports: Ports = {
            "results": (Out(results), "in rows; `user` marks those that are soft"),
            "status": (Out(status_stream(geometry)), "a word for each frame"),
            "busy": (Out(1), "something of a released frame has yet to leave"),
            "frame": (Out(unloader_signature(geometry)), "from the scheduler"),
            "read": (Out(result_banks(codes, geometry).reading), "a sub-beat a clock"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        frame = self.frame
        m.submodules.raster = raster = self.raster
        m.submodules.queue = queue = SyncFIFO(width=self.queued.size, depth=QUEUE_DEPTH)
        self.pass_codes(m, raster)
        active = Signal()  # a frame is being read
        starting = wire(m, frame.done & ~active & ~self.status.valid)
        request = reg(m, frame.request, ~active)
        self._status(m, starting)

        # A read cannot be called back, so reading stops while the queue is half full or more.
        assert GATHER_CLOCKS < QUEUE_DEPTH // 2
        room = reg(m, ~queue.level[-2:].any(), resets=True)
        reading = wire(m, active & room)
        last = Mux(request.info_only, raster.last_info, getattr(raster, f"last_{self.carried}"))
        with m.If(starting | room & last):
            m.d.sync += active.eq(starting)
        m.d.comb += [
            raster.clear.eq(~active),
            raster.step.eq(room),
            raster.mode.eq(request.mode),
            frame.release.eq(reading & last),
            self.read.enable.eq(reading.replicate(self.geometry.lanes)),
        ]
        reads_under_way = Signal(GATHER_CLOCKS)
        m.d.sync += reads_under_way.eq(Cat(reading, reads_under_way))
        m.d.comb += queue.w_en.eq(reads_under_way[-1])
        m.d.comb += queue.w_data.eq(self._read(m, request, last, active))
        self._give(m, queue)
        busy = Cat(reads_under_way, queue.r_rdy, self.results.valid, self.status.valid)
        m.d.comb += self.busy.eq(busy.any())
        return m

    def _read(self, m: Module, request: data.View, last: Value, active: Value) -> data.View:
        """Reads the raster's step from the memory. Returns it with all that goes with it."""
        geometry = self.geometry
        raster = self.raster
        place = geometry.locate(self.frame.slot, raster.row, raster.steps)
        m.d.comb += self.read.addresses.eq(place.addresses)

        def with_data(value: Value, name: str) -> Value:
            return delay(m, value, GATHER_CLOCKS, name)

        queued = Signal(self.queued)
        wanted = getattr(raster, self.carried) & Mux(request.info_only, raster.info, -1)
        request = with_data(request, "request")
        m.d.comb += [
            queued.keep.eq(with_data(wanted, "keep")),
            queued.message.eq(with_data(raster.info, "message")),
            queued.ends_beat.eq(with_data(raster.sub_beat.all(), "ends_beat")),
            queued.last.eq(with_data(last, "last")),
            queued.soft.eq(request.soft),
            queued.info_only.eq(request.info_only),
            queued.mode.eq(request.mode),
        ]
        reverted = with_data(reg(m, self.frame.outcome.reverted, ~active), "reverted")
        banks = delay(m, place.banks, READ_CLOCKS, "banks")
        size = geometry.sub_beat
        by_bank = [entry.as_value() for entry in self.read.data]
        run = [select(by_bank[i::size], banks) for i in range(size)]
        order = delay(m, place.order, READ_CLOCKS, "order")
        entries = [reg(m, entry, name="gathered") for entry in swap(run, order)]
        entry_layout = self.read.data.shape().elem_shape
        for entry, keep, result in zip(entries, queued.keep, queued.results, strict=True):
            bit, app = final_result(entry_layout(entry), geometry.iterative, reverted)
            shown = keep & ~request.bad_length
            m.d.comb += result.eq(Cat(bit & shown, gate(app, shown & request.soft)))
        return queued

    def _give(self, m: Module, queue: SyncFIFO) -> None:
        """Makes beats of the sub-beats, and leaves out those that have nothing to keep."""
        out = self.results
        queued = self.queued(queue.r_data)
        results = [Signal(self.value_bits, name="result") for _ in queued.results]
        m.d.comb += [x.eq(y.as_signed()) for x, y in zip(results, queued.results, strict=True)]
        m.d.comb += queue.r_en.eq(~out.valid | out.ready)
        with m.If(queue.r_en):
            beat_keep = Cat(queued.keep, out.p.keep[self.geometry.sub_beat :])
            m.d.sync += out.valid.eq(queue.r_rdy & queued.ends_beat.all() & beat_keep.any())

        def push(beat: Value, sub_beat: Value) -> None:
            """Each sub-beat enters at the top of the beat, and pushes those before it down."""
            m.d.sync += beat.eq(Cat(beat[len(sub_beat) :], sub_beat))

        with m.If(queue.r_en & queue.r_rdy):
            push(out.p.data, Cat(results))
            push(out.p.keep, queued.keep)
            m.d.sync += [out.p.last.eq(queued.last), out.p.user.eq(queued.soft)]
            if self.has_crc:
                push(out.p.message, queued.message)
                m.d.sync += [out.p.info_only.eq(queued.info_only), out.p.mode.eq(queued.mode)]

    def _status(self, m: Module, starting: Value) -> None:
        request = self.frame.request
        status = self.status
        outcome = self.frame.outcome.shape()(gate(self.frame.outcome, ~request.bad_length))
        word = Signal(layout(STATUS))
        m.d.comb += [
            word.tag.eq(request.tag),
            word.ok.eq(outcome.ok),
            word.bad_length.eq(request.bad_length),
            word.mode.eq(request.mode),
            word.cut_short.eq(outcome.cut_short),
            word.confidence.eq(outcome.metric),  # `half_iterations` is in the same place
        ]
        with m.If(starting):
            m.d.sync += [status.valid.eq(1), status.payload.eq(Cat(word, outcome.corrected))]
        with m.Elif(status.ready):
            m.d.sync += status.valid.eq(0)
