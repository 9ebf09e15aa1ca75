"""A unit decodes a stream of frames. It is an engine with all that feeds it, or several of them."""

from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from .block import Ports
from .codes import Coded
from .design import Design
from .engine.engine import Engine
from .engine.handover import ITERATION_BITS
from .engine.scheduler import Scheduler
from .logic import or_of, reg
from .ports.loader import Loader
from .ports.turns import Collector, Dispatcher
from .ports.unloader import Unloader


class Decoding(Coded):
    """This is what the two kinds of unit share."""

    latency: int  # that it adds to its engine's

    def __init__(self, design: Design, carried: str) -> None:
        """`carried` is the mark of the bits that the host has values for."""
        self.carried = carried
        self.loader = Loader(design)
        self.unloader = Unloader(design, carried)
        ports: Ports = {
            name: (block.signature.members[name], block.meanings[name])
            for block, names in ((self.loader, "llrs control hold"), (self.unloader, "data status"))
            for name in names.split()
        }
        ports |= {
            "iterations": (In(ITERATION_BITS), "the `ITERATIONS` register"),
            "keep_up": (In(1), "the `KEEP_UP` register"),
            "busy": (Out(1), "a frame is inside"),
        }
        super().__init__(design, ports)


class Unit(Decoding):
    """Loads frames into one engine's slots, has them decoded, and gives them out in order."""

    latency = 0

    @property
    def kept_apart(self) -> bool:  # type: ignore[override]
        """Several are then synthesised as quickly as one."""
        return self.design.engines > 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        loader = self.add(m, "loader", self.loader)
        scheduler = self.add(m, "scheduler", Scheduler(self.design))
        engine = self.add(m, "engine", Engine(self.design))
        unloader = self.add(m, "unloader", self.unloader)
        connect(m, flipped(self.llrs), loader.llrs)
        connect(m, flipped(self.control), loader.control)
        connect(m, loader.frame, scheduler.loader)
        connect(m, loader.write, engine.llrs)
        connect(m, scheduler.engine, engine.control)
        connect(m, unloader.read, engine.results)
        connect(m, scheduler.unloader, unloader.frame)
        connect(m, unloader.data, flipped(self.data))
        connect(m, unloader.status, flipped(self.status))
        m.d.comb += [
            loader.hold.eq(self.hold),
            loader.iterations.eq(self.iterations),
            scheduler.keep_up.eq(self.keep_up),
            self.busy.eq(scheduler.busy | unloader.busy),
        ]
        return m


class Units(Decoding):
    """Deals frames out to several units in turn, and collects their results in the same turn.

    Each engine keeps its wires short, which one engine of the same size cannot.
    """

    latency = Dispatcher.latency + Collector.latency

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        count = self.design.engines
        model = Unit(self.design, self.carried)
        units = [self.add(m, f"unit{number}", model) for number in range(count)]
        # What crosses the chip gets a clock for that, which no access to a register can notice.
        iterations = reg(m, self.iterations, resets=True)
        keep_up = reg(m, self.keep_up, resets=True)
        for unit in units:
            m.d.comb += [unit.hold.eq(0), unit.iterations.eq(iterations), unit.keep_up.eq(keep_up)]

        busy = [reg(m, unit.busy, name="unit_busy", resets=True) for unit in units]
        for name, hold in (("llrs", reg(m, self.hold, name="held", resets=True)), ("control", 0)):
            stream = self.signature.members[name].signature.flip()
            dispatcher = self.add(m, f"{name}_dispatcher", Dispatcher(stream, count))
            connect(m, flipped(getattr(self, name)), dispatcher.i)
            for unit, dealt in zip(units, dispatcher.o, strict=True):
                connect(m, dealt, getattr(unit, name))
            m.d.comb += dispatcher.hold.eq(hold)
            busy += [dispatcher.busy] if name == "llrs" else []  # a control word is no frame
        for name in ("data", "status"):
            stream = self.signature.members[name].signature
            collector = self.add(m, f"{name}_collector", Collector(stream, count))
            for unit, collected in zip(units, collector.i, strict=True):
                connect(m, getattr(unit, name), collected)
            connect(m, collector.o, flipped(getattr(self, name)))
            busy.append(collector.busy)
        m.d.comb += self.busy.eq(or_of(busy))
        return m


def unit_kind(design: Design) -> type[Decoding]:
    return Units if design.engines > 1 else Unit
