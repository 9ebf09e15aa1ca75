"""The scheduler keeps here what each frame's next pass will be."""

from typing import Any

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from sogrand_model.schedule import Stage

from ..block import Block, Ports
from ..logic import reg, select


class NextPasses(Block):
    """Knows the layer and the stage of each slot's next pass. Model: `Stage.of`.

    A speculative pass starts before the last one has been counted, so this block works from flags,
    and not from the count of passes. Each event has a bit for each slot.

    Parameters:
        slots: the frames that the engine holds
    """

    resets = False

    def __init__(self, slots: int) -> None:
        ports: Ports = {
            "loaded": (In(slots), "a new frame is in the slot"),
            "started": (In(slots), "its next pass has begun"),
            "checked": (In(slots), "a pass has given its check result"),
            "look_begins": (In(slots), "that result begins its second look"),
            "checked_layer": (In(1), "the layer of that pass"),
            "nearly_late": (In(1), "with `checked`: the next iteration to start is a late one"),
            "was_full": (In(1), "a clock after `started`: that pass decodes every word"),
            "slot": (In(range(slots)), "the one whose next pass is described"),
            "is_first": (Out(1), "that pass is its frame's first"),
            "layer": (Out(1), "of that pass"),
            "stage": (Out(range(len(Stage))), "of that pass"),
            "follows_full": (Out(1), "the pass before it decoded every word"),
            "in_second_look": (Out(1), "that pass is part of a second look"),
        }
        super().__init__(ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        slots = len(self.loaded)
        layers = Signal(slots, reset_less=True)
        fresh = Signal(slots, reset_less=True)  # no pass has begun
        early = Signal(slots, reset_less=True)
        late_next = Signal(slots, reset_less=True)  # the next iteration is late
        late = Signal(slots, reset_less=True)
        opens_look = Signal(slots, reset_less=True)  # the pass is the first of a second look
        after_full = Signal(slots, reset_less=True)
        in_look = Signal(slots, reset_less=True)

        # The events are heeded a clock late. The scheduler starts no pass of that slot sooner.
        loaded = reg(m, self.loaded, name="was_loaded")
        started = reg(m, self.started, name="has_started")
        checked = reg(m, self.checked, name="was_checked")
        look_begins = reg(m, self.look_begins, name="look_began")
        nearly_late = reg(m, self.nearly_late, name="was_nearly_late")
        look_layer = reg(m, ~self.checked_layer)
        for slot in range(slots):
            with m.If(started[slot]):
                m.d.sync += [layers[slot].eq(~layers[slot]), opens_look[slot].eq(0)]
                m.d.sync += [after_full[slot].eq(self.was_full), fresh[slot].eq(0)]
                with m.If(layers[slot]):  # this pass ends an iteration, and so perhaps a stage
                    m.d.sync += [early[slot].eq(0), late[slot].eq(late_next[slot])]
            with m.If(checked[slot]):
                m.d.sync += late_next[slot].eq(nearly_late)
            with m.If(look_begins[slot]):
                # The look follows the pass that was checked, and not any speculative one since.
                m.d.sync += layers[slot].eq(look_layer)
                m.d.sync += [opens_look[slot].eq(1), in_look[slot].eq(1)]
            with m.If(loaded[slot]):
                m.d.sync += [fresh[slot].eq(1), early[slot].eq(1)]
                m.d.sync += [x[slot].eq(0) for x in (layers, late_next, late, opens_look, in_look)]

        def chosen(flags: Value) -> Value:
            return select(list(flags), self.slot)

        by_age = Mux(chosen(early), Stage.EARLY, Mux(chosen(late), Stage.LATE, Stage.USUAL))
        m.d.comb += [
            self.is_first.eq(chosen(fresh)),
            self.layer.eq(chosen(layers)),
            self.stage.eq(Mux(chosen(opens_look), Stage.LOOK, by_age)),
            self.follows_full.eq(chosen(after_full)),
            self.in_second_look.eq(chosen(in_look)),
        ]
        return m
