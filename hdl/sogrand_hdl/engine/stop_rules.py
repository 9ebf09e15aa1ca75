"""A stop rule says what a check result means for its frame, and keeps the frame's outcome."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model.schedule import LATE_PASSES

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import below, gate, reg, wire
from .geometry import Geometry, code_number, code_of, is_first_pass
from .interfaces import ITERATION_BITS, check_layout, outcome_layout
from .slot_table import SlotTable


class StopRule(Coded):
    """This is what the two stop rules have in common. Each decides in the clock of `check.valid`.

    Parameters:
        codes: for the first pass at which a second look may begin
        geometry: the slots, and the layout of a job
    """

    module = "stop_rule"
    resets = False

    def __init__(self, codes: Codes, geometry: Geometry) -> None:
        ports: Ports = {
            "loaded": (In(1), "a new frame is whole"),
            "loaded_slot": (In(range(geometry.slots)), "with `loaded`: where it is"),
            "loaded_mode": (In(range(geometry.modes)), "with `loaded`: its mode"),
            "iterations": (In(ITERATION_BITS), "with `loaded`: its limit"),
            "check": (In(check_layout(geometry)), "of each pass that was not cancelled"),
            "must_make_room": (In(1), "a clock before `check`: stop its frame, to keep up"),
            "stop": (Out(1), "with `check`: its frame is done"),
            "second_look": (Out(1), "with `check`: its frame begins a second look"),
            "nearly_late": (Out(1), "with `check`: the next iteration to start is a late one"),
            "heed_doubt": (Out(geometry.slots), "for each slot: see `jobs_signature`"),
            "oldest_slot": (In(range(geometry.slots)), "the ring's head"),
            "outcome": (Out(outcome_layout(geometry)), "of the frame there, once it is done"),
        }
        super().__init__(codes, ports)

    def _record(self, m: Module, name: str, value: Value, enable: Value = 1) -> SlotTable:
        """Returns a table that each check result writes, at the slot of its frame."""
        return SlotTable(m, name, value, self.check.job.slot, self.check.valid & enable)


class ValidOrAtLimit(StopRule):
    """Stops a frame when it passes every check and needs no second look, or when its time is up.

    Model: `turbo`.
    """

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        check = self.check
        job = check.job
        outcome = self.outcome

        # The job is known three clocks before its result, which is time for three registers: the
        # passes before this one, the count with this one, and the tests of that count.
        passes = Signal(ITERATION_BITS + 1, reset_less=True)
        counts = self._record(m, "counts", passes)
        passes_before = reg(m, gate(counts[job.slot], ~is_first_pass(job)))
        m.d.sync += passes.eq(passes_before + 1)
        limits = SlotTable(m, "limits", self.iterations, self.loaded_slot, self.loaded)
        limit = reg(m, limits[job.slot])
        is_last_allowed = wire(m, passes == Cat(0, limit))  # an iteration is two passes
        at_limit = reg(m, is_last_allowed)
        out_of_time = reg(m, is_last_allowed | self.must_make_room)
        # An iteration may be under way already, so the flag is raised one iteration ahead.
        m.d.comb += self.nearly_late.eq(reg(m, ~below(passes, LATE_PASSES - 2), name="late_soon"))

        self._heed_doubt(m, passes)

        wants_look = wire(m, self._may_look(m, passes) & check.in_doubt)
        finished = wire(m, check.ok & ~wants_look)
        m.d.comb += self.stop.eq(finished | out_of_time)
        m.d.comb += self.second_look.eq(check.ok & wants_look & ~out_of_time)

        # If a second look ends with no codeword, the one from before it stands, with its count.
        reverted = wire(m, job.in_second_look & ~check.ok)
        ok = check.ok | reverted
        cut_short = ~finished & ~at_limit
        flags = self._record(m, "flags", Cat(ok, reverted, cut_short))
        corrections = self._record(m, "corrections", check.corrected, ~reverted)
        m.d.comb += [
            Cat(outcome.ok, outcome.reverted, outcome.cut_short).eq(flags[self.oldest_slot]),
            outcome.metric.eq(counts[self.oldest_slot]),
            outcome.corrected.eq(corrections[self.oldest_slot]),
        ]
        return m

    def _heed_doubt(self, m: Module, passes: Value) -> None:
        """From pass H on, a word in doubt is not settled. The pass before makes the mask, and the
        one before that is the last to have been counted."""

        def is_due(number: Value | int, passes: Value | int) -> Value:
            first = self.codes[number].second_look
            return first.any() & (passes + 2 >= first)

        job = self.check.job
        due = reg(m, is_due(code_of(job), passes))
        at_once = reg(m, is_due(code_number(0, self.loaded_mode), 0))
        flags = Signal.like(self.heed_doubt, reset_less=True)
        for slot, flag in enumerate(flags):
            with m.If(self.check.valid & (job.slot == slot)):
                m.d.sync += flag.eq(due)
            with m.If(self.loaded & (self.loaded_slot == slot)):
                m.d.sync += flag.eq(at_once)
        m.d.comb += self.heed_doubt.eq(flags)

    def _may_look(self, m: Module, passes: Value) -> Value:
        """Returns, a clock later, whether a second look may follow so many passes."""
        if not self.codes.has_second_look:
            return Const(0)
        job = self.check.job
        first = self.codes.by_code(m, code_of(job), lambda code: code.second_look, "first_look")
        return reg(m, first.any() & (passes >= first) & ~job.in_second_look, name="may_look")


class AfterOnePass(StopRule):
    """Stops a block after its only pass. Its metric is the confidence in its codeword."""

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        check = self.check
        outcome = self.outcome
        ok = self._record(m, "oks", check.ok)[self.oldest_slot]
        confidence = self._record(m, "confidences", check.confidence)[self.oldest_slot]
        corrected = self._record(m, "corrections", check.corrected)[self.oldest_slot]
        m.d.comb += [
            self.stop.eq(1),
            outcome.ok.eq(ok),
            outcome.metric.eq(gate(confidence, ok)),
            outcome.corrected.eq(corrected),
        ]
        return m
