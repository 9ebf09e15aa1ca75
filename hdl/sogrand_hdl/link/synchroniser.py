"""The synchroniser decides where the frames are, and has their samples read."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out, connect, flipped

from sogrand_model.link.synchroniser import EARLY, LATE

from ..block import Block, Ports
from ..codes import choices
from ..fields import WORD_BITS
from ..logic import below, record, reg, select, wire
from .examiner import Examiner
from .ring import Ring, RunReader, samples_stream
from .sizes import LinkSizes


def start_layout(sizes: LinkSizes) -> data.StructLayout:
    """This is the marker and the header that began a frame. Model: `Start`."""
    return record(
        position=WORD_BITS, level=sizes.level, phase=sizes.phase, locked=1, mode=sizes.mode
    )


class Synchroniser(Block):
    """Finds the frames in a stream of samples. Model: `Synchroniser`.

    It has each candidate examined, until one is a marker. It then reads that frame, and examines
    the place where the next marker is due. If none is there, it goes on with the next candidate
    after the frame's start.

    Parameters:
        sizes: the framing, and the samples in a beat
    """

    latency = RunReader.latency + 1  # from `room` to the last beat that it allowed

    def __init__(self, sizes: LinkSizes) -> None:
        self.sizes = sizes
        frames = stream.Signature(start_layout(sizes))
        ports: Ports = {
            "samples": (In(samples_stream(sizes)), "the stream"),
            "frames": (Out(frames), "each is read once it has been taken"),
            "room": (In(1), "for more of its samples"),
            "run": (Out(sizes.run), "those, with their phase undone"),
            "settled": (Out(1), "what follows that frame is known. It comes before the next frame"),
            "followed": (Out(1), "with `settled`: the next marker is where it was due"),
            "disturbed": (Out(1), "with `settled`: it has slipped or turned"),
            "locked": (Out(1), "the last marker that was due was there"),
            "lock_lost": (Out(1), "`locked` has just fallen"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sizes = self.sizes
        framing = sizes.framing
        m.submodules.ring = ring = Ring(sizes)
        m.submodules.examiner = examiner = Examiner(sizes)
        connect(m, flipped(self.samples), ring.i)
        frame = self.frames.payload

        start = Signal(sizes.position)  # of the frame, or of the candidate, or where the search is
        cursor = Signal(sizes.position, reset_less=True)  # where the next run begins
        is_due = Signal()  # the marker that is being examined is
        in_frame = Signal()  # the run is a frame's bits
        length = Signal(range(max(framing.spans)), reset_less=True)  # of the run that begins
        m.d.sync += [ring.begin.eq(0), ring.restart.eq(0)]
        m.d.comb += [
            ring.oldest.eq(start),
            ring.after.eq(start),
            ring.first.eq(cursor),
            ring.room.eq(reg(m, self.room | ~in_frame, name="has_room")),
            examiner.run.eq(ring.run),
            examiner.run.valid.eq(ring.run.valid & ~in_frame),
            examiner.due.eq(is_due),
            examiner.locked.eq(self.locked),
            self.run.eq(ring.run),
            self.run.valid.eq(ring.run.valid & in_frame),
        ]

        def read(beats: Value | int, skipped: Value | int) -> None:
            """Begins a run at the cursor, and moves the cursor on by so many samples."""
            m.d.sync += [ring.begin.eq(1), ring.beats.eq(beats), length.eq(skipped)]

        def read_marker() -> None:
            header = framing.headers.shape[1] - sizes.header_bits  # which is passed over
            read(sizes.beats(len(sizes.marker)), len(sizes.marker) + header)

        with m.If(ring.begin):
            m.d.sync += cursor.eq(cursor + length)
        due = Signal(sizes.position, reset_less=True)  # where the last frame ended
        accepted = Signal()  # a marker has been found good
        missed = Signal()  # none is where it was due
        with m.FSM():
            with m.State("SEARCHING"):
                m.d.sync += [start.eq(ring.scanned), cursor.eq(ring.scanned)]
                m.d.sync += [ring.phase.eq(ring.found_phase), is_due.eq(0)]
                with m.If(ring.found):
                    read_marker()
                    m.next = "EXAMINING"
            with m.State("EXAMINING"):
                with m.If(examiner.done & examiner.is_marker):
                    m.d.comb += accepted.eq(1)
                    m.next = "ACCEPTED"
                with m.Elif(examiner.done & is_due):  # the scanner has the next candidate already
                    m.d.comb += missed.eq(1)
                    m.next = "SEARCHING"
                with m.Elif(examiner.done):
                    m.d.sync += ring.restart.eq(1)
                    m.next = "REJECTED"
            with m.State("REJECTED"):  # the scanner lets go of it
                m.next = "SEARCHING"
            with m.State("ACCEPTED"):
                m.d.sync += [ring.restart.eq(1), frame.level.eq(examiner.level)]
                m.d.sync += [frame.phase.eq(ring.phase), frame.locked.eq(is_due)]
                with m.If(is_due):
                    m.d.sync += start.eq(due)
                if sizes.header_bits:
                    read(sizes.beats(sizes.header_bits), sizes.header_bits)
                m.next = "HEADER"
            with m.State("HEADER"), m.If(examiner.done if sizes.header_bits else 1):
                m.d.sync += [frame.mode.eq(examiner.mode), self.frames.valid.eq(1)]
                m.next = "OFFERING"
            with m.State("OFFERING"), m.If(self.frames.ready):
                lengths = choices(len(mode.sent) for mode in framing.modes)
                read(*(select(x, frame.mode) for x in (list(map(sizes.beats, lengths)), lengths)))
                m.d.sync += [self.frames.valid.eq(0), in_frame.eq(1)]
                m.next = "READING"
            with m.State("READING"), m.If(ring.run.last):
                read_marker()
                m.d.sync += [due.eq(cursor), is_due.eq(1), in_frame.eq(0)]
                m.next = "EXAMINING"

        m.d.comb += frame.position.eq(self._widened(m, start))
        lateness = reg(m, (start - due)[: len(due)].as_signed())
        self._settle(m, lateness, is_due, accepted, missed)
        return m

    def _widened(self, m: Module, position: Value) -> Value:
        """Counts the times that a position wraps. It is right from a clock after that moves."""
        wraps = Signal(WORD_BITS - len(position))
        was_high = reg(m, position[-1], resets=True)
        m.d.sync += wraps.eq(wraps + (was_high & ~position[-1]))
        return Cat(position, wraps)

    def _settle(
        self, m: Module, lateness: Value, is_due: Value, accepted: Value, missed: Value
    ) -> None:
        """`lateness` is how far the search has come, from where the last frame's end is."""
        frame = self.frames.payload
        awaited = Signal()  # a marker was missed, and the frame before it is yet to be settled
        ahead = lateness[:-1]
        is_past = reg(m, ~lateness[-1] & ~below(ahead, LATE + 1))
        is_near = reg(m, ~lateness[-1] | below(~ahead, EARLY))
        ends = wire(m, accepted & (is_due | awaited) | awaited & is_past)
        m.d.sync += [
            awaited.eq(missed | awaited & ~ends),
            self.settled.eq(ends),
            self.followed.eq(accepted & is_due),
            self.disturbed.eq(accepted & awaited & frame.locked & is_near & ~is_past),
            self.lock_lost.eq(missed & self.locked),
        ]
        with m.If(accepted | missed):
            m.d.sync += self.locked.eq(accepted & is_due)
