"""The scheduler asks an ending whether a verdict is its frame's last, and what to report."""

from abc import ABC, abstractmethod
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data

from ..logic import gate, reg
from .handover import ITERATION_BITS
from .ticks import is_first_pass


class Ending(ABC):
    @abstractmethod
    def is_last(self, m: Module, scheduler: Any, verdict: Value) -> Value:
        """Returns whether a verdict ends its frame, and drives the outcome's `figure`."""

    @abstractmethod
    def half_iterations(self, status: data.View) -> Value:
        """Returns the passes that the frame of a status word took."""


class ValidOrAtLimit(Ending):
    """A frame ends when it passes every check, or at its limit. The figure counts its passes."""

    def is_last(self, m: Module, scheduler: Any, verdict: Value) -> Value:
        job = scheduler.engine.verdict_job
        head = scheduler.unloader.slot
        # Three registers, which take the `VERDICT_LEAD`: the count so far, one more, and the test.
        halves = Signal(ITERATION_BITS + 1, reset_less=True)
        stored, final = scheduler.table(m, "counts", halves, job.slot, head, verdict=verdict)
        (allowed,) = scheduler.table(m, "limits", scheduler.loader.iterations, job.slot)
        so_far = reg(m, gate(stored, ~is_first_pass(job)))
        m.d.sync += halves.eq(so_far + 1)
        limit = reg(m, allowed)
        at_limit = reg(m, halves == Cat(0, limit))
        m.d.comb += scheduler.unloader.outcome.figure.eq(final)
        return scheduler.engine.ok | at_limit

    def half_iterations(self, status: data.View) -> Value:
        return status.half_iterations


class AfterOnePass(Ending):
    """A frame ends at its first verdict. The figure is the confidence in its codeword."""

    def is_last(self, m: Module, scheduler: Any, verdict: Value) -> Value:
        outcome = scheduler.unloader.outcome
        head = scheduler.unloader.slot
        given = scheduler.engine.confidence
        (confidence,) = scheduler.table(m, "figures", given, head, verdict=verdict)
        m.d.comb += outcome.figure.eq(gate(confidence, outcome.ok))
        return Const(1)

    def half_iterations(self, status: data.View) -> Value:
        return ~status.bad_length
