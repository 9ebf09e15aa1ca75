"""The row/column scheduler: which frame's pass runs next, and when a frame is done."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..codes import Coded
from ..design import Design
from ..logic import gate, highest_one, less, reg, select
from ..ports.loader import loader_signature
from ..ports.unloader import unloader_signature
from .engine import engine_signature
from .timing import Timing


class Scheduler(Coded):
    """The slots form a ring, so frames leave in the order they came. The oldest runs first.

    While one frame's pass drains from the engine, another's fills it. If the design is
    `overlapped`, a frame's next pass starts before the verdict on its last, and is ignored if
    that verdict ends the frame.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design, {
            "loader": In(loader_signature(design)),
            "engine": Out(engine_signature(design)),
            "unloader": In(unloader_signature(design)),
            "busy": Out(1),
        })  # fmt: skip

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, loader, engine, unloader = self.design, self.loader, self.engine, self.unloader
        slots, head, tail = design.slots, unloader.slot, loader.slot
        ready, done, epochs = Signal(slots), Signal(slots), engine.epochs
        fresh, layers = Signal(slots, reset_less=True), Signal(slots, reset_less=True)

        count = Signal(range(slots + 1))
        m.d.sync += count.eq(count + loader.commit - unloader.release)
        m.d.sync += [tail.eq(tail + loader.commit), head.eq(head + unloader.release)]
        m.d.comb += [loader.free.eq(~count[-1]), self.busy.eq(count != 0)]
        m.d.comb += unloader.done.eq(select(list(done), head))
        m.d.comb += unloader.request.eq(self._table(m, "requests", loader.request, head)[0])

        choice, issue = self._issue(m, ready, fresh, layers)
        verdict, finished = self._judge(m)
        if design.overlapped:
            again, job = engine.written & self._current(engine.written_job), engine.written_job
        else:
            again, job = verdict, engine.verdict_job
        for slot in range(slots):
            with m.If(issue & (choice == slot)):
                m.d.sync += [ready[slot].eq(0), fresh[slot].eq(0), layers[slot].eq(~layers[slot])]
            with m.If(again & (job.slot == slot)):
                m.d.sync += ready[slot].eq(1)
            with m.If(verdict & finished & (engine.verdict_job.slot == slot)):
                m.d.sync += [ready[slot].eq(0), done[slot].eq(1), epochs[slot].eq(~epochs[slot])]
            with m.If(unloader.release & (head == slot)):
                m.d.sync += done[slot].eq(0)
            with m.If(loader.commit & (tail == slot)):
                bad = loader.request.bad_length
                m.d.sync += [ready[slot].eq(~bad), done[slot].eq(bad)]
                m.d.sync += [fresh[slot].eq(1), layers[slot].eq(0)]
        return m

    def _issue(self, m: Module, ready: Value, fresh: Value, layers: Value) -> tuple[Value, Value]:
        """Start a job each period. Returns the slot chosen for a new pass, and when that begins."""
        design, engine, timing = self.design, self.engine, Timing(self.design)
        later = ready & Cat(slot >= self.unloader.slot for slot in range(design.slots))
        oldest = Mux(later.any(), highest_one(later[::-1]), highest_one(ready[::-1]))
        choice = reg(m, ~oldest[: len(engine.job.slot)])

        steps = [self.code(layer).steps for layer in (0, 1)]
        clocks, period = Const(design.search_clocks), Const(timing.period)
        if design.programmable:
            clocks = reg(m, Mux(less(*steps), steps[1], steps[0]))
            period = reg(m, clocks + timing.margin)
            period = reg(m, Mux(period < design.span, design.span, period))
        m.d.comb += engine.search_clocks.eq(clocks)

        job, wait = Signal.like(engine.job), Signal(range(timing.period), reset_less=True)
        waiting, chosen, between = Signal(), Signal(), Signal(init=1)
        issue = ~waiting & between & chosen & select(list(ready), choice)
        start = issue | ~waiting & ~between
        m.d.sync += [chosen.eq(ready.any()), engine.start.eq(start), wait.eq(wait - 1)]
        with m.If(wait == 1):
            m.d.sync += waiting.eq(0)
        with m.If(start):
            m.d.sync += [waiting.eq(1), wait.eq(period - 1), job.buffer.eq(job.buffer + 1)]
            m.d.sync += [job.group.eq(job.group + 1), between.eq(0)]
        with m.If(issue):
            m.d.sync += [job.slot.eq(choice), job.group.eq(0)]
            for field, flags in (
                (job.epoch, engine.epochs),
                (job.fresh, fresh),
                (job.layer, layers),
            ):
                m.d.sync += field.eq(select(list(flags), choice))
        last_groups = [reg(m, self.word_count(layer) - 1 >> design.lane_bits) for layer in (0, 1)]
        last_group = job.group == select(last_groups, job.layer)[: len(job.group)]
        m.d.comb += [engine.job.eq(job), engine.job.last_group.eq(last_group)]
        with m.If(engine.start):
            m.d.sync += between.eq(last_group)
        return choice, issue

    def _judge(self, m: Module) -> tuple[Value, Value]:
        """Count the passes. Returns when a verdict stands, and whether it ends its frame."""
        engine, unloader, job = self.engine, self.unloader, self.engine.verdict_job
        verdict = engine.verdict & (reg(m, self._current(job)) if self.design.overlapped else 1)
        outcome = unloader.outcome
        (ok,) = self._table(m, "oks", engine.ok, unloader.slot, verdict=verdict)
        m.d.comb += outcome.ok.eq(ok)
        if self.design.kind == "block":
            (confidence,) = self._table(
                m, "figures", engine.confidence, unloader.slot, verdict=verdict
            )
            m.d.comb += outcome.figure.eq(gate(confidence, ok))
            return verdict, Const(1)

        halves = Signal(9, reset_less=True)
        before, final = self._table(m, "halves", halves, job.slot, unloader.slot, verdict=verdict)
        (limit,) = self._table(m, "limits", self.loader.iterations, job.slot)
        m.d.sync += halves.eq(reg(m, gate(before, ~job.fresh), name="before") + 1)
        m.d.comb += outcome.figure.eq(final)
        at_limit = reg(m, halves == Cat(0, reg(m, limit, name="limit")))
        return verdict, engine.ok | at_limit

    def _current(self, job: Value) -> Value:
        return select(list(self.engine.epochs), job.slot) == job.epoch

    def _table(
        self, m: Module, name: str, value: Value, *slots: Value, verdict: Value = None
    ) -> list[Value]:
        """A value for each slot, written at the `verdict` or else as a frame is loaded."""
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
