"""An engine decodes a stream of frames. A core has one, or several side by side."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module
from amaranth.lib.wiring import In, Out, connect, flipped

from ..block import Ports
from ..codes import Coded, Codes
from ..logic import or_of, reg
from .datapath import Datapath
from .frames import FrameFormat
from .geometry import Geometry, PickedProduct
from .loader import Loader
from .lockstep import LockstepDatapath
from .picking import PickingDatapath
from .round_robin import Collector, Dispatcher
from .scheduler import Scheduler
from .timing import Timing
from .unloader import Unloader


def datapath_of(codes: Codes, geometry: Geometry, frame: FrameFormat, prefixes: int) -> Datapath:
    if isinstance(geometry, PickedProduct):
        return PickingDatapath(codes, geometry, frame, prefixes)
    return LockstepDatapath(codes, geometry, frame, prefixes)


class Engine(Coded):
    """Loads frames into its slots, decodes them, and gives them out in order.

    Parameters:
        codes: the layers' codes
        geometry: the lanes, the slots, and where each bit of a frame is
        frame: which bits are sent, and which hold the message
        prefixes: the prefixes that each search tries in a clock
        carried: the name of the mask of the bits that the host gets results for
        keep_hierarchy: have synthesis treat it apart, so that several take no longer than one
    """

    def __init__(
        self,
        codes: Codes,
        geometry: Geometry,
        frame: FrameFormat,
        prefixes: int,
        carried: str,
        keep_hierarchy: bool = False,
    ) -> None:
        self.keep_hierarchy = keep_hierarchy
        self.loader = Loader(codes, geometry, frame)
        self.datapath = datapath_of(codes, geometry, frame, prefixes)
        self.scheduler = Scheduler(codes, geometry, Timing(self.datapath).spare_slots)
        self.unloader = Unloader(codes, geometry, frame, carried)
        ports: Ports = {
            **{name: self.loader.port(name) for name in ("llrs", "control", "hold", "iterations")},
            **{name: self.unloader.port(name) for name in ("results", "status")},
            "keep_up": (In(1), "the `KEEP_UP` register"),
            "busy": (Out(1), "a frame is inside"),
        }
        super().__init__(codes, ports)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.loader = loader = self.loader
        m.submodules.scheduler = scheduler = self.scheduler
        m.submodules.datapath = datapath = self.datapath
        m.submodules.unloader = unloader = self.unloader
        self.pass_codes(m, loader, scheduler, datapath, unloader)
        connect(m, flipped(self.llrs), loader.llrs)
        connect(m, flipped(self.control), loader.control)
        connect(m, loader.frame, scheduler.loader)
        connect(m, loader.write, datapath.llrs)
        connect(m, scheduler.jobs, datapath.jobs)
        connect(m, unloader.read, datapath.results)
        connect(m, scheduler.unloader, unloader.frame)
        connect(m, unloader.results, flipped(self.results))
        connect(m, unloader.status, flipped(self.status))
        m.d.comb += [
            loader.hold.eq(self.hold),
            loader.iterations.eq(self.iterations),
            scheduler.check.eq(datapath.check),
            scheduler.keep_up.eq(self.keep_up),
            self.busy.eq(scheduler.busy | unloader.busy),
        ]
        return m


class Engines(Coded):
    """Deals frames out to several engines in rotation, and collects their results in that order.

    It has the ports of one engine. Each keeps its wires short, which one large engine could not.

    Parameters:
        engines: alike, and not yet placed
    """

    latency = Dispatcher.latency + Collector.latency  # that it adds to an engine's

    def __init__(self, engines: Sequence[Engine]) -> None:
        self.engines = engines
        first = engines[0]
        super().__init__(first.codes, {name: first.port(name) for name in first.meanings})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        engines = self.engines
        self.pass_codes(m, *engines)
        # What crosses the chip gets a clock for that, which no access to a register can notice.
        iterations = reg(m, self.iterations, resets=True)
        keep_up = reg(m, self.keep_up, resets=True)
        held = reg(m, self.hold, resets=True)
        for number, engine in enumerate(engines):
            m.submodules[f"engine{number}"] = engine
            m.d.comb += [engine.iterations.eq(iterations), engine.keep_up.eq(keep_up)]
            m.d.comb += engine.hold.eq(0)
        busy = [reg(m, engine.busy, name="engine_busy", resets=True) for engine in engines]

        for name in ("llrs", "control"):
            signature = self.signature.members[name].signature.flip()
            m.submodules[f"{name}_dispatcher"] = dispatcher = Dispatcher(signature, len(engines))
            connect(m, flipped(getattr(self, name)), dispatcher.i)
            for engine, dealt in zip(engines, dispatcher.o, strict=True):
                connect(m, dealt, getattr(engine, name))
            if name == "llrs":  # a control word is no frame
                m.d.comb += dispatcher.hold.eq(held)
                busy.append(dispatcher.busy)
        for name in ("results", "status"):
            signature = self.signature.members[name].signature
            m.submodules[f"{name}_collector"] = collector = Collector(signature, len(engines))
            for engine, collected in zip(engines, collector.i, strict=True):
                connect(m, getattr(engine, name), collected)
            connect(m, collector.o, flipped(getattr(self, name)))
            busy.append(collector.busy)
        m.d.comb += self.busy.eq(or_of(busy))
        return m
