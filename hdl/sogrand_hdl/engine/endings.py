"""The scheduler asks an ending what a verdict means for its frame, and what to report."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data

from sogrand_model.schedule import LATE_PASSES

from ..logic import below, gate, reg, wire
from .handover import ITERATION_BITS
from .ticks import is_first_pass


class Ruling(NamedTuple):
    """A ruling is what follows from a verdict. It comes in the same clock."""

    ends: Value  # the frame is done
    looks: Value  # its second look begins
    nearly_late: Value  # its next iteration to start, after any under way, is in the late stage


class Ending(ABC):
    @abstractmethod
    def rule(self, m: Module, scheduler: Any, verdict: Value, urgent: Value) -> Ruling:
        """Also drives the outcome. `urgent` comes a clock before the verdict, and ends a frame."""

    @abstractmethod
    def half_iterations(self, status: data.View) -> Value:
        """Returns the passes that the frame of a status word took."""


class ValidOrAtLimit(Ending):
    """A frame ends when it passes every check and needs no second look, or when its time is up.

    The figure counts its passes. Model: `turbo`.
    """

    def rule(self, m: Module, scheduler: Any, verdict: Value, urgent: Value) -> Ruling:
        engine = scheduler.engine
        job = engine.verdict_job
        head = scheduler.unloader.slot
        outcome = scheduler.unloader.outcome
        # Three registers, which take the `VERDICT_LEAD`: the count so far, one more, and the tests.
        halves = Signal(ITERATION_BITS + 1, reset_less=True)
        stored, final = scheduler.table(m, "counts", halves, job.slot, head, verdict=verdict)
        (allowed,) = scheduler.table(m, "limits", scheduler.loader.iterations, job.slot)
        so_far = reg(m, gate(stored, ~is_first_pass(job)))
        m.d.sync += halves.eq(so_far + 1)
        limit = reg(m, allowed)
        last_allowed = wire(m, halves == Cat(0, limit))
        at_limit = reg(m, last_allowed)
        out_of_time = reg(m, last_allowed | urgent)
        nearly_late = reg(m, ~below(halves, LATE_PASSES - 2))

        wants_look = Const(0)
        if scheduler.design.looks:
            first = scheduler.source.by_layer(m, scheduler, job.layer, _first_look, "first_look")
            may_look = reg(m, first.any() & (halves >= first) & ~job.looked)
            wants_look = wire(m, may_look & engine.in_doubt)
        content = wire(m, engine.ok & ~wants_look)
        looked = job.looked.any()
        facts = Cat(engine.ok | looked, ~engine.ok & looked, ~(content | at_limit))
        (facts,) = scheduler.table(m, "outcomes", facts, head, verdict=verdict)
        m.d.comb += Cat(outcome.ok, outcome.went_back, outcome.cut_short).eq(facts)
        m.d.comb += outcome.figure.eq(final)
        return Ruling(content | out_of_time, engine.ok & wants_look & ~out_of_time, nearly_late)

    def half_iterations(self, status: data.View) -> Value:
        return status.half_iterations


def _first_look(code: data.View) -> Value:
    return code.second_look


class AfterOnePass(Ending):
    """A frame ends at its first verdict. The figure is the confidence in its codeword."""

    def rule(self, m: Module, scheduler: Any, verdict: Value, urgent: Value) -> Ruling:
        engine = scheduler.engine
        outcome = scheduler.unloader.outcome
        head = scheduler.unloader.slot
        (ok,) = scheduler.table(m, "oks", engine.ok, head, verdict=verdict)
        (confidence,) = scheduler.table(m, "figures", engine.confidence, head, verdict=verdict)
        m.d.comb += [outcome.ok.eq(ok), outcome.figure.eq(gate(confidence, ok))]
        return Ruling(ends=Const(1), looks=Const(0), nearly_late=Const(0))

    def half_iterations(self, status: data.View) -> Value:
        return ~status.bad_length
