"""Functional coverage: monitors that stand beside the core's Verilog, and count what happens in it.

They read only ports: the core's own, and those of the modules in its first team.
"""

import re
from collections import Counter

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from sogrand_hdl.codes import Coded
from sogrand_hdl.component.soft_output import WORDS_CLOCK
from sogrand_hdl.core import Core
from sogrand_hdl.engine.network import TO_BANKS_CLOCKS
from sogrand_hdl.fields import STATUS, layout
from sogrand_hdl.logic import count_ones, gate, select
from sogrand_hdl.ports.style import port_style

from .cases import team_of

STREAMS = ("s_axis_llr", "s_axis_ctrl", "m_axis_data", "m_axis_status")
ENDINGS = ("stop: checks pass", "stop: checks fail", "short frame", "long frame")
FRAME_EVENTS = (
    *ENDINGS,
    "saturation: input",
    *(f"stall: {name} not ready" for name in STREAMS),
    "stall: gap in a frame",
    "stall: control word late",
)
WORD_EVENTS = (
    "word decoded",
    "tie: in the sorter",
    "tie: at the sorter's end",
    "tie: in the list",
    "saturation: cost",
    "at its limit: extrinsic",
    "at its limit: APP",
    "no codeword found",
    "a word falls off the list",
    "the missed mass outweighs no noise",
)
EVENTS = FRAME_EVENTS + WORD_EVENTS
IN_FLIGHT = 32  # more than the frames in any core, or the words in a team


class Monitor(Coded):
    """A block whose inputs are probes, and whose output has a bit for each of its `events`.

    Words and frames pass every point in order, so a monitor knows each by its number. What befalls
    one is noted under its number, and counts only if it comes to its end. A reset drops the notes.
    """

    events: tuple[str, ...]

    def __init__(self, design, probes):
        """`probes` has each input's shape, and the port that it reads, from the core down."""
        ports = {name: (In(shape), path) for name, (shape, path) in probes.items()}
        hits = (Out(len(self.events)), "a clock for each hit")
        super().__init__(design.codes, ports | {"hits": hits})
        self.design = design
        self.widths = design.codes.widths
        self.paths = {name: path for name, (_, path) in probes.items()}
        if design.programmable:
            self.paths["code_registers"] = "engine.code_registers"

    def elaborate(self, platform):
        self.m = Module()
        hits = self.watch(self.m)
        assert hits.keys() <= set(self.events)
        self.m.d.comb += self.hits.eq(Cat(hits.get(event, 0) for event in self.events))
        return self.m

    def named(self, value):
        signal = Signal(value.shape(), name="term")
        self.m.d.comb += signal.eq(value)
        return signal

    def past(self, bit, clocks):
        history = Signal(clocks, name="history")
        self.m.d.sync += history.eq(Cat(bit, history))
        return history[-1]

    def number(self, begins):
        """A one-hot mask that moves on with each `begins`. It is zero before the first."""
        last = Signal(IN_FLIGHT, name="number")
        now = self.named(Mux(begins, Cat(~last[:-1].any(), last[:-1]), last))
        self.m.d.sync += last.eq(now)
        return now

    def tally(self, begins, step):
        """The sum of `step` since `begins`, with this clock's."""
        before = Signal(24, name="tally")
        now = self.named((gate(before, ~begins) + step)[: len(before)])
        self.m.d.sync += before.eq(now)
        return now

    def recall(self, notes, ends):
        """With each `ends`: for each (number, condition), whether it held for the one that ends."""
        ending = self.named(gate(self.number(ends), ends))
        held = {}
        for name, (number, condition) in notes.items():
            noted = Signal(IN_FLIGHT, name="noted")
            self.m.d.sync += noted.eq(noted & ~ending | gate(number, condition))
            held[name] = (noted & ending).any()
        return held


class FrameMonitor(Monitor):
    """Counts frames as their status leaves, and stalls by the clock."""

    events = FRAME_EVENTS

    def __init__(self, design, structure):
        """The frames that `structure` makes have the right length."""
        frame = port_style(design).llr_beats(structure, np.zeros(structure.n, np.int16))
        self.length = int(frame.keep.sum())  # in bytes
        core = Core(design)
        probes = {
            "_".join(path): (value.shape(), "_".join(path))
            for path, _, value in core.signature.flatten(core)
            if path[0] in STREAMS
        }
        super().__init__(design, probes)

    def watch(self, m):
        valid = {name: getattr(self, f"{name}_tvalid") for name in STREAMS}
        ready = {name: getattr(self, f"{name}_tready") for name in STREAMS}
        llrs, control, _, answered = (valid[name] & ready[name] for name in STREAMS)
        complete = llrs & self.s_axis_llr_tlast
        inside = Signal()
        with m.If(llrs):
            m.d.sync += inside.eq(~complete)
        ahead = Signal(range(-IN_FLIGHT, IN_FLIGHT))  # control words, less complete frames
        m.d.sync += ahead.eq(ahead + control - complete)

        data = self.s_axis_llr_tdata
        keep = list(getattr(self, "s_axis_llr_tkeep", [1] * (len(data) // 8)))
        size = self.design.llr_bytes
        top = 2 ** (self.widths.llr_bits - 1)
        values = [data.word_select(i, 8 * size).as_signed() for i in range(self.design.beat)]
        wide = Cat(keep[i * size] & ((x >= top) | (x < -top)) for i, x in enumerate(values))
        number = self.number(llrs & ~inside)
        length = self.tally(llrs & ~inside, gate(sum(keep), llrs))
        notes = {"wide": llrs & wide.any(), "short": complete & (length < self.length)}
        was = self.recall({name: (number, x) for name, x in notes.items()}, answered)

        status = layout(STATUS)(self.m_axis_status_tdata)
        decoded = answered & ~status.bad_length
        return {f"stall: {name} not ready": valid[name] & ~ready[name] for name in STREAMS} | {
            "stall: gap in a frame": inside & ~valid["s_axis_llr"],
            "stall: control word late": complete & (ahead <= 0) & ~valid["s_axis_ctrl"],
            "stop: checks pass": decoded & status.ok,
            "stop: checks fail": decoded & ~status.ok,
            "short frame": answered & status.bad_length & was["short"],
            "long frame": answered & status.bad_length & ~was["short"],
            "saturation: input": decoded & was["wide"],
        }


class WordMonitor(Monitor):
    """Counts the first team's words, once their results are stored.

    The words of a pass that was cancelled store nothing, and so do not count.
    """

    events = WORD_EVENTS

    def __init__(self, design):
        self.team = team = team_of(design)
        datapath = "engine.engine0.datapath" if design.engines > 1 else "engine.datapath"
        self.word_clocks = design.geometry.lane_map.word_clocks
        ports = {
            "receive": (team.receive.shape(), "receive"),
            "emit": (team.emit.shape(), "emit"),
            "results": (team.results.shape(), "results"),
            "ranked": (team.sorter.o.shape(), "sorter.o"),
        }
        if design.capacity.searches:
            ports |= {
                "search": (team.search.shape(), "search"),
                "exists": (1, "checker0.last_flips.found"),
                "checked": (team.accumulator.i.shape(), "accumulator.i"),
                "words": (team.accumulator.words.shape(), "accumulator.words"),
                "missed": (team.accumulator.missed.shape(), "accumulator.missed"),
            }
        probes = {
            name: (shape, f"{datapath}.decoder.team0.{path}")
            for name, (shape, path) in ports.items()
        }
        probes["storing"] = (design.lanes, f"{datapath}.result_banks.write_enable")
        probes["present"] = (design.lanes, f"{datapath}.decoder.present")
        super().__init__(design, probes)

    def watch(self, m):
        written = self.past(self.emit.load, self.team.soft_output.latency + TO_BANKS_CLOCKS)
        has_word = self.past(self.present[: self.design.team].any(), TO_BANKS_CLOCKS)
        notes = {"word decoded": (self.number(written), has_word & self.storing.any())}
        notes |= self._sorting() | self._results()
        if self.design.capacity.searches:
            notes |= self._searching() | self._listing()
        was = self.recall(notes, self.past(written, self.word_clocks))
        return {event: held & was["word decoded"] for event, held in was.items()}

    def _sorting(self):
        receive, clocks = self.receive, self.team.sort_latency
        done = self.past(receive.last, clocks)
        count = self.codes[self.past(receive.code, clocks)].ranks
        ranks = [rank.key.magnitude for rank in self.ranked.ranks]
        tied = Cat((i < count) & (ranks[i - 1] == ranks[i]) for i in range(1, len(ranks)))

        # The word's bits, from the last back, each with a top bit that is high for padding.
        bits = [Cat(Cat(Mux(x.llr < 0, ~x.llr, x.llr)[:-1], ~x.present) for x in receive.bits)]
        for _ in range(clocks + self.word_clocks - 1):
            bits.append(Signal.like(bits[-1], name="received"))
            self.m.d.sync += bits[-1].eq(bits[-2])
        last = self.named(select(ranks, count - 1))
        lanes = range(self.design.team)
        each = [x.word_select(lane, len(last) + 1) for x in bits[clocks:] for lane in lanes]
        rivals = count_ones(Cat(bit <= last for bit in each))
        number = self.number(done)
        return {
            "tie: in the sorter": (number, done & tied.any()),
            "tie: at the sorter's end": (number, done & (rivals > count)),
        }

    def _searching(self):
        checker, none = self.team.checkers[0], self.widths.max_cost
        first = self.past(self.search.first, checker.latency)
        code = self.codes[self.past(self.search.code, checker.latency)]
        live = [self.past(x, checker.latency) & ~code.parity for x in self.search.live]
        found = sum(x & (word.cost != none) for x, word in zip(live, self.checked, strict=True))
        exists = self.past(self.exists, checker.latency - checker.flips_clock - 1)
        number = self.number(first)
        return {
            "saturation: cost": (number, live[0] & exists & (self.checked[0].cost == none)),
            "a word falls off the list": (number, self.tally(first, found) > code.list_size),
        }

    def _listing(self):
        listed, code = self._after_load(WORDS_CLOCK)
        costs = [word.cost for word in self.words]
        tied = Cat(
            (i < code.list_size) & (costs[i - 1] == costs[i]) & ~costs[i].all()
            for i in range(1, len(costs))
        )
        number = self.number(listed)
        notes = {
            "tie: in the list": (number, listed & ~code.parity & tied.any()),
            "no codeword found": (number, listed & ~code.parity & costs[0].all()),
        }
        summed, code = self._after_load(self.team.soft_output.missed_clock)
        outweighs = summed & ~code.parity & (self.missed < 0)
        return notes | {"the missed mass outweighs no noise": (self.number(summed), outweighs)}

    def _results(self):
        first, _ = self._after_load(self.team.soft_output.latency)
        real = self.present[0]
        result = self.results[0]
        top = 2 ** (self.widths.app_bits - 1)
        number = self.number(first)
        notes = {"at its limit: APP": (number, real & result.app.matches(-top, top - 1))}
        if self.design.kind != "block":  # which has no other layer to send it to
            most = self.widths.max_extrinsic
            notes["at its limit: extrinsic"] = (number, real & (abs(result.apriori) == most))
        return notes

    def _after_load(self, clocks):
        """A word's `load` and its code, this many clocks late."""
        return self.past(self.emit.load, clocks), self.codes[self.past(self.emit.code, clocks)]


def monitors_of(config, design):
    """By the name of the module."""
    return {"frames": FrameMonitor(design, config.structure), "words": WordMonitor(design)}


def counting(module, monitor, core):
    """Verilog for the bench's top, which places a monitor and prints its counts at the end."""
    probes = "".join(f", .{port}({core}.{path})" for port, path in monitor.paths.items())
    lines = [
        f"wire [{len(monitor.events) - 1}:0] {module}_hits;",
        f"{module} {module}_unit(.aclk, .aresetn, .hits({module}_hits){probes});",
    ]
    for i, event in enumerate(monitor.events):
        count = f"{module}_count{i}"
        lines += [
            f"integer {count} = 0;",
            f"always @(posedge aclk) if (aresetn && {module}_hits[{i}]) {count} <= {count} + 1;",
            f'final $display("EVENT %0d {event}", {count});',
        ]
    return "".join(f"  {line}\n" for line in lines)


def read_counts(log):
    counts = {event: int(count) for count, event in re.findall(r"^EVENT (\d+) (.*)$", log, re.M)}
    assert counts.keys() == set(EVENTS), "the monitors did not report"
    return Counter(counts)
