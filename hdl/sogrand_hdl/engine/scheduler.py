"""The row/column scheduler says which frame's pass runs next, and when a frame is done."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, enum
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded
from ..design import Design
from ..logic import below, highest_one, reg, select, wire
from .geometry import geometry_of
from .handover import engine_signature, loader_signature, unloader_signature
from .passes import Passes
from .timing import Timing


class State(enum.Enum, shape=2):  # type: ignore[call-arg]
    CHOOSING = 0  # no pass is under way: start one as soon as a frame is ready
    SPACING = 1  # a job has started, and the engine cannot yet take another
    CONTINUING = 2  # start the pass's next job


class Scheduler(Coded):
    """Starts the frames' passes, and ends the frames.

    The slots form a ring, so frames leave in the order they came. The oldest runs first.

    While one frame's pass drains from the engine, another's fills it. If the design is
    `overlapped`, a frame's next pass starts before the verdict on its last, and is ignored if
    that verdict ends the frame or begins its second look.

    To keep up, a frame ends at its next verdict once later frames have nearly filled the ring.
    """

    def __init__(self, design: Design) -> None:
        ports: Ports = {
            "loader": (In(loader_signature(design)), "frames as they arrive"),
            "engine": (Out(engine_signature(design)), "jobs out, and verdicts back"),
            "unloader": (In(unloader_signature(design)), "the oldest frame, once it is done"),
            "keep_up": (In(1), "the `KEEP_UP` register"),
            "busy": (Out(1), "a slot holds a frame, or a part of one"),
        }
        super().__init__(design, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        loader = self.loader
        engine = self.engine
        unloader = self.unloader
        head = unloader.slot
        tail = loader.slot
        epochs = engine.epochs
        ready = Signal(design.slots)
        done = Signal(design.slots)
        passes = Passes(m, design)

        count = Signal(range(design.slots + 1))
        m.d.sync += count.eq(count + loader.commit - unloader.release)
        m.d.sync += [tail.eq(tail + loader.commit), head.eq(head + unloader.release)]
        m.d.comb += [loader.free.eq(~count[-1]), self.busy.eq((count != 0) | loader.loading)]
        m.d.comb += unloader.done.eq(select(list(done), head))
        m.d.comb += unloader.request.eq(self.table(m, "requests", loader.request, head)[0])

        choice, issue = self._issue(m, ready, passes)
        verdict = engine.verdict
        if design.overlapped:
            verdict &= reg(m, self._current(engine.verdict_job), name="current")
        ruling = geometry_of(design).ending().rule(m, self, verdict, self._urgent(m))
        # A second look that fails leaves the first codeword standing, and so its count.
        stands = wire(m, verdict & (engine.ok | ~engine.verdict_job.looked.any()))
        (corrected,) = self.table(m, "corrections", engine.corrected, head, verdict=stands)
        m.d.comb += unloader.corrected.eq(corrected)
        finished = wire(m, verdict & ruling.ends)
        look_begins = wire(m, verdict & ruling.looks)
        if design.overlapped:
            again = engine.written & self._current(engine.written_job)
            job = engine.written_job
        else:
            again = verdict
            job = engine.verdict_job
        # The head has moved on by then, so a slot's flag can be cleared a clock late.
        released = reg(m, unloader.release, resets=True)
        last_head = reg(m, head)
        # A frame is ready, or has a pass in the engine, or is done. A later rule wins.
        for slot in range(design.slots):
            with m.If(issue & (choice == slot)):
                m.d.sync += ready[slot].eq(0)
                passes.start(slot)
            with m.If(again & (job.slot == slot)):
                m.d.sync += ready[slot].eq(1)
            judged = engine.verdict_job.slot == slot
            with m.If(verdict & judged):
                passes.judge(slot, ruling.nearly_late)
            with m.If(look_begins & judged):
                m.d.sync += [ready[slot].eq(1), epochs[slot].eq(~epochs[slot])]
                passes.look(slot, engine.verdict_job)
            with m.If(finished & judged):
                m.d.sync += [ready[slot].eq(0), done[slot].eq(1), epochs[slot].eq(~epochs[slot])]
            with m.If(released & (last_head == slot)):
                m.d.sync += done[slot].eq(0)
            with m.If(loader.commit & (tail == slot)):
                bad = loader.request.bad_length
                m.d.sync += [ready[slot].eq(~bad), done[slot].eq(bad)]
                passes.load(slot)
        return m

    def _issue(self, m: Module, ready: Value, passes: Passes) -> tuple[Value, Value]:
        """Starts a job each period.

        Returns the slot chosen for a new pass, and when that begins.
        """
        design = self.design
        engine = self.engine
        choice, has_choice = self._oldest(m, ready)
        period = self._period(m)
        state = Signal(State)
        job = Signal.like(engine.job)
        clocks_left = Signal(range(Timing(design).period), reset_less=True)
        last_groups = [
            self.source.settled(
                m, self.crossing_code(layer).n - 1 >> design.word_bits, "last_group"
            )
            for layer in (0, 1)
        ]
        last_group = job.group == select(last_groups, job.layer)[: len(job.group)]

        # The choice is a clock old, so its frame may have ended since.
        issue = wire(m, (state == State.CHOOSING) & has_choice & select(list(ready), choice))
        start = wire(m, issue | (state == State.CONTINUING))
        m.d.sync += [engine.start.eq(start), clocks_left.eq(clocks_left - 1)]
        with m.If((state == State.SPACING) & (clocks_left == 1)):
            m.d.sync += state.eq(Mux(last_group, State.CHOOSING, State.CONTINUING))
        with m.If(start):
            m.d.sync += [state.eq(State.SPACING), clocks_left.eq(period - 1)]
            m.d.sync += [job.buffer.eq(job.buffer + 1), job.group.eq(job.group + 1)]
        with m.If(issue):
            m.d.sync += [job.slot.eq(choice), job.group.eq(0)]
            m.d.sync += job.epoch.eq(select(list(engine.epochs), choice))
            passes.describe(job, choice)
        m.d.comb += [engine.job.eq(job), engine.job.last_group.eq(last_group)]
        return choice, issue

    def _oldest(self, m: Module, ready: Value) -> tuple[Value, Value]:
        """Returns, a clock later, the first ready slot from the ring's head on, and whether there
        is one."""
        unwrapped = wire(m, ready & Cat(slot >= self.unloader.slot for slot in range(len(ready))))
        from_top = Mux(unwrapped.any(), highest_one(unwrapped[::-1]), highest_one(ready[::-1]))
        choice = reg(m, ~from_top[: len(self.unloader.slot)])
        has_choice = Signal()
        m.d.sync += has_choice.eq(ready.any())
        return choice, has_choice

    def _period(self, m: Module) -> Value:
        """Returns `Timing.period`, for the codes that the core has now."""
        timing = Timing(self.design)
        shortest = timing.shortest_period
        search_clocks = self.source.search_clocks(m, self)
        spaced = self.source.settled(m, search_clocks + timing.margin, "spaced")
        return self.source.settled(m, Mux(spaced < shortest, shortest, spaced), "period")

    def _urgent(self, m: Module) -> Value:
        """Returns, a clock later, whether the frame of the verdict's job must make room."""
        design = self.design
        loaded_since = (self.loader.slot + ~self.engine.verdict_job.slot)[: len(self.loader.slot)]
        begun_since = wire(m, loaded_since + self.loader.loading)
        crowded = ~below(begun_since, design.slots - design.spare_slots)
        return reg(m, self.keep_up & crowded, name="urgent")

    def _current(self, job: data.View) -> Value:
        return select(list(self.engine.epochs), job.slot) == job.epoch

    def table(
        self, m: Module, name: str, value: Value, *slots: Value, verdict: Value = None
    ) -> list[Value]:
        """Reads these slots of a table, which is written at the `verdict` or else as a frame is
        loaded."""
        m.submodules[name] = table = Memory(
            shape=Value.cast(value).shape(), depth=self.design.slots, init=[]
        )
        write = table.write_port()
        loading = verdict is None
        m.d.comb += [write.data.eq(value), write.en.eq(self.loader.commit if loading else verdict)]
        m.d.comb += write.addr.eq(self.loader.slot if loading else self.engine.verdict_job.slot)
        reads = [table.read_port(domain="comb") for _ in slots]
        m.d.comb += [read.addr.eq(slot) for read, slot in zip(reads, slots, strict=True)]
        return [read.data for read in reads]
