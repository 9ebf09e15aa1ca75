"""The scheduler keeps here what each frame's next pass will be."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data

from sogrand_model.schedule import Stage

from ..design import Design
from ..logic import select


class Passes:
    """Each signal has a bit for each slot. Model: `Stage.of`.

    A pass may start before the verdict on the last, so none of this rests on an exact count.
    """

    def __init__(self, m: Module, design: Design) -> None:
        self.m = m
        self.design = design
        self.layers = Signal(design.slots, reset_less=True)
        self.early = Signal(design.slots, reset_less=True)
        self.nearly_late = Signal(design.slots, reset_less=True)  # the next iteration is late
        self.late = Signal(design.slots, reset_less=True)
        self.looking = Signal(design.slots, reset_less=True)  # the pass begins a second look
        self.looked = Signal(design.slots, reset_less=True)  # it is part of one

    def describe(self, job: data.View, slot: Value) -> None:
        """Fills in a job's fields, a clock later."""

        def of(flags: Value) -> Value:
            return select(list(flags), slot)

        stage = Mux(of(self.early), Stage.EARLY, Mux(of(self.late), Stage.LATE, Stage.USUAL))
        if self.design.looks:
            stage = Mux(of(self.looking), Stage.LOOK, stage)
            self.m.d.sync += job.looked.eq(of(self.looked))
        self.m.d.sync += [job.stage.eq(stage), job.layer.eq(of(self.layers))]

    def load(self, slot: int) -> None:
        self.m.d.sync += self.early[slot].eq(1)
        for flags in (self.layers, self.nearly_late, self.late, self.looking, self.looked):
            self.m.d.sync += flags[slot].eq(0)

    def start(self, slot: int) -> None:
        """A stage ends with an iteration, but for the one pass that begins a look."""
        self.m.d.sync += [self.layers[slot].eq(~self.layers[slot]), self.looking[slot].eq(0)]
        with self.m.If(self.layers[slot]):
            self.m.d.sync += [self.early[slot].eq(0), self.late[slot].eq(self.nearly_late[slot])]

    def judge(self, slot: int, nearly_late: Value) -> None:
        self.m.d.sync += self.nearly_late[slot].eq(nearly_late)

    def look(self, slot: int, after: data.View) -> None:
        """The look follows this job, though another pass may have been started in vain."""
        self.m.d.sync += [self.looking[slot].eq(1), self.looked[slot].eq(1)]
        self.m.d.sync += self.layers[slot].eq(~after.layer)
