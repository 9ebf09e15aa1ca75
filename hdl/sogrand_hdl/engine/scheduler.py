"""The scheduler says which frame's pass runs next, and when a frame is done."""

import itertools
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import below, gate, highest_one, lowest_one, one_hot, ones_under, reg, select, wire
from .geometry import Geometry, LockstepProduct, PickedProduct, code_number, code_of
from .interfaces import check_layout, jobs_signature, loader_signature, unloader_signature
from .passes import NextPasses
from .slot_table import SlotTable
from .stop_rules import AfterOnePass, StopRule, ValidOrAtLimit

CHOICE_CLOCKS = 2  # from the event that makes a frame ready, to the clock that begins its pass


def passes_overlap(codes: Codes, geometry: Geometry) -> bool:
    """Whether a frame's next pass can begin while its last is still being written."""
    return type(geometry) is LockstepProduct and geometry.groups == 1 and not codes.programmable


def is_current(job: data.View, epochs: Value) -> Value:
    """Returns whether the job is still wanted: its slot's epoch has not changed since it began."""
    return select(list(epochs), job.slot) == job.epoch


class Scheduler(Coded):
    """Starts the frames' passes, and stops the frames.

    A *slot* is the memory for one frame. The slots form a ring: the loader fills the one at its
    tail, and the unloader empties the one at its head, so frames leave in the order they came.

    A loaded frame is *ready*. When the decoder is free, the oldest ready frame gets a pass, and is
    no longer ready. The pass's check result then makes it ready again, or *done*. Meanwhile,
    another frame's pass keeps the decoder busy. Where the datapath picks the words that are not
    settled, the check result also says how many jobs the next pass needs. A frame's first pass is
    *full*: it decodes every word.

    Where one job covers a whole pass, the next pass is speculative: it starts as soon as the first
    extrinsics are written, before the check result. If that result stops the frame or begins its
    second look, the slot's *epoch* flips. That cancels the speculative pass, whose job has the old
    epoch.

    Parameters:
        codes: for the number of words in each layer, and when a second look may begin
        geometry: the slots, and the jobs that make up a pass
        spare_slots: to keep up, a frame is stopped once newer ones leave only so many slots
    """

    def __init__(self, codes: Codes, geometry: Geometry, spare_slots: int) -> None:
        self.geometry = geometry
        self.spare_slots = spare_slots
        self.speculates = passes_overlap(codes, geometry)
        self.passes = NextPasses(geometry.slots)
        self.rule: StopRule = (ValidOrAtLimit if geometry.iterative else AfterOnePass)(
            codes, geometry
        )
        ports: Ports = {
            "loader": (In(loader_signature(geometry)), "frames as they arrive"),
            "jobs": (Out(jobs_signature(geometry)), "to the datapath"),
            "check": (In(check_layout(geometry)), "from the datapath, at the end of each pass"),
            "unloader": (In(unloader_signature(geometry)), "the oldest frame, once it is done"),
            "keep_up": (In(1), "the `KEEP_UP` register"),
            "busy": (Out(1), "a slot holds a frame, or a part of one"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slots = self.geometry.slots
        loader = self.loader
        unloader = self.unloader
        jobs = self.jobs
        check = self.check
        m.submodules.passes = passes = self.passes
        m.submodules.stop_rule = rule = self.rule
        self.pass_codes(m, rule)

        ready = Signal(slots)  # these two have a bit for each slot
        done = Signal(slots)
        requests = self._ring(m)
        m.d.comb += unloader.done.eq(select(list(done), unloader.slot))
        look_begins = Signal(slots)
        started = self._start_jobs(m, ready, look_begins, requests)
        check_counts = self._ask_stop_rule(m)

        # What happens in this clock. Each event is a mask of the slots that it happens to.
        loaded = wire(m, one_hot(loader.slot, slots, loader.commit))
        checked = wire(m, one_hot(check.job.slot, slots, check_counts))
        stopped = wire(m, checked & rule.stop.replicate(slots))
        m.d.comb += look_begins.eq(checked & rule.second_look.replicate(slots))
        may_go_on = checked
        if self.speculates:
            writing = jobs.writing & is_current(jobs.writing_job, jobs.epochs)
            may_go_on = wire(m, one_hot(jobs.writing_job.slot, slots, writing))
        # The head has moved on by then, so a slot can be marked as free a clock late.
        released = reg(m, unloader.release, resets=True)
        freed = wire(m, one_hot(reg(m, unloader.slot, name="last_head"), slots, released))

        # Where two events meet in a slot, the later statement wins.
        for slot in range(slots):
            epoch = jobs.epochs[slot]
            with m.If(started[slot]):
                m.d.sync += ready[slot].eq(0)
            with m.If(may_go_on[slot]):
                m.d.sync += ready[slot].eq(1)
            with m.If(look_begins[slot]):
                m.d.sync += [ready[slot].eq(1), epoch.eq(~epoch)]
            with m.If(stopped[slot]):
                m.d.sync += [ready[slot].eq(0), done[slot].eq(1), epoch.eq(~epoch)]
            with m.If(freed[slot]):
                m.d.sync += done[slot].eq(0)
            with m.If(loaded[slot]):  # a frame of the wrong length is not decoded
                bad_length = loader.request.bad_length
                m.d.sync += [ready[slot].eq(~bad_length), done[slot].eq(bad_length)]

        m.d.comb += [
            passes.loaded.eq(loaded),
            passes.started.eq(started),
            passes.checked.eq(checked),
            passes.look_begins.eq(look_begins),
            passes.checked_layer.eq(check.job.layer),
            passes.nearly_late.eq(rule.nearly_late),
        ]
        return m

    def _ring(self, m: Module) -> SlotTable:
        """Moves the ring's tail and head. Returns the table of each frame's request."""
        loader = self.loader
        unloader = self.unloader
        frames = Signal(range(self.geometry.slots + 1))  # that are loaded, and not yet released
        # The events are enables, and not terms of a sum, since they come late in their clock.
        with m.If(loader.commit):
            m.d.sync += loader.slot.eq(loader.slot + 1)
        with m.If(unloader.release):
            m.d.sync += unloader.slot.eq(unloader.slot + 1)
        with m.If(loader.commit ^ unloader.release):
            m.d.sync += frames.eq(Mux(loader.commit, frames + 1, frames - 1))
        full = frames[-1]  # since the slots are a power of two
        requests = SlotTable(m, "requests", loader.request, loader.slot, loader.commit)
        # A frame that is done needs its LLRs no more, so the next can come in while it leaves.
        oldest_is_done = reg(m, unloader.done & ~unloader.release, resets=True)
        m.d.comb += [
            loader.writable.eq(~full | oldest_is_done),
            loader.free.eq(~full),
            self.busy.eq((frames != 0) | loader.loading),
            unloader.request.eq(requests[unloader.slot]),
        ]
        return requests

    def _start_jobs(
        self, m: Module, ready: Value, look_begins: Value, requests: SlotTable
    ) -> Value:
        """Gives the datapath the jobs of one pass after another.

        Returns a mask of the slot whose pass begins in this clock.
        """
        jobs = self.jobs
        number, first = self._first_ready(m, ready)
        oldest = reg(m, number)
        # Where passes overlap, a frame may be ready as its second look begins. It then waits for a
        # clock, until `passes` describes the look.
        chosen = reg(m, first & ~look_begins if self.speculates else first, resets=True)
        job = Signal.like(jobs.job)
        is_last_group = wire(m, job.group == self._last_group(m, job))
        m.d.comb += [jobs.job.eq(job), jobs.job.last_group.eq(is_last_group)]

        started = Signal.like(ready)
        pass_begins = wire(m, started.any())
        pass_goes_on = Signal()
        with m.FSM():
            with m.State("CHOOSING"):
                # The choice is a clock old, so its frame may have been stopped since.
                m.d.comb += started.eq(gate(chosen & ready, jobs.ready))
                with m.If(pass_begins):
                    m.next = "IN_PASS"
            with m.State("IN_PASS"):
                with m.If(is_last_group):
                    m.next = "CHOOSING"
                with m.Elif(jobs.ready):
                    m.d.comb += pass_goes_on.eq(1)

        m.d.sync += jobs.start.eq(pass_begins | pass_goes_on)
        passes = self.passes
        mode = job.mode
        if self.geometry.modes > 1:
            mode = self.loader.request.shape()(requests[oldest]).mode
        skips_none = self.codes[code_number(passes.layer, mode)].settled == 0
        m.d.comb += [passes.slot.eq(oldest), passes.was_full.eq(job.full)]
        with m.If(pass_begins):
            m.d.sync += [
                job.slot.eq(oldest),
                job.epoch.eq(select(list(jobs.epochs), oldest)),
                job.stage.eq(passes.stage),
                job.in_second_look.eq(passes.in_second_look),
                job.full.eq(passes.is_first | skips_none),
                job.follows_full.eq(passes.follows_full),
                job.layer.eq(passes.layer),
                job.mode.eq(mode),
                job.group.eq(0),
            ]
        with m.Elif(pass_goes_on):
            m.d.sync += job.group.eq(job.group + 1)
        return started

    def _first_ready(self, m: Module, ready: Value) -> tuple[Value, Value]:
        """Returns the first ready slot from the ring's head on: as a number, and as a mask, which
        is empty if no slot is ready."""
        head = self.unloader.slot
        # This lags the head by a clock, in which the slot that it has left cannot be ready.
        before_head = reg(m, ones_under(head, len(ready)))
        from_head = wire(m, ready & ~before_head)
        each = [Cat(~highest_one(x[::-1])[: len(head)], lowest_one(x)) for x in (from_head, ready)]
        first = wire(m, Mux(from_head.any(), *each))
        return first[: len(head)], first[len(head) :]

    def _last_group(self, m: Module, job: data.View) -> Value:
        """Returns the group of the last job in this job's pass."""
        geometry = self.geometry
        by_code = []
        for mode, layer in itertools.product(range(geometry.modes), (0, 1)):
            crossing = geometry.crossing_code(self.codes, layer, Const(mode, len(job.mode)))
            last_word = crossing.n - 1
            last_group = last_word >> geometry.lane_map.word_bits
            by_code.append(self.codes.registered(m, last_group, "last_group"))
        of_all_words = select(by_code, code_of(job))[: len(job.group)]
        if not (geometry.skips and isinstance(geometry, PickedProduct)):
            return of_all_words
        check = self.check
        table = SlotTable(m, "last_groups", check.last_group, check.job.slot, check.valid)
        of_unsettled = reg(m, table[self.passes.slot], self.passes.started.any())
        return Mux(job.full, of_all_words, of_unsettled)

    def _ask_stop_rule(self, m: Module) -> Value:
        """Gives the stop rule each check result that counts, and returns when there is one."""
        rule = self.rule
        loader = self.loader
        check = self.check
        counts = check.valid
        if self.speculates:
            counts = wire(
                m, counts & reg(m, is_current(check.job, self.jobs.epochs), name="current")
            )

        # To keep up, a frame is stopped when newer ones have taken nearly all the other slots.
        slots = self.geometry.slots
        newer_loaded = (loader.slot - check.job.slot - 1)[: len(loader.slot)]
        newer_begun = wire(m, newer_loaded + loader.loading)
        crowded = ~below(newer_begun, slots - self.spare_slots)
        must_make_room = reg(m, self.keep_up & crowded)

        m.d.comb += [
            rule.loaded.eq(loader.commit),
            rule.loaded_slot.eq(loader.slot),
            rule.loaded_mode.eq(loader.request.mode),
            rule.iterations.eq(loader.iterations),
            rule.check.eq(check),
            rule.check.valid.eq(counts),
            rule.must_make_room.eq(must_make_room),
            rule.oldest_slot.eq(self.unloader.slot),
            self.jobs.heed_doubt.eq(rule.heed_doubt),
            self.unloader.outcome.eq(rule.outcome),
        ]
        return counts
